"""Rectangles of pixels, and the grids that they tile."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from operator import itemgetter
from typing import NamedTuple

Shape = tuple[int, int]


class Box(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> Shape:
        return self.bottom - self.top, self.right - self.left

    @property
    def spans(self) -> tuple[tuple[int, int], tuple[int, int]]:
        return (self.top, self.bottom), (self.left, self.right)

    def grown(self, margin: int, image: Shape) -> "Box":
        """Clipped to the image, never padded: each node treats the true edge itself."""
        top, left = max(self.top - margin, 0), max(self.left - margin, 0)
        return Box(top, min(self.bottom + margin, image[0]), left, min(self.right + margin, image[1]))

    def overlap(self, other: "Box") -> "Box":
        top, left = max(self.top, other.top), max(self.left, other.left)
        return Box(top, min(self.bottom, other.bottom), left, min(self.right, other.right))

    def within(self, outer: "Box") -> tuple[slice, slice]:
        """This box as an index into an array that covers `outer`."""
        rows = slice(self.top - outer.top, self.bottom - outer.top)
        return rows, slice(self.left - outer.left, self.right - outer.left)

    def __str__(self) -> str:
        return f"rows {self.top}:{self.bottom}, columns {self.left}:{self.right}"


Spans = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Tiling:
    """Each tile's (start, stop) along either axis, in order. Only patches overlap."""

    rows: Spans
    columns: Spans

    @classmethod
    def regular(cls, image: Shape, tile: Shape) -> "Tiling":
        return cls.between((*range(0, image[0], tile[0]), image[0]), (*range(0, image[1], tile[1]), image[1]))

    @classmethod
    def between(cls, row_edges: Iterable[int], column_edges: Iterable[int]) -> "Tiling":
        return cls(tuple(pairwise(row_edges)), tuple(pairwise(column_edges)))

    def __len__(self) -> int:
        return len(self.rows) * len(self.columns)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return product(range(len(self.rows)), range(len(self.columns)))

    def box(self, index: tuple[int, int]) -> Box:
        return Box(*self.rows[index[0]], *self.columns[index[1]])

    def touching(self, box: Box) -> Iterator[tuple[int, int]]:
        return product(_touching(self.rows, box.top, box.bottom), _touching(self.columns, box.left, box.right))


def _touching(spans: Spans, start: int, stop: int) -> range:
    return range(bisect_right(spans, start, key=itemgetter(1)), bisect_left(spans, stop, key=itemgetter(0)))
