"""Where an array lies in the whole image, and in its series."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Region:
    """Given to a node that has a keyword-only argument annotated `Region`.

    `origin` and `shape` place the node's arrays in an image of `image_shape`, all as (row, column). `keep` slices out
    of those arrays the part that will be used; the rest is halo. `frame` is the number, in its series, of the frame
    being made. For a node that looks across frames, `frames` are those along the first axis of its arrays.
    """

    origin: tuple[int, int]
    shape: tuple[int, int]
    image_shape: tuple[int, int]
    keep: tuple[slice, slice]
    frame: int = 0
    frames: range = range(1)

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Region":
        """That of an array which is the whole image."""
        height, width = shape[-2:]
        return cls((0, 0), (height, width), (height, width), (slice(0, height), slice(0, width)))

    def coordinates(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Image coordinates y (a column) and x (a row) of the arrays' pixels."""
        (top, left), (height, width) = self.origin, self.shape
        return np.arange(top, top + height)[:, None], np.arange(left, left + width)[None, :]

    def kept(self, axis: int) -> range:
        """Image coordinates of the kept rows (axis 0) or columns (axis 1)."""
        return range(self.origin[axis] + self.keep[axis].start, self.origin[axis] + self.keep[axis].stop)


class When(NamedTuple):
    """Which frames of a value a step reads, to make one frame of its own."""

    kind: Literal["window", "all", "chosen", "previous"]
    first: int = 0  # of a window, from the step's own frame; or the number of the chosen frame
    last: int = 0

    @property
    def is_stacked(self) -> bool:
        return self.kind in ("window", "all")

    @property
    def collapses(self) -> bool:
        """The result is one for the whole series."""
        return self.kind in ("all", "chosen")

    @property
    def back(self) -> int:
        """How many frames before its own it reads."""
        return {"window": -self.first, "previous": 1}.get(self.kind, 0)

    def frames(self, frame: int, count: int) -> range:
        """A window is cut at the series' ends, as a halo is at the image's edges."""
        match self.kind:
            case "all":
                return range(count)
            case "chosen":
                return range(self.first % count, self.first % count + 1)
            case "previous":
                return range(max(frame - 1, 0), frame)
        return range(max(frame + self.first, 0), min(frame + self.last + 1, count))
