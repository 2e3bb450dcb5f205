"""Zarr, read and written by window."""

from pathlib import Path
from typing import Any

import numpy as np
import zarr

from fringeflow.io.options import ReadOptions
from fringeflow.io.outgoing import Labels
from fringeflow.io.stored import Stored, choose_variable, require_room

_CHUNK = 1024


def read(path: Path, options: ReadOptions) -> Stored:
    array = zarr.open(path, mode="r")
    if isinstance(array, zarr.Group):
        members = {name: item for name, item in array.members(max_depth=None) if isinstance(item, zarr.Array)}
        shapes = {name: item.shape for name, item in sorted(members.items()) if item.dtype.kind in "biufc"}
        array = members[choose_variable(shapes, options.variable)]
    require_room(array.chunks, array.dtype.itemsize)
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS") or ()
    axes = "".join(name.upper() if name in ("y", "x") else "T" for name in names)
    known_axes = axes if "Y" in axes and "X" in axes else None
    return Stored(array.shape, array.dtype, array.__getitem__, known_axes, piece=array.chunks)


def write(path: Path, image: Any, labels: Labels) -> None:
    *frames, height, width = image.shape
    array = zarr.create_array(
        path,
        shape=image.shape,
        dtype=image.dtype,
        chunks=(*(1 for _ in frames), min(height, _CHUNK), min(width, _CHUNK)),
        dimension_names=[*(f"frame_{axis}" if axis else "frame" for axis in range(len(frames))), "y", "x"],
        attributes=labels.as_metadata(),
    )
    for frame in np.ndindex(*frames):
        for top in range(0, height, _CHUNK):
            for left in range(0, width, 4 * _CHUNK):
                window = (*frame, slice(top, top + _CHUNK), slice(left, left + 4 * _CHUNK))
                array[window] = image[window]
