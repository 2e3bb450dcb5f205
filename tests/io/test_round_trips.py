"""Every file that a run writes opens again with no options."""

import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from fringeflow import Image, Table, node, open_image
from tests.helpers import noise, one_node, run

PIPELINE = "inputs: [image]\nnodes: {w: {use: phase_to_displacement, in: image}}\noutputs: {w: w, copy: image}"


@pytest.mark.parametrize("format", ["tiff", "npy", "zarr", "netcdf", "mat", "large mat", "csv"])
@pytest.mark.parametrize("shape", [(20, 30), (70, 3), (3, 20, 30), (40, 9, 4)])
def test_values_units_and_pixel_size_come_back(cli, monkeypatch, format, shape):
    monkeypatch.setattr("fringeflow.io.formats.matlab._LARGEST_IN_MEMORY", 0 if format == "large mat" else 10**9)
    format = format.split()[-1]
    Path("p.yaml").write_text(PIPELINE)
    np.save("f.npy", image := noise(*shape))
    axis = ["--frame-axis=0"] * (image.ndim > 2)
    cli("run", "p.yaml", "f.npy", "-o", "out", "--format", format, "--pixel-size=0.05mm", *axis)
    found = open_image("out/results.nc" if format == "netcdf" else f"out/w*.{format}")
    np.testing.assert_allclose(found, run("p.yaml", xr.DataArray(image, dims=found.dims))["w"], 1e-7)
    assert (found.units, found["x"].units, float(found["x"][2])) == ("um", "mm", 0.1)


@pytest.mark.parametrize("format", ["png", "mp4"])
def test_pictures_keep_the_pixel_size_and_claim_no_units(cli, format):
    pytest.importorskip("av") if format == "mp4" else None
    Path("p.yaml").write_text(PIPELINE)
    np.save("f.npy", noise(2, 20, 30))
    cli("run", "p.yaml", "f.npy", "-o", "out", "--format", format, "--pixel-size=5um")
    found = open_image(f"out/w*.{format}")
    assert found.shape == (2, 20, 30) and not found.attrs and (found["y"].units, found["y"][1]) == ("um", 5)


def test_xarray_opens_our_zarr_and_the_pixel_size_passes_through_a_second_run(cli):
    Path("p.yaml").write_text(PIPELINE)
    np.save("f.npy", image := noise(20, 30))
    cli("run", "p.yaml", "f.npy", "-o", "first", "--pixel-size=0.5mm")
    cli("run", "p.yaml", "first/copy.tiff", "-o", "out", "--format=zarr", "--crop=4:,:")
    np.testing.assert_array_equal(xr.open_zarr("out/copy.zarr")["copy"], image[4:])
    found = xr.open_zarr("out/w.zarr")["w"]
    assert (found.units, found["y"].units, found["y"][0]) == ("um", "mm", 2)


def test_tables_have_every_frame_in_the_report_and_guards_in_the_csv(cli):
    @node(merge=np.append, columns=("-dz \u00b5m", "mar1", "march"))
    def bright(image: Image) -> Table:
        return np.repeat(image[image > 900], 3).reshape(-1, 3)

    one_node(bright).save("p.yaml")
    series = noise(3, 9, 9)
    series[1, :7], series[2, 0, 0] = 901, 987
    np.save("f.npy", series)
    cli("run", "p.yaml", "f.npy", "-o", "out", "--report")
    page, text = (Path("out", name).read_text("utf-8") for name in ("report.html", "filtered.csv"))
    assert "filtered: 64 rows, of which the first 50 of each frame" in page and ">987<" in page
    assert next(csv.reader(text.splitlines())) == ["\ufeffframe", "'-dz \u00b5m", "'mar1", "march"]
