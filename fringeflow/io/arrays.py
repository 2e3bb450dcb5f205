"""Arrays given in Python, with the same care as files."""

import math
from collections.abc import Mapping
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from PIL import Image

from fringeflow.errors import InputError, note, shape_text
from fringeflow.graph.ports import precision_fault
from fringeflow.io.axes import axis_letters
from fringeflow.io.image_file import ImageFile
from fringeflow.io.labels import Labels
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored
from fringeflow.io.values import Packing, through_palette
from fringeflow.units import Spacing

_NARROWEST = 32  # columns, below which a long array of three axes more likely has its frames last


def prepared(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """NumPy or Dask arrays (..., y, x) of intensities; labelled ones stay labelled, and are aligned with the first."""
    found = {}
    for name, value in inputs.items():
        try:
            found[name] = _prepared(name, value)
            first = next(
                iter(key for key in found if isinstance(found[key], xr.DataArray) and found[key].ndim > 1), name
            )
            if first != name and isinstance(found[name], xr.DataArray) and found[name].ndim > 1:
                found[name] = _aligned(found[name], found[first], first)
        except InputError as error:
            raise InputError(f"input '{name}': {error}") from None
    return found


def labels_of(array: Any) -> Labels:
    """The units and the pixel size that a prepared array carries."""
    if not isinstance(array, xr.DataArray):
        return Labels()
    axes = [(array[dim].values, array[dim].attrs.get("units")) for dim in array.dims[-2:] if dim in array.coords]
    return Labels.from_conventions(array.attrs.get("units"), axes)


def directions_of(array: Any) -> Spacing | None:
    """Which way its coordinates run, in whatever unit they are."""
    if not isinstance(array, xr.DataArray) or array.ndim < 2:
        return None
    axes = [array[dim].values for dim in array.dims[-2:]]
    return Spacing(
        1, "", *(-1 if axis.dtype.kind in "iuf" and len(axis) and axis[-1] < axis[0] else 1 for axis in axes)
    )


def _prepared(name: str, value: Any) -> Any:
    if isinstance(value, Image.Image):
        return _intensities(name, _picture(value))
    if isinstance(value, list | tuple) and value and np.ndim(value[0]) >= 2:
        return _stacked(prepared({f"{name}[{number}]": each for number, each in enumerate(value)}))
    data = _numbers(value.data if isinstance(value, xr.DataArray) else value, getattr(value, "attrs", {}))
    if isinstance(data, np.ndarray) and data.ndim > 1 and (fault := precision_fault(data)):
        raise InputError(fault)
    if isinstance(value, xr.DataArray):
        value = value if data is value.data else _unpacked(value, data)
        if letters := axis_letters(value.dims):
            return value.transpose(..., *(value.dims[letters.index(letter)] for letter in "YX"))
    if not _has_channels_last(data):
        return value if isinstance(value, xr.DataArray) else data
    axes = "T" * (data.ndim - 3) + "YXS"
    grey = _intensities(name, Stored.in_memory(_filled(data), axes=axes, has_alpha=data.shape[-1] == 4))
    return value[..., 0].copy(data=grey) if isinstance(value, xr.DataArray) else grey


def _unpacked(value: xr.DataArray, data: Any) -> xr.DataArray:
    units = {key: text for key, text in value.attrs.items() if key == "units"}
    return value.copy(data=data).drop_attrs(deep=False).assign_attrs(units)


def _numbers(data: Any, attributes: Mapping[Any, Any]) -> Any:
    if not isinstance(data, np.ndarray | da.Array):
        # An HDF5 or Zarr array stays on disk.
        data = da.from_array(data) if hasattr(data, "chunks") and hasattr(data, "dtype") else np.asarray(data)
    if data.dtype.kind not in "biufc":
        advice = " To read a file, use open_image(path)." if data.dtype.kind == "U" else ""
        raise InputError(f"it holds {data.dtype} values, not real numbers.{advice}")
    if any(math.isnan(length) for length in data.shape):
        raise InputError("it has an unknown shape. Call compute_chunk_sizes() on it first.")
    if (packing := Packing.of(attributes)) == Packing():
        return data
    return (
        data.map_blocks(packing.unpack, dtype=packing.dtype(data.dtype))
        if isinstance(data, da.Array)
        else packing.unpack(data)
    )


def _filled(data: Any) -> Any:
    return np.ma.filled(data.astype(np.result_type(data, np.float32)), np.nan) if np.ma.isMaskedArray(data) else data


def _stacked(frames: Mapping[str, Any]) -> Any:
    if len({frame.shape for frame in frames.values()}) > 1:
        shapes = dict.fromkeys(shape_text(frame.shape) for frame in frames.values())
        raise InputError(f"its frames have different shapes: {', '.join(shapes)}.")
    stack = np.stack([_filled(each.data if isinstance(each, xr.DataArray) else each) for each in frames.values()])
    first = next(iter(frames.values()))
    if isinstance(first, xr.DataArray) and "frame" not in first.dims:
        return xr.DataArray(stack, first.reset_coords(drop=True).coords, ("frame", *first.dims), attrs=first.attrs)
    return stack


def _has_channels_last(data: Any) -> bool:
    if data.ndim < 3 or min(data.shape[-3:-1]) <= max(4, 2 * data.shape[-1]) or data.shape[-1] >= _NARROWEST:
        return False
    if data.shape[-1] not in (1, 3, 4) or isinstance(data, da.Array):
        raise InputError(
            f"its shape, {shape_text(data.shape)}, is ambiguous: the last two axes are taken for rows and columns. "
            "Choose a channel with array[..., 1], put frames first with np.moveaxis(array, -1, 0), or name the axes "
            "y and x in an xarray.DataArray."
        )
    return True


def _picture(picture: Image.Image) -> Stored:
    if picture.mode in ("CMYK", "HSV", "LAB", "YCbCr", "PA"):
        raise InputError(f"its colour model, {picture.mode}, does not hold intensities. Convert it to RGB.")
    stored = Stored.picture(np.asarray(picture))
    if picture.mode != "P":
        return stored
    return through_palette(stored, np.reshape(picture.getpalette() or (), (-1, 3)).astype(np.uint8), False)


def _intensities(name: str, stored: Stored) -> Any:
    try:
        image = ImageFile.of(stored, ReadOptions())
    except InputError as error:
        raise InputError(str(error).partition(" Choose with")[0] + " Choose one, as in array[..., 1].") from None
    for text in image.notes:
        note(f"input '{name}': {text.replace(' (see --channel)', '')}")
    return image[(slice(None),) * image.ndim]


def _aligned(value: xr.DataArray, model: xr.DataArray, model_name: str) -> xr.DataArray:
    """Pixels are paired by their coordinates, and not by their place in memory."""
    value = (
        value.transpose(..., *(dim for dim in model.dims if dim in value.dims))
        if set(model.dims[-2:]) <= set(value.dims)
        else value
    )
    for dim in set(value.indexes) & set(model.indexes):
        own, wanted = value[dim].values, model[dim].values
        if own.shape != wanted.shape or _are_same(own, wanted):
            continue
        if _are_same(np.sort(own), np.sort(wanted)):
            value = value.isel({dim: np.argsort(own)[np.argsort(np.argsort(wanted))]})
        elif dim in model.dims[-2:] and value[dim].attrs.get("units") == model[dim].attrs.get("units"):
            raise InputError(
                f"its {dim} runs from {own[0]} to {own[-1]}, but that of '{model_name}' from {wanted[0]} to "
                f"{wanted[-1]}. Align them, or give `.values` to pair the pixels as they lie."
            )
    return value


def _are_same(first: Any, second: Any) -> bool:
    if first.dtype.kind not in "iuf" or second.dtype.kind not in "iuf":
        return np.array_equal(first, second)
    return np.allclose(first, second, rtol=0, atol=0.01 * np.ptp(second) / len(second))  # a hundredth of a pixel
