"""MATLAB files up to version 7. Version 7.3 is HDF5."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored, choose_variable, require_room


def read(path: Path, options: ReadOptions) -> Stored:
    with path.open("rb") as file:
        wanted = (options.variable or "").partition(".")[0].partition("{")[0]
        listed = [entry for entry in scipy.io.whosmat(file) if entry[2] not in ("char", "sparse", "function")]
        listed = [entry for entry in listed if entry[0] == wanted] or listed
        for _, shape, _ in listed:
            require_room(shape, 8)
        file.seek(0)
        content = scipy.io.loadmat(file, variable_names=[name for name, _, _ in listed])
    arrays = dict(pair for name, _, _ in listed for pair in _numeric_arrays(name, content[name]))
    name = choose_variable({name: array.shape for name, array in arrays.items()}, options.variable)
    return Stored.in_memory(arrays[name], frames_last=True)


def _numeric_arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Also those inside structs (`s.field`) and cells (`c{1}`)."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "biufc":
        yield name, value
    elif value.dtype.names or value.dtype.hasobject:
        for number, item in enumerate(value.ravel("F"), 1):
            label = name if value.dtype.names and value.size == 1 else f"{name}{{{number}}}"
            parts = {f"{label}.{field}": item[field] for field in value.dtype.names or ()} or {label: item}
            for part, inner in parts.items():
                yield from _numeric_arrays(part, inner)
