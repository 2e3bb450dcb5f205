"""Rectangles of pixels, and the grids that they tile."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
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


@dataclass(frozen=True)
class Tiling:
    row_edges: tuple[int, ...]
    column_edges: tuple[int, ...]

    @classmethod
    def regular(cls, image: Shape, tile: Shape) -> "Tiling":
        return cls((*range(0, image[0], tile[0]), image[0]), (*range(0, image[1], tile[1]), image[1]))

    def __len__(self) -> int:
        return (len(self.row_edges) - 1) * (len(self.column_edges) - 1)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return product(range(len(self.row_edges) - 1), range(len(self.column_edges) - 1))

    def box(self, index: tuple[int, int]) -> Box:
        row, column = index
        return Box(*self.row_edges[row : row + 2], *self.column_edges[column : column + 2])

    def touching(self, box: Box) -> Iterator[tuple[int, int]]:
        rows = range(bisect_right(self.row_edges, box.top) - 1, bisect_left(self.row_edges, box.bottom))
        columns = range(bisect_right(self.column_edges, box.left) - 1, bisect_left(self.column_edges, box.right))
        return product(rows, columns)
