"""Zarr, read and written by window."""

import base64
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from fringeflow.io.axes import axis_letters, image_axes
from fringeflow.io.labels import Labels, coordinates
from fringeflow.io.options import ReadOptions
from fringeflow.io.outgoing import Band, Filling, bands
from fringeflow.io.stored import Index, Stored, choose_variable, require_room
from fringeflow.io.values import Packing, unpacked

_CHUNK = 1024


def read(path: Path, options: ReadOptions) -> Stored:
    array, members = zarr.open(path, mode="r"), {}
    used = ("variable",) if isinstance(array, zarr.Group) else ()
    if isinstance(array, zarr.Group):
        members = {name: item for name, item in array.members(max_depth=None) if isinstance(item, zarr.Array)}
        shapes = {name: item.shape for name, item in sorted(members.items()) if item.dtype.kind in "biufc"}
        array = members[choose_variable(shapes, options.variable)]
    require_room(array.chunks, array.dtype.itemsize)
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS") or ()
    stored = Stored(array.shape, array.dtype, array.__getitem__, axis_letters(names), piece=array.chunks, options=used)
    stored.labels, stored.files_read = Labels.from_metadata(dict(array.attrs)), partial(_chunk_files, path, array)
    scales = [members[names[axis]] for axis in image_axes(names) if names[axis] in members]
    axes = [(each[...], each.attrs.get("units")) for each in scales if each.size <= max(array.shape)]
    stored.conventions = Labels.from_conventions(array.attrs.get("units"), axes)
    return unpacked(stored, Packing.of(_attributes(array)))


def _chunk_files(path: Path, array: Any, index: Index) -> list[Path]:
    """With their folders, whose times show that one was removed."""
    spans = (range(length)[part] for length, part in zip(array.shape, index, strict=True))
    grid = (range(s.start // n, -(-s.stop // n)) for s, n in zip(spans, array.shards or array.chunks, strict=True))
    files = [path / array.path / array.metadata.encode_chunk_key(at) for at in product(*grid)]
    return [*files, *{file.parent for file in files} - {path}]


def _attributes(array: Any) -> dict[str, Any]:
    """xarray keeps the fill value as the array's own in version 2, and in version 3 as a float's bytes in base 64."""
    attributes = dict(array.attrs)
    if "_ARRAY_DIMENSIONS" in attributes and array.metadata.zarr_format == 2 and array.fill_value:
        attributes.setdefault("_FillValue", array.fill_value.real)
    if isinstance(fill := attributes.get("_FillValue"), str) and len(fill) == 12 and fill.endswith("="):
        attributes["_FillValue"] = np.frombuffer(base64.b64decode(fill), "<f8")
    elif isinstance(fill, list | bool):  # of complex or boolean values
        del attributes["_FillValue"]
    return attributes


def write(path: Path, image: Any, labels: Labels) -> Filling:
    """A group, as xarray needs: an array with the store's name, and its coordinates."""
    (*frames, height, width), (top, left) = image.shape, labels.origin
    group, spans = zarr.create_group(path), (range(top, top + height), range(left, left + width))
    for dim, (values, unit) in coordinates(labels.spacing, *spans).items():
        axis = np.array(values)
        group.create_array(dim, shape=axis.shape, dtype=axis.dtype, dimension_names=[dim], attributes={"units": unit})[
            :
        ] = axis
    group.create_array(
        path.stem,
        shape=image.shape,
        dtype=image.dtype,
        chunks=(*(1 for _ in frames), min(height, _CHUNK), min(width, _CHUNK)),
        dimension_names=[
            *(f"frame_{n}" if n or path.stem == "frame" else "frame" for n in range(len(frames))),
            "y",
            "x",
        ],
        attributes=labels.as_metadata(),
    )
    with warnings.catch_warnings(action="ignore"):  # that version 3 does not yet specify it; xarray warns without it
        zarr.consolidate_metadata(path)
    return bands(image.shape, _CHUNK), partial(_fill, path / path.stem)


def _fill(path: Path, image: Any, some: Sequence[Band]) -> None:
    array = zarr.open_array(path, mode="r+")
    for band in some:
        for left in range(0, image.shape[-1], 4 * _CHUNK):
            window = (*band.frame, band.rows, slice(left, left + 4 * _CHUNK))
            array[window] = image[window]
