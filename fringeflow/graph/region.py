"""Where an array lies in the whole image."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Region:
    """Given to a node that has a keyword-only argument annotated `Region`.

    `origin` and `shape` place the node's arrays in an image of `image_shape`, all as (row, column). `keep` slices out
    of those arrays the part that will be used; the rest is halo.
    """

    origin: tuple[int, int]
    shape: tuple[int, int]
    image_shape: tuple[int, int]
    keep: tuple[slice, slice]

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Region":
        height, width = shape[-2:]
        return cls((0, 0), (height, width), (height, width), (slice(0, height), slice(0, width)))

    def coordinates(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Image coordinates y (a column) and x (a row) of the arrays' pixels."""
        (top, left), (height, width) = self.origin, self.shape
        return np.arange(top, top + height)[:, None], np.arange(left, left + width)[None, :]

    def kept(self, axis: int) -> range:
        """Image coordinates of the kept rows (axis 0) or columns (axis 1)."""
        return range(self.origin[axis] + self.keep[axis].start, self.origin[axis] + self.keep[axis].stop)
