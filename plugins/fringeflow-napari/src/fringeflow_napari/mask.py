"""Drawn outlines as a mask file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from skimage.measure import grid_points_in_poly

from fringeflow import InputError, open_image

Outline = tuple[tuple[float, float], ...]  # (row, column); pixel centres are whole numbers
_TILE = 512


def write_mask(
    path: Path, shape: tuple[int, ...], keep: Sequence[Outline], leave_out: Sequence[Outline], given: str | None
) -> None:
    """Zero outside `keep` (if there is any), inside `leave_out`, and where the mask file `given` is."""
    earlier = open_image(given) if given else None
    if earlier is not None and earlier.shape != shape:
        raise InputError(f"a drawn mask cannot be added to {given}, which does not cover the whole frame.")

    def tiles() -> Iterator[NDArray[Any]]:
        for top in range(0, shape[0], _TILE):
            band = None if earlier is None else np.nan_to_num(earlier[top : top + _TILE].values) != 0
            for left in range(0, shape[1], _TILE):
                tile = (_inside(keep, top, left) | (not keep)) & ~_inside(leave_out, top, left)
                tile = tile[: shape[0] - top, : shape[1] - left]
                yield np.uint8(255) * (tile if band is None else tile & band[:, left : left + _TILE])

    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    tifffile.imwrite(partial, tiles(), shape=shape, dtype=np.uint8, tile=(_TILE, _TILE), compression="zlib")
    partial.replace(path)


def _inside(outlines: Sequence[Outline], top: int, left: int) -> NDArray[np.bool_]:
    inside = np.zeros((_TILE, _TILE), bool)
    for outline in outlines:
        corners = np.subtract(outline, (top, left))
        ends = np.stack([corners, np.roll(corners, 1, axis=0)])
        may_cross = ((ends.max(axis=0) >= -1) & (ends.min(axis=0) <= _TILE)).all(axis=1).any()
        # Where no edge comes near, one pixel speaks for the tile.
        inside |= grid_points_in_poly(inside.shape if may_cross else (1, 1), corners)
    return inside
