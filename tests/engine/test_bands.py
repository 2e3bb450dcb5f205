"""Files whose strips or chunks are far larger than a tile."""

import h5py
import numpy as np
import pytest
import tifffile
import zarr

from fringeflow import open_image
from fringeflow.engine import planner
from fringeflow.io import image_file, opening
from tests.helpers import noise, run

WIDE = (1000 + 100 * noise(40, 2100)).astype(np.uint16)


def strips(path, image=WIDE, rows=3):
    tifffile.imwrite(path, image, rowsperstrip=rows, compression="zlib", photometric="minisblack")


def chunked_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("image", data=WIDE, chunks=(3, 2100), compression="gzip")


def chunked_zarr(path):
    zarr.create_array(path, data=WIDE, chunks=(8, 1100))


@pytest.fixture
def pixels_read(monkeypatch):
    monkeypatch.setattr(planner, "_BAND_PIXELS", 2100 * 10)
    counts, original = [], image_file.ImageFile.__getitem__

    def counted(file, index):
        counts.append((window := original(file, index)).size)
        return window

    monkeypatch.setattr(image_file.ImageFile, "__getitem__", counted)
    return counts


@pytest.mark.parametrize("write", [strips, chunked_hdf5, chunked_zarr])
def test_each_pixel_is_read_once(cli, pixels_read, tmp_path, write):
    write(tmp_path / "wide")
    expected = run("gaussian", WIDE)["filtered"]
    cli("run", "gaussian", "wide", "-o", "out", "--format", "npy", "--tile", 300)
    np.testing.assert_array_equal(np.load("out/filtered.npy"), expected)
    assert len(pixels_read) > 1 and sum(pixels_read) == WIDE.size
    np.testing.assert_array_equal(run("gaussian", open_image("wide"), tile=300)["filtered"], expected)
    assert sum(pixels_read) == 2 * WIDE.size
    assert "decoding" in cli("plan", "gaussian", "wide").out


def test_tiled_and_uncompressed_files_are_read_in_place(cli):
    tifffile.imwrite("tiled.tif", WIDE, tile=(16, 256), compression="zlib")
    tifffile.imwrite("plain.tif", WIDE, rowsperstrip=3)
    with h5py.File("plain.h5", "w") as file:
        file.create_dataset("image", data=WIDE, chunks=(3, 2100))
    for name in ("tiled.tif", "plain.tif", "plain.h5"):
        assert "decoding" not in cli("plan", "gaussian", name).out


def test_a_cropped_masked_stack_passes_through_unchanged(cli, pixels_read, tmp_path):
    strips("stack.tif", np.array([WIDE, WIDE[::-1]]))
    strips("mask.tif", (WIDE > 900).astype(np.uint8))
    (tmp_path / "p.yaml").write_text(
        "inputs: [image]\nnodes:\n  blur: {use: gaussian_blur, in: image}\noutputs: {same: image, blur: blur}"
    )
    cli("run", "p.yaml", "stack.tif", "-o", "out", "--format", "npy", "--crop", "2:,7:", "--mask", "mask.tif")
    expected = np.where(WIDE > 900, [WIDE, WIDE[::-1]], np.nan)[:, 2:, 7:]
    np.testing.assert_array_equal(np.load("out/same.npy"), expected)


def test_phase_steps_in_strips(pixels_read, tmp_path):
    steps = np.array([WIDE, WIDE[::-1], WIDE[:, ::-1], WIDE // 2])
    strips(tmp_path / "steps.tif", steps)
    found, expected = (
        run("phase-steps", frames, degrees=[0, 90, 180, 270], only=["wrapped"])["wrapped"]
        for frames in (open_image(tmp_path / "steps.tif"), steps)
    )
    np.testing.assert_array_equal(found, expected)
    assert sum(pixels_read) == steps.size


def test_a_huge_single_strip_is_decoded_on_opening(monkeypatch, tmp_path):
    monkeypatch.setattr(opening, "_HUGE_PIECE", 1000)
    strips(tmp_path / "one.tif", rows=40)
    image = open_image(tmp_path / "one.tif")
    (tmp_path / "one.tif").unlink()
    np.testing.assert_array_equal(image[5:9, 100:], WIDE[5:9, 100:])
