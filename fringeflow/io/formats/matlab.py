"""MATLAB files. Version 7.3 is HDF5, and is read as that."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
from scipy.io.matlab import MatlabFunction, MatlabOpaque, varmats_from_mat

from fringeflow.io.labels import Labels
from fringeflow.io.options import ReadOptions
from fringeflow.io.outgoing import row_bands
from fringeflow.io.stored import Stored, choose_variable, require_room

_LARGEST_IN_MEMORY = 2**26  # values; more are written by bands, as version 7.3


def read(path: Path, options: ReadOptions) -> Stored:
    wanted = (options.variable or "").partition(".")[0].partition("{")[0]
    arrays: dict[str, Any] = {}
    require_room((path.stat().st_size,), 2)
    with path.open("rb") as file:
        variables = varmats_from_mat(file)  # one by one, since SciPy cannot list a file that holds an object
    for name, variable in [each for each in variables if each[0] == wanted] or variables:
        if shape := _numeric_shape(name, variable):
            require_room(shape, 8)
            arrays.update(_numeric_arrays(name, scipy.io.loadmat(variable)[name]))
    info = dict(variables).get("info")
    labels = (
        Labels.from_metadata(scipy.io.loadmat(info, simplify_cells=True)["info"])
        if info and _numeric_shape("info", info)
        else None
    )
    name = choose_variable({name: array.shape for name, array in arrays.items()}, options.variable)
    return Stored.in_memory(arrays[name], frames_last=True, options=("variable",), labels=labels)


def _numeric_shape(name: str, variable: IO[bytes]) -> tuple[int, ...] | None:
    try:
        _, shape, kind = scipy.io.whosmat(variable)[0]
    except TypeError:  # an object has no shape
        return None
    return shape if name and kind not in ("char", "sparse", "function", "opaque") else None


def _numeric_arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Also those inside structs (`s.field`) and cells (`c{1}`)."""
    if not isinstance(value, np.ndarray) or isinstance(value, MatlabOpaque | MatlabFunction):
        return
    if value.dtype.kind in "biufc":
        yield name, value
    elif value.dtype.names or value.dtype.hasobject:
        for number, item in enumerate(value.ravel("F"), 1):
            label = name if value.dtype.names and value.size == 1 else f"{name}{{{number}}}"
            parts = {f"{label}.{field}": item[field] for field in value.dtype.names or ()} or {label: item}
            for part, inner in parts.items():
                yield from _numeric_arrays(part, inner)


def write(path: Path, image: Any, labels: Labels) -> None:
    """One variable named after the file, with its frames last as is usual in MATLAB; and `info`, with its units."""
    name = re.sub(r"^(?![A-Za-z])|^(?=info$)", "x", re.sub(r"[^A-Za-z0-9]", "_", path.stem))[:63]
    if np.prod(image.shape) > _LARGEST_IN_MEMORY:
        _write_by_bands(path, name, image, labels)
        return
    values = np.concatenate([band for _, band in row_bands(image)]).reshape(image.shape)
    with path.open("wb") as file:
        scipy.io.savemat(file, {name: np.moveaxis(values, (-2, -1), (0, 1)), "info": labels.as_metadata()})


def _write_by_bands(path: Path, name: str, image: Any, labels: Labels) -> None:
    import h5py

    *frames, height, width = image.shape
    dtype = {"b": np.dtype("u1"), "c": np.dtype([("real", "f4"), ("imag", "f4")])}.get(image.dtype.kind, image.dtype)
    with h5py.File(path, "w", userblock_size=512, locking=False) as file:
        chunks = (*(1 for _ in frames), min(width, 1024), min(height, 256))
        dataset = file.create_dataset(name, (*frames[::-1], width, height), dtype, chunks=chunks)
        dataset.attrs["MATLAB_class"] = np.bytes_("logical" if image.dtype == bool else "single")
        dataset.attrs.update({"MATLAB_int_decode": np.int32(1)} if image.dtype == bool else {})
        dataset.attrs.update(labels.as_metadata())
        for frame in np.ndindex(*frames):
            for top, band in row_bands(image, 256, frame):
                dataset[(*frame[::-1], slice(None), slice(top, top + len(band)))] = band.view(dtype).T
    with path.open("rb+") as raw:
        raw.write(b"MATLAB 7.3 MAT-file, written by fringeflow".ljust(116) + bytes(8) + b"\0\2IM")
