import io
import struct
import tracemalloc
import zlib

import h5py
import imagecodecs
import numpy as np
import pytest
import scipy.io
import tifffile
import xarray as xr
import zarr
from PIL import Image, PngImagePlugin

from fringeflow import InputError, open_image
from fringeflow.io.formats import tiff
from fringeflow.io.labels import Labels
from fringeflow.io.preview import reduced
from fringeflow.io.writing import begin_image, shares
from fringeflow.units import Spacing
from tests.helpers import SAMPLES, noise

GREY = np.random.default_rng(0).integers(0, 256, (45, 70)).astype(np.uint8)
DEEP = GREY.astype(np.uint16) * 15 + 7
STACK = np.array([DEEP + 100 * n for n in range(5)])


def write_image(path, image, labels):
    for share in shares(begin_image(path, image, labels), image, 2):
        share()


def as_tiff(array, **options):
    return lambda path: tifffile.imwrite(path, array, **options)


def as_picture(array, format, **options):
    return lambda path: Image.fromarray(array).save(path, format, **options)


def as_bytes(data):
    return lambda path: path.write_bytes(data)


def through_file(save, *arguments, **keywords):
    def write(path):
        with path.open("wb") as file:
            save(file, *arguments, **keywords)

    return write


def as_palette(format):
    def write(path):
        picture = Image.fromarray(255 - GREY).convert("P")
        picture.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
        picture.save(path, format)

    return write


def with_gamma(path):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", struct.pack(">I", 100_000))
    chunks.add(b"sBIT", b"\5")
    Image.fromarray(GREY).save(path, "PNG", pnginfo=chunks)


def as_hdf5(arrays, matlab=False):
    def write(path):
        with h5py.File(path, "w", userblock_size=512 if matlab else None) as file:
            for name, array in arrays.items():
                file[name] = array.T if matlab else array
        if matlab:
            with path.open("r+b") as file:
                file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")

    return write


def as_packed_tiff(path):
    bits = (DEEP[:, :68, None] >> np.arange(11, -1, -1) & 1).astype(np.uint8)
    tifffile.imwrite(path, np.packbits(bits.reshape(45, -1), axis=1), metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(68)
        file.pages[0].tags["BitsPerSample"].overwrite(12)


def as_pages(arrays):
    def write(path):
        with tifffile.TiffWriter(path) as file:
            for array in arrays:
                file.write(array)

    return write


RGB, OPAQUE = np.dstack([GREY] * 3), np.full_like(GREY, 255)
SAME_PIXELS = {
    "png": (as_picture(GREY, "PNG"), GREY),
    "png with gamma": (with_gamma, GREY),
    "png 16": (as_picture(DEEP, "PNG"), DEEP),
    "png rgb 16": (as_bytes(imagecodecs.png_encode(np.dstack([DEEP] * 3))), DEEP),
    "png rgba": (as_picture(np.dstack([RGB, OPAQUE]), "PNG"), GREY),
    "png grey alpha": (as_picture(np.dstack([GREY, OPAQUE]), "PNG"), GREY),
    "png 1 bit": (as_picture(GREY > 99, "PNG"), GREY > 99),
    "png palette": (as_palette("PNG"), GREY),
    "bmp": (as_picture(GREY, "BMP"), GREY),
    "bmp rgb": (as_picture(RGB, "BMP"), GREY),
    "bmp palette": (as_palette("BMP"), GREY),
    "green laser": (as_picture(np.dstack([GREY // 9, GREY, GREY // 20]), "PNG"), GREY),
    "red laser": (as_picture(np.dstack([GREY, GREY // 9, GREY // 20]), "PNG"), GREY),
    "pgm 12": (as_bytes(b"P5\n# camera 2\n70 45\n4095\n" + DEEP.astype(">u2").tobytes()), DEEP),
    "pgm text": (as_bytes(b"P2 70 45 255\n" + " ".join(map(str, GREY.ravel())).encode()), GREY),
    "tiff big-endian": (as_tiff(DEEP, byteorder=">"), DEEP),
    "tiff packed 12 bits": (as_packed_tiff, DEEP[:, :68]),
    "tiff float": (as_tiff(DEEP / 7 - 90), DEEP / 7 - 90),
    "tiff strips": (as_tiff(DEEP, compression="lzw", predictor=True, rowsperstrip=7, byteorder=">"), DEEP),
    "tiff tiles": (as_tiff(DEEP, tile=(16, 32), compression="zlib", bigtiff=True), DEEP),
    "tiff white is zero": (as_tiff(255 - GREY, photometric="miniswhite"), GREY),
    "tiff palette": (as_palette("TIFF"), GREY),
    "tiff rgba": (as_tiff(np.dstack([RGB, OPAQUE]), tile=(16, 16)), GREY),
    "tiff planar": (
        as_tiff(np.array([GREY] * 3), photometric="rgb", planarconfig="separate", compression="zlib"),
        GREY,
    ),
    "tiff stack": (as_tiff(STACK), STACK),
    "tiff packed stack": (as_tiff(STACK, compression="zlib"), STACK),
    "tiff imagej": (as_tiff(STACK, imagej=True), STACK),
    "tiff appended": (as_pages(STACK), STACK),
    "tiff leading 1": (as_tiff(DEEP[None], compression="zlib"), DEEP),
    "npy": (through_file(np.save, DEEP), DEEP),
    "npy fortran": (through_file(np.save, np.asfortranarray(STACK.astype(">f4"))), STACK),
    "npy rgb": (through_file(np.save, RGB), GREY),
    "npz": (through_file(np.savez_compressed, image=DEEP, wavelength=532, x=np.arange(70)), DEEP),
    "mat": (through_file(scipy.io.savemat, {"I": DEEP, "name": "x", "k": 2.0, "x": np.arange(70)}), DEEP),
    "mat struct": (through_file(scipy.io.savemat, {"shot": {"frame": DEEP, "gain": 2}}), DEEP),
    "mat four frames": (through_file(scipy.io.savemat, {"I": np.moveaxis(STACK[:4], 0, -1)}), STACK[:4]),
    "mat 7.3": (as_hdf5({"I": DEEP}, matlab=True), DEEP),
    "mat 7.3 frames": (as_hdf5({"I": np.moveaxis(STACK[:4], 0, -1)}, matlab=True), STACK[:4]),
    "hdf5": (as_hdf5({"run/frames": STACK, "time": np.arange(5)}), STACK),
    "zarr": (lambda path: zarr.create_array(path, data=DEEP, chunks=(16, 16)), DEEP),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "\u6563\u6591 frame [1]"


@pytest.mark.parametrize("case", SAME_PIXELS)
def test_the_same_pixels_come_back_however_they_were_saved(case, path):
    write, expected = SAME_PIXELS[case]
    write(path)
    np.testing.assert_array_equal(open_image(path), expected)
    np.testing.assert_array_equal(
        open_image(path, crop="13:40,17:-3")[..., 2::3, ::-2], expected[..., 13:40, 17:-3][..., 2::3, ::-2]
    )


@pytest.mark.parametrize("case", [case for case in SAME_PIXELS if case != "zarr"])
@pytest.mark.parametrize("kept", [0.02, 0.5, 0.9])
def test_a_truncated_file_is_refused_unless_every_pixel_is_there(case, kept, path):
    write, expected = SAME_PIXELS[case]
    write(path)
    data = path.read_bytes()
    path.write_bytes(data[: int(kept * len(data))])
    try:
        np.testing.assert_array_equal(open_image(path).values, expected)
    except InputError as error:
        assert str(path) in str(error)


def test_jpeg_is_read_as_the_sensor_recorded_it(path, caplog):
    exif = Image.Exif()
    exif[0x0112] = 6
    as_picture(GREY, "JPEG", quality=100, exif=exif)(path)
    assert np.abs(open_image(path).values - GREY).max() <= 2
    assert "EXIF rotation is not applied" in caplog.text
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="truncated"):
        open_image(path)


def huge_png():
    header = b"IHDR" + struct.pack(">IIBBBBB", 500_000, 500_000, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header)) + b"\0\0\0\0IEND"


def huge_tiff(path):
    tifffile.imwrite(path, GREY, compression="zlib", metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength"):
            file.pages[0].tags[tag].overwrite(200_000)


def huge_npy():
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": (10**6, 10**6)})
    return file.getvalue()


COLOUR = np.dstack([GREY, GREY[::-1], GREY[:, ::-1]])


@pytest.mark.parametrize(
    ("write", "message", "option", "expected"),
    [
        (as_picture(COLOUR, "PNG"), "--channel", {"channel": "blue"}, COLOUR[..., 2]),
        (as_picture(COLOUR, "PNG"), "--channel", {"channel": "mean"}, COLOUR.mean(2)),
        (through_file(np.savez, a=GREY, b=DEEP), "'a' .45 x 70., 'b' .*--variable", {"variable": "b"}, DEEP),
        (through_file(np.save, np.moveaxis(STACK[:4], 0, -1)), "--frame-axis 2", {"frame_axis": -1}, STACK[:4]),
        (through_file(scipy.io.savemat, {"I": COLOUR}), "--channel", {"channel": 1}, COLOUR[..., 1]),
        (as_pages([GREY, DEEP[:9]]), "--variable", {"variable": "1"}, DEEP[:9]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(write, message, option, expected, path):
    write(path)
    with pytest.raises(InputError, match=message):
        open_image(path)
    np.testing.assert_allclose(open_image(path, **option), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "no such file|no image files"),
        (as_bytes(b""), "empty"),
        (as_bytes(bytes(range(256))), "not in a known format"),
        (through_file(np.save, np.arange(9)), "2 dimensions"),
        (through_file(np.save, np.zeros((2, 3, 9, 9))), "a stack has 3"),
        (through_file(np.save, np.full((9, 9), "a")), "not numbers"),
        (through_file(np.save, np.array([[{}, {}]] * 2)), "pickled"),
        (as_bytes(huge_png()), "claims 500000 x 500000"),
        (as_bytes(b"P5 900000 900000 255\n\0"), "claims"),
        (as_bytes(huge_npy()), "claims"),
        (huge_tiff, "claims 200000 x 200000|damaged"),
        (lambda path: zarr.create_array(path, shape=(10**7, 10**7), chunks=(99, 99), dtype="f4"), "over the limit"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(write, message, path):
    write(path)
    with pytest.raises(InputError, match=message):
        open_image(path)


def test_mask_transparency_crop_and_pixel_size(tmp_path):
    Image.fromarray(np.dstack([GREY, np.where(GREY < 9, 0, OPAQUE)])).save(tmp_path / "frame.png")
    Image.fromarray(GREY < 200).save(tmp_path / "mask.png")
    image = open_image(tmp_path / "frame.png", mask=tmp_path / "mask.png", crop=np.s_[10:, :30], pixel_size="5 \u00b5m")
    np.testing.assert_array_equal(image, np.where((GREY < 9) | (GREY >= 200), np.nan, GREY)[10:, :30])
    assert (image.y[0], image.y.units) == (50, "um")
    with pytest.raises(InputError, match="outside its 45 x 70"):
        open_image(tmp_path / "frame.png", crop="0:99,:")


def test_a_glob_becomes_frames_in_natural_order(tmp_path):
    for number in (10, 2, 1):
        np.save(tmp_path / f"f{number}.npy", np.full((3, 3), number))
    assert open_image(tmp_path / "f*.npy")[:, 0, 0].values.tolist() == [1, 2, 10]


@pytest.mark.parametrize("suffix", ["tiff", "npy", "zarr"])
@pytest.mark.parametrize("seed", range(4))
def test_each_writers_output_reads_back_equal(suffix, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(tiff, "_TILED_ABOVE", 0 if seed % 2 else 10**9)
    image = noise(*[3] * (seed // 2), *np.random.default_rng(seed).integers(9, 1200, 2)) * 1e6
    image[..., 1, 2] = np.nan
    write_image(tmp_path / f"out.{suffix}", image, Labels("phase", "rad", Spacing(0.05, "mm")))
    np.testing.assert_array_equal(open_image(tmp_path / f"out.{suffix}"), image)
    np.testing.assert_array_equal(
        {"tiff": tifffile.imread, "npy": np.load, "zarr": lambda path: xr.open_zarr(path)["out"]}[suffix](
            tmp_path / f"out.{suffix}"
        ),
        image,
    )


def test_a_png_keeps_a_mask_and_is_not_darkened_by_burnt_in_text(tmp_path):
    write_image(tmp_path / "mask.png", GREY > 99, Labels("mask"))
    np.testing.assert_array_equal(open_image(tmp_path / "mask.png"), 255 * (GREY > 99))
    image = GREY.astype(np.float32)
    image[0] = 65535
    write_image(tmp_path / "look.png", image, Labels())
    assert open_image(tmp_path / "look.png").values[1:].std() > 35


def test_a_preview_is_the_mean_of_blocks():
    image = noise(3000, 1500)
    np.testing.assert_allclose(reduced(image, (), 100), image.reshape(100, 30, 50, 30).mean((1, 3)), atol=1e-5)


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the samples are not part of the repository")
def test_real_files_have_their_listed_shape():
    for line in (SAMPLES / "SOURCES.tsv").read_text("utf-8").splitlines()[1:]:
        name, *_, shape, _, _ = line.split("\t")
        image = open_image(SAMPLES / name, variable="Zn" if name.endswith(".mat") else None)
        listed = tuple(map(int, shape.split("x")))  # a stack's frames come first, and colours last
        assert image.shape == listed or image.shape[-2:] == listed[:2], name


def test_a_png_is_written_without_further_copies_of_the_picture(tmp_path):
    image = np.broadcast_to(np.where(np.arange(6000) % 7, np.arange(6000), np.nan).astype(np.float32), (6000, 6000))
    tracemalloc.start()
    try:
        write_image(tmp_path / "large.png", image, Labels())
        assert tracemalloc.get_traced_memory()[1] < 2.5 * image.nbytes
    finally:
        tracemalloc.stop()
    with Image.open(tmp_path / "large.png") as picture:
        assert picture.getpixel((3001, 5999)) == (128, 255) and picture.getpixel((7, 5999))[1] == 0
