"""What files say about their values, their axes and their other parts."""

import json
import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
import pytest
import scipy.io
import tifffile
import xarray as xr
from matplotlib import colormaps
from PIL import Image, PngImagePlugin

from fringeflow import InputError, open_image

FRAME = np.random.default_rng(0).integers(1, 250, (48, 64)).astype(np.uint8)
HOLED = np.where(np.arange(48)[:, None] < 16, np.nan, FRAME)
JET = colormaps["jet"](np.arange(256), bytes=True)[:, :3]
equal = np.testing.assert_array_equal


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, **options):
    return open_image(path, **options).values


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("form", ["netcdf", 2, 3])
@pytest.mark.parametrize("encoding", [{"dtype": "i2", "scale_factor": 0.5, "add_offset": 9.0}, {"dtype": "f4"}])
def test_what_xarray_packed_is_unpacked_with_its_axes(form, encoding):
    data, encoding = xr.Dataset({"w": (("x", "y"), HOLED.T)}), {"w": {**encoding, "_FillValue": -9999}}
    if form == "netcdf":
        data.to_netcdf("f", engine="h5netcdf", encoding=encoding)
    else:
        data.to_zarr("f", zarr_format=form, encoding=encoding)
    equal(read("f"), HOLED)


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        (np.nan_to_num(HOLED, nan=1e20).astype("f4"), {"missing_value": 1e20}),
        (np.nan_to_num(HOLED, nan=300).astype("i2"), {"valid_range": [0, 255]}),
        (np.nan_to_num(HOLED, nan=255).astype("u1").view("i1"), {"_Unsigned": "true", "_FillValue": np.int8(-1)}),
    ],
)
def test_other_ways_to_mark_missing_values(stored, attributes):
    with h5py.File("f", "w") as file:
        file.create_dataset("w", data=stored).attrs.update(attributes)
    equal(read("f"), HOLED)


@pytest.mark.parametrize("fill", [0, -1])
def test_chunks_that_were_never_written_are_no_data_or_noted(caplog, fill):
    with h5py.File("f", "w") as file:
        file.create_dataset("w", FRAME.shape, "i2", chunks=(16, 64), fillvalue=fill)[16:] = FRAME[16:]
    equal(read("f"), HOLED if fill else np.nan_to_num(HOLED))
    assert ("33% of it was never written" in caplog.text) == (not fill)


@pytest.mark.parametrize(("dtype", "marker"), [("i2", "-9999"), ("f4", "nan"), ("f4", "-3.40282346638528860e+38")])
def test_tiff_no_data_covers_marked_pixels_and_left_out_tiles(dtype, marker):
    stored, tag = np.nan_to_num(HOLED, nan=float(marker)).astype(dtype), [(42113, "s", 0, marker, True)]
    tifffile.imwrite("plain", stored, extratags=tag)
    tiles = iter([stored[:16], None, stored[32:]])
    tifffile.imwrite("sparse", tiles, shape=FRAME.shape, dtype=dtype, tile=(16, 64), extratags=tag)
    equal(read("plain"), HOLED)
    equal(read("sparse"), np.where(np.arange(48)[:, None] < 32, np.nan, FRAME))


def test_tiff_scales_of_gdal_and_imagej_are_applied():
    items = (
        '<Item name="OFFSET" sample="0" role="offset">-3</Item><Item name="SCALE" sample="0" role="scale">0.5</Item>'
    )
    tifffile.imwrite("gdal", FRAME, extratags=[(42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>", True)])
    equal(read("gdal"), FRAME / 2 - 3)
    tifffile.imwrite("imagej", FRAME + np.uint16(32668), imagej=True, metadata={"cf": 0, "c0": -32768.0, "c1": 1.0})
    equal(read("imagej"), FRAME - 100.0)


@pytest.mark.parametrize("format", ["BMP", "PNG", "TIFF"])
@pytest.mark.parametrize("greys", [[0, 255], [255, 0], [0, 1, 2], list(range(16)), [9, 200, 30, 77, 5]])
def test_a_table_of_greys_of_any_length_gives_its_greys(format, greys):
    picture = Image.fromarray(FRAME % len(greys))
    picture.putpalette(np.repeat(greys, 3).tolist())
    picture.save("f", format)
    equal(read("f"), np.take(greys, FRAME % len(greys)))


@pytest.mark.parametrize("format", ["BMP", "PNG", "TIFF"])
def test_false_colour_gives_the_values_under_it_unless_a_channel_is_asked_for(caplog, format):
    picture = Image.fromarray(FRAME)
    picture.putpalette(JET.ravel().tolist())
    picture.save("f", format)
    equal(read("f"), FRAME)
    assert "only for display" in caplog.text
    equal(read("f", channel="red"), JET[FRAME, 0])


def test_links_are_followed_and_a_missing_part_is_named(cli):
    Path("data").mkdir()
    with h5py.File("data/frames.h5", "w") as file:
        file["w"] = FRAME
    layout = h5py.VirtualLayout(FRAME.shape, "f4")
    layout[16:] = h5py.VirtualSource("frames.h5", "w", FRAME.shape)[16:]
    with h5py.File("data/virtual.h5", "w") as file:
        file.create_virtual_dataset("w", layout, fillvalue=-1)
    with h5py.File("data/master.h5", "w") as file:
        file["entry/w"], file["alias"] = h5py.ExternalLink("virtual.h5", "/w"), h5py.SoftLink("/entry/w")
        file["entry/loop"] = h5py.SoftLink("/entry")
    equal(read("data/master.h5"), HOLED)
    cli("run", "gaussian", "data/master.h5", "-o", "out")
    parts = json.loads(Path("out/run.json").read_bytes())["runs"][0]["inputs"]["image"][0]["parts"]
    assert [Path(part["path"]).name for part in parts] == ["virtual.h5", "frames.h5"]
    with h5py.File("data/frames.h5", "r+") as file:
        file["w"][20] = 0
    assert "frames.h5 has changed" in cli("run", "out/run.json", "-o", "again", status=2).err
    for name in ("frames.h5", "virtual.h5"):
        Path("data", name).rename(name)  # the library would find it here
        with pytest.raises(InputError, match=f"{name}, which is missing"):
            read("data/master.h5", variable="entry/w")


def test_raw_data_beside_an_hdf5_file_is_found_from_any_folder():
    Path("data").mkdir()
    FRAME.tofile("data/w.raw")
    with h5py.File("data/f.h5", "w") as file:
        file.create_dataset("w", FRAME.shape, "u1", external=[("w.raw", 0, FRAME.size)])
    equal(read("data/f.h5"), FRAME)


def test_an_ome_tiff_over_several_files_gives_each_frame():
    data = "".join(
        f'<TiffData FirstT="{n}" IFD="0" PlaneCount="1"><UUID FileName="{n}.ome.tif">urn:uuid:{n}</UUID></TiffData>'
        for n in range(3)
    )
    for n in range(3):
        text = (
            f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{n}">'
            '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8" SizeX="64" SizeY="48" '
            f'SizeZ="1" SizeC="1" SizeT="3"><Channel ID="Channel:0:0" SamplesPerPixel="1"/>'
            f"{data}</Pixels></Image></OME>"
        )
        tifffile.imwrite(f"{n}.ome.tif", FRAME + n, description=text, metadata=None)
    equal(read("1.ome.tif"), [FRAME + n for n in range(3)])
    Path("2.ome.tif").unlink()
    with pytest.raises(InputError, match="2.ome.tif, which is missing"):
        read("0.ome.tif")


@pytest.mark.parametrize("metadata", [None, {}])
def test_pages_that_differ_in_compression_are_one_stack_in_order(metadata):
    with tifffile.TiffWriter("f") as file:
        for n, compression in enumerate([None, "zlib", None, "lzw", "zlib"]):
            file.write(FRAME + n, compression=compression, metadata=metadata)
    equal(read("f"), [FRAME + n for n in range(5)])


def test_bands_last_are_never_taken_for_columns():
    tifffile.imwrite("f", np.stack([FRAME + n for n in range(6)], axis=-1))
    with pytest.raises(InputError, match="ambiguous"):
        read("f")
    equal(read("f", channel=5), FRAME + 5)


@pytest.mark.parametrize("option", [{"channel": "green"}, {"variable": "w"}, {"frame_axis": 0}, {"decimal": "comma"}])
@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_an_option_that_does_not_apply_is_an_error(cli, option, format):
    Image.fromarray(FRAME).save("f", format)
    with pytest.raises(InputError, match="does not apply"):
        read("f", **option)
    flag = [f"--{name.replace('_', '-')}={value}" for name, value in option.items()]
    for command in (["run", "median", "f", "-o", "out"], ["plan", "median", "f"], ["compare", "f", "median"]):
        assert "does not apply" in cli(*command, *flag, status=2).err


def test_a_stored_record_with_an_idle_option_still_runs(cli):
    np.save("f.npy", FRAME)
    cli("run", "median", "f.npy", "-o", "out")
    Path("old.json").write_text(json.dumps(json.loads(Path("out/run.json").read_bytes()) | {"read": {"channel": "r"}}))
    cli("run", "old.json", "-o", "again")
    assert Path("again/filtered.tiff").read_bytes() == Path("out/filtered.tiff").read_bytes()


def test_a_mat_file_that_also_holds_an_object():
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    scipy.io.savemat("f.mat", {"w": FRAME})
    numbers = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    opaque = element(6, struct.pack("<II", 17, 0)) + b"".join(
        element(1, text) for text in (b"when", b"MCOS", b"datetime")
    )
    with open("f.mat", "ab") as file:
        file.write(element(14, opaque + element(14, numbers + element(6, bytes(24)))))
    equal(read("f.mat"), FRAME)


def test_complex_values_of_matlab_7_3():
    with h5py.File("f", "w") as file:
        values = (FRAME.T * (1 + 2j)).copy().view([("real", "f8"), ("imag", "f8")])
        file.create_dataset("w", data=values).attrs["MATLAB_class"] = b"double"
    equal(read("f"), FRAME * (1 + 2j))


def test_hdf5_with_a_plugins_compression_opens_without_that_plugin():
    p, values = hdf5plugin, (np.random.default_rng(0).random((3, 45, 70)) * 50).astype("f4")
    values[:, :20] = 0
    kinds = [p.LZ4(), p.Blosc(), p.Blosc2(), p.Zstd(), p.BZip2(), p.Zfp(reversible=True), p.Zfp(accuracy=0.01)]
    kinds += [p.Zfp(minbits=1, maxbits=900, maxprec=20, minexp=-9), {**p.Zstd(), "shuffle": True, "fletcher32": True}]
    kinds += [p.Bitshuffle(cname=name) for name in ("none", "lz4", "zstd")] + [p.Bitshuffle(64), p.FciDecomp()]
    with h5py.File("f", "w") as file:
        for number, kind in enumerate(kinds):
            dtype = "u2" if number == len(kinds) - 1 else "f4"
            made = file.create_dataset(
                str(number),
                values.shape[dtype == "u2" :],
                dtype,
                chunks=(2, 17, 33)[dtype == "u2" :],
                fillvalue=0,
                **kind,
            )
            made[..., :60] = values[0, :, :60] if dtype == "u2" else values[..., :60]
        file.create_dataset("rare", data=values, **p.SZ3(absolute=0.1))
    with h5py.File("f") as file:
        np.savez("expected", **{name: each[..., 5:, 3:] for name, each in file.items()})
    code = """
import sys, numpy as np
from fringeflow import open_image
sys.modules["hdf5plugin"] = None
for name, expected in np.load("expected.npz").items():
    try:
        found = open_image("f", variable=name, frame_axis=0 if expected.ndim > 2 else None, crop="5:,3:")
        np.testing.assert_array_equal(found, expected)
    except ValueError as error:
        print(name, error)
del sys.modules["hdf5plugin"]
found = open_image("f", variable="rare", frame_axis=0, crop="5:,3:")
np.testing.assert_array_equal(found, np.load("expected.npz")["rare"])
"""
    refused, *others = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert not others, (refused, others)
    assert refused.startswith("rare") and "hdf5plugin" in refused


def test_a_png_with_a_large_block_of_text():
    text = PngImagePlugin.PngInfo()
    text.add_itxt("XML:com.adobe.xmp", "x" * 20_000_000, zip=True)
    Image.fromarray(FRAME).save("f.png", pnginfo=text)
    equal(read("f.png"), FRAME)


def test_running_out_of_memory_is_not_called_damage(monkeypatch):
    def refuse(*_):
        raise OSError(12, "Cannot allocate memory")

    np.save("f.npy", FRAME)
    monkeypatch.setattr(np, "memmap", refuse)
    with pytest.raises(InputError, match="not enough memory or address space"):
        read("f.npy")


def test_a_file_is_still_read_after_the_working_folder_changes(monkeypatch):
    Path("other").mkdir()
    np.save("f.npy", FRAME)
    np.save("other/f.npy", FRAME[::-1])
    image = open_image("f.npy")
    monkeypatch.chdir("other")
    equal(image.values, FRAME)


def test_empty_rows_of_text_are_no_data_within_the_table_and_where_it_has_gaps():
    Path("f").write_text("ncols 3\nNODATA_value -9999\n1,2,-9999\n,,\n4,5,6\n,,\n")
    equal(read("f"), [[1, 2, np.nan], [np.nan] * 3, [4, 5, 6]])
    Path("f").write_text(",,,,,\n,1,,3,,\n,4,5,6,,\n,,,,,\n")
    assert read("f").shape == (4, 6) and read("f")[2, 2] == 5


@pytest.mark.parametrize("format", ["%d", "%.3f"])
def test_a_text_matrix_takes_at_most_four_times_its_size(format):
    values = np.random.default_rng(0).integers(0, 10, (300, 400))
    np.savetxt("f", values, format, ",")
    Path("warm").write_text("1,2\n3,4")
    read("warm")
    tracemalloc.start()
    image, peak = open_image("f"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * Path("f").stat().st_size
    equal(image.values, values)


def test_zygos_no_data_value_is_no_data(tmp_path):
    with h5py.File(tmp_path / "f.datx", "w") as file:
        file.create_dataset("Data/Surface/{0}", data=[[1, 1.7e308], [3, 4]]).attrs["No Data"] = [1.7e308]
    np.testing.assert_array_equal(open_image(tmp_path / "f.datx"), [[1, np.nan], [3, 4]])
