"""NumPy's .npy, read and written by window."""

import math
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from fringeflow.errors import InputError
from fringeflow.io.labels import Labels, labels_in_record
from fringeflow.io.options import ReadOptions
from fringeflow.io.outgoing import Filling, bands, fill_raw
from fringeflow.io.stored import Stored, mapped_reader
from fringeflow.parsing import PARSER_LOCK


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    with PARSER_LOCK:
        if np.lib.format.read_magic(file) == (1, 0):
            return np.lib.format.read_array_header_1_0(file)
        return np.lib.format.read_array_header_2_0(file)


def read(path: Path, options: ReadOptions) -> Stored:
    with path.open("rb") as file:
        shape, is_fortran, dtype = read_header(file)
        offset = file.tell()
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, not numbers. These are never loaded.")
    reader = mapped_reader(path, offset, dtype, shape, "F" if is_fortran else "C")
    return Stored(shape, dtype, reader, labels=labels_in_record(path))


def write(path: Path, image: Any, labels: Labels) -> Filling:
    with path.open("wb") as file:
        header = {"descr": image.dtype.str, "fortran_order": False, "shape": image.shape}
        np.lib.format.write_array_header_1_0(file, header)
        frame = math.prod(image.shape[-2:]) * image.dtype.itemsize
        starts = range(file.tell(), file.tell() + math.prod(image.shape[:-2]) * frame, frame)
    return bands(image.shape), partial(fill_raw, path, starts, image.dtype, None)
