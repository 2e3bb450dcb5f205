"""Reading a window out of tiles, wherever they are kept."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.engine.boxes import Box, Tiling


def assemble(window: Box, pieces: Iterable[tuple[Box, Any]]) -> NDArray[Any]:
    """The pixels of `window`, from pieces that cover it. May be a view of a piece."""
    joined = None
    for box, piece in pieces:
        common = window.overlap(box)
        part = np.asarray(piece[(..., *common.within(box))])
        if common == window:
            return part
        if joined is None:
            joined = np.empty((*part.shape[:-2], *window.shape), part.dtype)
        joined[(..., *common.within(window))] = part
    assert joined is not None
    return joined


@dataclass
class Mosaic:
    """A computed result, read as `mosaic[*frame, rows, columns]`."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    tiling: Tiling
    tile: Callable[[tuple[int, ...]], Any]  # (*frame, tile row, tile column) -> array or handle
    frame_axes: int  # a stack output has one more axis, inside each tile

    def __getitem__(self, index: tuple[Any, ...]) -> NDArray[Any]:
        *frame, rows, columns = index
        outer = self.frame_axes
        window = Box(*rows.indices(self.shape[-2])[:2], *columns.indices(self.shape[-1])[:2])
        pieces = ((self.tiling.box(at), self.tile((*frame[:outer], *at))) for at in self.tiling.touching(window))
        return assemble(window, pieces)[tuple(frame[outer:])]
