"""From the numbers that a file stores to the values that they stand for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError
from fringeflow.io.stored import Stored

_FEWEST_RAMP_COLOURS = 16
_NO_DATA_ATTRIBUTES = ("_FillValue", "missing_value", "No Data")  # the last is Zygo's


@dataclass(frozen=True)
class Packing:
    """value = stored * scale + offset, except where the stored number is missing or outside the valid range."""

    missing: tuple[Any, ...] = ()
    valid: tuple[Any, Any] = (None, None)
    scale: float = 1.0
    offset: float = 0.0
    is_unsigned: bool = False  # in a signed type

    @classmethod
    def of(cls, attributes: Mapping[Any, Any]) -> "Packing":
        """From the attributes of the CF conventions, which netCDF and xarray write."""

        def numbers(name: str) -> list[Any]:
            found = np.ravel(attributes.get(name, ()))
            try:
                return list(found if found.dtype.kind in "iuf" else found.astype(float))
            except (TypeError, ValueError):
                raise InputError(f"its attribute {name} is {attributes[name]!r:.60}, which is no number.") from None

        low, high, *_ = numbers("valid_range") + [None, None]
        return cls(
            tuple(value for value in chain(*map(numbers, _NO_DATA_ATTRIBUTES)) if not np.isnan(value)),
            ((numbers("valid_min") or [low])[0], (numbers("valid_max") or [high])[0]),
            float((numbers("scale_factor") or [1])[0]),
            float((numbers("add_offset") or [0])[0]),
            attributes.get("_Unsigned") in ("true", b"true"),
        )

    def dtype(self, stored: np.dtype[Any]) -> np.dtype[Any]:
        return np.result_type(stored, np.float32 if (self.scale, self.offset) == (1, 0) else np.float64)

    def unpack(self, stored: NDArray[Any]) -> NDArray[Any]:
        if self.is_unsigned and stored.dtype.kind == "i":
            stored = stored.astype(f"u{stored.dtype.itemsize}")
        values = stored.astype(self.dtype(stored.dtype)) * self.scale + self.offset
        for marker in self.missing:
            values[stored == self._like(marker, stored)] = np.nan
        for limit, is_beyond in zip(self.valid, (np.less, np.greater), strict=True):
            if limit is not None:
                # A float limit on packed integers is one on the values that they stand for.
                is_unpacked = isinstance(limit, np.floating) and stored.dtype.kind in "iu"
                values[is_beyond(values, limit) if is_unpacked else is_beyond(stored, self._like(limit, stored))] = (
                    np.nan
                )
        return values

    def _like(self, number: Any, stored: NDArray[Any]) -> Any:
        """The number as the data's own type would hold it."""
        if stored.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return stored.dtype.type(number)
        return int(number) % 2 ** (8 * stored.dtype.itemsize) if self.is_unsigned and number < 0 else number


def unpacked(stored: Stored, packing: Packing) -> Stored:
    if packing == Packing() or stored.dtype.kind not in "iufc":
        return stored
    read = stored.read
    return replace(
        stored, dtype=packing.dtype(stored.dtype), read=lambda index: packing.unpack(np.asarray(read(index)))
    )


def is_false_colour(palette: NDArray[Any]) -> bool:
    """A table for display runs smoothly through several hues. That of a picture is one hue, or in no such order."""
    used = np.flatnonzero(palette.any(axis=1))
    colours = palette[: used[-1] + 1 if len(used) else 0, :3].astype(float)
    if len(colours) < _FEWEST_RAMP_COLOURS:
        return False
    spreads, steps = np.linalg.svd(colours - colours.mean(axis=0), compute_uv=False), np.abs(np.diff(colours, axis=0))
    return bool(
        spreads[1] > 0.1 * spreads[0] and np.quantile(steps.max(axis=1), 0.9) < 8 * colours.max() / len(colours)
    )


def through_palette(indices: Stored, palette: NDArray[Any], wants_colour: bool, is_for_display: bool = False) -> Stored:
    """`palette` has a row of red, green, blue and perhaps alpha for each index."""
    if not wants_colour and (is_for_display or is_false_colour(palette)):
        notes = [*indices.notes, "its colour table is only for display, so the values under it are read."]
        clear = np.flatnonzero(palette[:, 3] == 0) if palette.shape[1] == 4 else ()
        return unpacked(replace(indices, notes=notes), Packing(tuple(clear)))

    def read(index: tuple[slice, ...]) -> NDArray[Any]:
        found = np.asarray(indices.read(index[:-1])).astype(np.intp)
        if found.size and found.max() >= len(palette):
            raise InputError(f"the file is damaged: it uses colour {found.max()} of a table of {len(palette)}.")
        return palette[:, index[-1]][found]

    return replace(
        indices, shape=(*indices.shape, palette.shape[1]), dtype=palette.dtype, read=read, axes=f"{indices.axes}S",
        has_alpha=palette.shape[1] == 4, piece=indices.piece and (*indices.piece, palette.shape[1]),
    )  # fmt: skip
