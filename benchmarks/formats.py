"""Reading and writing 16384² in each format, through a filter that costs little."""

import tempfile
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import tifffile
import zarr

from benchmarks.common import speckle_frame, table, timed_run


def write_hdf5(path: Path, image: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("image", data=image, chunks=True, compression="lzf")


QUICK = {"compression": "zlib", "compressionargs": {"level": 1}}
CASES = (
    ("TIFF, uncompressed", tifffile.imwrite, "tiff"),
    ("TIFF, zlib tiles", partial(tifffile.imwrite, tile=(256, 256), **QUICK), "tiff"),
    ("TIFF, LZW strips", partial(tifffile.imwrite, rowsperstrip=4, compression="lzw"), "tiff"),
    ("TIFF, one zlib strip", partial(tifffile.imwrite, rowsperstrip=16384, **QUICK), "tiff"),
    ("HDF5, LZF chunks", write_hdf5, "png"),
    ("Zarr", lambda path, image: zarr.create_array(path, data=image, chunks=(1000, 1000)), "zarr"),
    (".npy", np.save, "npy"),
)


def measure() -> str:
    image, trials = np.tile(speckle_frame(4096).astype(np.uint16), (4, 4)), []
    for _, write, format in CASES:
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder, "image"), image)
            (source,) = Path(folder).iterdir()
            trials.append(timed_run("gaussian", source, Path(folder, "out"), f"--format={format}"))
    rows = [
        (name, format, f"{seconds / trials[0][0]:.1f}x", f"{peak / 2**30:.2f} GiB")
        for (name, _, format), (seconds, peak) in zip(CASES, trials, strict=True)
    ]
    return table(("16-bit input", "`--format`", "relative time", "peak memory"), rows)
