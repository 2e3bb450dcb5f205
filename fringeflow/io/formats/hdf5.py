"""HDF5, and MATLAB version 7.3, which stores its axes in reverse order."""

import math
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Index, Stored, choose_variable, require_room


def read(path: Path, options: ReadOptions) -> Stored:
    with path.open("rb") as raw:
        has_matlab_header = raw.read(6) == b"MATLAB"
    shapes: dict[str, tuple[int, ...]] = {}

    def is_transposed(dataset: Any) -> bool:
        return has_matlab_header or "MATLAB_class" in dataset.attrs

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or item.shape is None or name.startswith("#subsystem#"):
            return
        is_numeric = item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag")
        if is_numeric and item.attrs.get("MATLAB_class") not in (b"char", "char"):
            shapes[name] = item.shape[::-1] if is_transposed(item) else item.shape

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(visit)
        dotted = (options.variable or "").replace(".", "/")
        name = choose_variable(shapes, dotted if dotted in shapes else options.variable)
        dataset = file[name]
        transposed, dtype = is_transposed(dataset), np.dtype(complex) if dataset.dtype.names else dataset.dtype
        require_room(dataset.chunks or (), dtype.itemsize)
        piece = dataset.chunks[:: -1 if transposed else 1] if dataset.id.get_create_plist().get_nfilters() else None
        is_unwritten = dataset.id.get_storage_size() == 0 and not dataset.is_virtual
        if is_unwritten and math.prod(dataset.shape):
            require_room(dataset.shape, dtype.itemsize)

    def read_window(index: Index) -> Any:
        with h5py.File(path, "r", locking=False) as file:
            return file[name][index[::-1]].T if transposed else file[name][index]

    return Stored(shapes[name], dtype, read_window, frames_last=transposed, piece=piece)
