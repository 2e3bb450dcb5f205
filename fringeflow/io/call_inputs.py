"""What a call in Python may give a pipeline: arrays, paths, and other pipelines' results; a mask and a pixel size."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from fringeflow.errors import InputError, quoted, shape_text
from fringeflow.graph.model import Graph
from fringeflow.io.arrays import directions_of, prepared
from fringeflow.io.labelled import open_image
from fringeflow.io.labels import coordinates
from fringeflow.io.options import ReadOptions
from fringeflow.units import Spacing


def by_input(graph: Graph, arrays: Sequence[Any], named: Mapping[str, Any]) -> dict[str, Any]:
    """A result feeds each input that has the name of one of its variables, and `image` with its `filtered`."""
    results, arrays = ([each for each in arrays if isinstance(each, xr.Dataset) is wanted] for wanted in (True, False))
    if len(arrays) > len(graph.inputs):
        takes = quoted(graph.inputs) or "no input"
        raise InputError(f"'{graph.name}' takes {takes}, but {len(arrays)} arrays were given.")
    inputs = dict(zip(graph.inputs, arrays, strict=False))
    if twice := inputs.keys() & named.keys():
        raise InputError(f"the input {quoted(twice)} was given twice.")
    inputs |= {name: _variable(each, name) if isinstance(each, xr.Dataset) else each for name, each in named.items()}
    for result in results:
        free = [name for name in graph.inputs if name not in inputs]
        if not free:
            raise InputError(f"'{graph.name}' has no input left for the result with {quoted(result)}.")
        matched = [name for name in free if name in result or (name == "image" and "filtered" in result)]
        inputs |= {name: _variable(result, name) for name in matched or free[:1]}
    return {name: each for name, each in inputs.items() if each is not None or name not in graph.optional}


def _variable(result: xr.Dataset, name: str) -> xr.DataArray:
    for key in (name, "filtered") if name == "image" else (name,):
        if key in result:
            return result[key]
    raise InputError(f"input '{name}': the result has only {quoted(result)}. Choose one, as in result[NAME].")


def spacing_of(pixel_size: Any) -> Spacing | None:
    return ReadOptions(pixel_size=None if pixel_size is None else str(pixel_size)).spacing()


def opened(inputs: Mapping[str, Any], mask: Any = None, spacing: Spacing | None = None) -> dict[str, Any]:
    """Arrays (..., y, x), with no data where the mask is 0, and with coordinates of that spacing."""
    found = prepared({name: _opened(each) for name, each in inputs.items()})
    images = [name for name, each in found.items() if each.ndim > 1]
    if mask is not None and images:
        keep = prepared({images[0]: found[images[0]], "mask": _opened(mask)})["mask"]  # aligned with the image
        found |= {name: _masked(found[name], keep.data if isinstance(keep, xr.DataArray) else keep) for name in images}
    return found | {name: _spaced(found[name], spacing) for name in images if spacing}


def _opened(value: Any) -> Any:
    parts = value if isinstance(value, list | tuple) and value else [value]
    return open_image(parts) if all(isinstance(part, str | os.PathLike) for part in parts) else value


def _masked(image: Any, mask: Any) -> Any:
    if mask.shape != image.shape[-2:]:
        raise InputError(f"the mask is {shape_text(mask.shape)}, but the image is {shape_text(image.shape[-2:])}.")
    data = image.data if isinstance(image, xr.DataArray) else image
    data, mask = (np.ma.filled(each * np.float32(1), np.nan) if np.ma.isMA(each) else each for each in (data, mask))
    where = da.where if isinstance(data, da.Array) or isinstance(mask, da.Array) else np.where
    kept = where((mask != 0) & ~np.isnan(mask), data, np.float32(np.nan))
    return image.copy(data=kept) if isinstance(image, xr.DataArray) else kept


def _spaced(image: Any, spacing: Spacing) -> xr.DataArray:
    if not isinstance(image, xr.DataArray):
        frames = ["frame"] if image.ndim == 3 else [f"frame_{axis}" for axis in range(image.ndim - 2)]
        image = xr.DataArray(image, dims=[*frames, "y", "x"])
    spans = coordinates(spacing.along(directions_of(image)), *map(range, image.shape[-2:])).values()
    axes = zip(image.dims[-2:], spans, strict=True)
    return image.assign_coords({dim: (dim, values, {"units": unit} if unit else {}) for dim, (values, unit) in axes})
