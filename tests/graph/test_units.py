"""Units and the size of a pixel, on their way through nodes, files and coordinates."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
import xarray as xr
from PIL import Image as Picture

from fringeflow import Image, InputError, Pipeline, node, open_image
from tests.helpers import run

ROWS, COLUMNS = np.indices((40, 50), float)
PHASE = (0.1 * COLUMNS) ** 2 / 2 * 4 * np.pi / 0.532  # a curvature of 1/m at 532 nm, with pixels of 0.1 mm


def labelled(field, units, down=0.1, across=0.1, length="mm"):
    y, x = down * ROWS, across * COLUMNS
    coords = {"y": ("y", y[:, 0], {"units": length}), "x": ("x", x[0], {"units": length})}
    return xr.DataArray(field(y, x), coords, ("y", "x"), name="field", attrs={"units": units})


def bent(*between):
    pipeline = Pipeline(inputs=["phase", "error"])
    pipeline.add("w", "displacement", {"phase": "phase", "uncertainty": "error"}, unit="nm", wavelength="0.532 \u00b5m")
    source = pipeline.add("between", *between, "w.displacement") if between else "w.displacement"
    pipeline.add("k", "curvature", {"displacement": source, "uncertainty": "w.uncertainty"}, pixel_size="100um")
    return pipeline.output(xx="k.curvature_xx")


@pytest.mark.parametrize("between", [(), ("gaussian",), ("median",)])
def test_nanometres_are_converted_where_micrometres_are_needed(between):
    assert np.median(run(bent(*between), PHASE, 0 * PHASE)["xx"]) == pytest.approx(1, rel=0.05)


def test_a_unit_that_a_node_loses_is_pointed_out(caplog):
    @node
    def unknown(image: Image) -> Image:
        return image

    bent(unknown)(PHASE, 0 * PHASE)
    assert "'between' is taken to be in um, although 'w/value' says that it is in nm" in caplog.text


def test_radians_are_no_length_and_a_length_is_no_phase():
    pipeline = Pipeline()
    pipeline.add("p", "wrapped-phase", "image")
    pipeline.add("k", "curvature", {"displacement": "p.phase", "uncertainty": "p.uncertainty"})
    with pytest.raises(InputError, match="needs a length, but .* is in rad.*`displacement`"):
        pipeline.output(xx="k.curvature_xx")
    with pytest.raises(InputError, match="needs an angle, but 'phase' is in nm"):
        run("displacement", labelled(np.add, "nanometres"))
    assert run("displacement", labelled(lambda y, x: 0 * x + 720, "deg"), wavelength=500)[
        "displacement"
    ] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("down", "across", "length", "millimetres"),
    [(-0.1, 0.1, "mm", 1), (0.3, -0.1, "mm", 1), (50, 200, "\u00b5m", 1e-3)],
)
def test_falling_coordinates_and_oblong_pixels_give_the_right_strain(down, across, length, millimetres):
    u, v = (
        labelled(lambda y, x, a=a, b=b: millimetres * (a * x + b * y), "nm", down, across, length)
        for a, b in ((100, 40), (20, 200))
    )
    result = run("strain", u, 0 * u + 1, v, 0 * v + 1)
    for name, expected in {"xx": 100, "yy": 200, "xy": 30}.items():
        assert result[f"strain_{name}"] == pytest.approx(expected, rel=1e-2)
        assert result[f"strain_{name}.uncertainty"].min() > 0


def test_a_given_size_overrides_the_coordinates_but_not_their_direction(caplog):
    w = labelled(lambda y, x: x * y, "um", down=-0.1)
    assert run("curvature", w, 0 * w, pixel_size=0.2)["curvature_xy"] == pytest.approx(0.25, rel=1e-2)
    assert "not the stored 0.1mm" in caplog.text


@pytest.mark.parametrize("format", ["tiff", "npy", "zarr", "netcdf", "mat", "csv"])
@pytest.mark.parametrize("foreign", ["w.nc", "w.zarr"])
def test_units_and_coordinates_pass_through_files(cli, foreign, format):
    w = labelled(lambda y, x: 1000 * x * y, "nm", down=-0.2).to_dataset()
    w.to_netcdf(foreign, engine="h5netcdf") if foreign == "w.nc" else w.to_zarr(foreign, consolidated=False)
    cli("run", "temporal-mean", foreign, "-o", "a", "--format", format)
    file = "a/results.nc" if format == "netcdf" else f"a/mean.{format}"
    assert open_image(file).units == "nm" and open_image(file)["y"][1] == pytest.approx(-0.2)
    cli("run", "curvature", file, file, "-o", "b")
    assert np.median(tifffile.imread("b/curvature_xy.tiff")) == pytest.approx(1, rel=0.02)


def test_pixel_sizes_given_stored_and_printed(cli):
    Picture.fromarray(COLUMNS.astype(np.float32) ** 2 / 2).save("w.tif", dpi=(72, 72))
    assert "--pixel-size" in cli("run", "curvature", "w.tif", "w.tif", "-o", "a", status=2).err
    both = ("--pixel-size", "1mm", "--set", "pixel_size=2")
    assert "two pixel sizes" in cli("run", "curvature", "w.tif", "w.tif", "-o", "a", *both, status=2).err
    for folder, size in (("one", "1mm"), ("two", "2mm")):
        cli("run", "median", "w.tif", "-o", folder, "--pixel-size", size)
    files = ("one/filtered.tiff", "two/filtered.tiff")
    assert "1mm and 2mm" in cli("run", "curvature", *files, "-o", "a", status=2).err
    cli("run", "curvature", *files, "-o", "a", "--set", "pixel_size=500um")
    result = open_image("a/curvature_xx.tiff")
    assert np.median(result) == pytest.approx(4, rel=0.01) and result["x"][1] == 0.5


def test_a_quantity_of_the_wrong_kind_is_refused():
    with pytest.raises(InputError, match="'rad' cannot be converted to nm"):
        run("displacement", PHASE, wavelength="2rad")


def test_the_default_wavelength_is_noted_when_it_is_used(cli):
    np.save("phase.npy", PHASE)
    assert "632.8 nm" in cli("run", "displacement", "phase.npy", "-o", "a").err
    assert "632.8 nm" in json.loads(Path("a/run.json").read_bytes())["runs"][0]["notes"][0]
    assert "632.8" not in cli("run", "displacement", "phase.npy", "-o", "b", "--set", "wavelength=632.8nm").err
    assert "632.8" not in cli("check", "displacement").err


def test_displacement_keeps_what_it_is_given(cli):
    assert list(run("displacement", PHASE)) == ["displacement"]
    np.testing.assert_allclose(run("displacement", PHASE, confidence=ROWS / 50)["confidence"], ROWS / 50, rtol=1e-6)
    for name in "pqu":
        np.save(f"{name}.npy", PHASE)
    cli("run", "displacement", "p.npy", "q.npy", "--input", "uncertainty=u.npy", "-o", "batch")
    assert sorted(path.name for path in Path("batch/q").iterdir()) == ["displacement.tiff", "uncertainty.tiff"]
    cli("run", "displacement", "p.npy", "u.npy", "-o", "pair")
    cli("run", "pair/run.json", "-o", "again")
    assert Path("again/uncertainty.tiff").exists() and not Path("again/confidence.tiff").exists()


def test_a_picture_of_a_quantity_has_one_scale_for_all_frames_beside_it(cli):
    np.save("phase.npy", np.array([COLUMNS, 2 * COLUMNS]))
    cli("run", "displacement", "phase.npy", "-o", "out", "--format", "png", "--set", f"wavelength={4000 * np.pi}")
    assert ">98<" in (scale := Path("out/displacement.scale.svg").read_text("utf-8")) and "um" in scale
    assert [np.max(Picture.open(f"out/displacement-000{n}.png")) for n in (0, 1)] == [128, 255]
