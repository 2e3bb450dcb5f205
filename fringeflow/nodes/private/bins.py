"""A bounded, binned copy of an image, gathered from its tiles."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fringeflow import Region
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import zero_missing

_LEAST_BIN = 3  # pixels


def _row_sums(plane: Array, starts: Array) -> Array:
    """Far faster than `reduceat`. In double precision, so that no tiling shows."""
    return np.array([band.sum(axis=0, dtype=float) for band in np.split(plane, starts[1:])])


class Bins(NamedTuple):
    """The sums of some planes, over the bins that a tile touches."""

    image_shape: tuple[int, int]
    factor: int
    corner: tuple[int, int]
    sums: Array

    @classmethod
    def of(cls, planes: Sequence[Array], factor: int, region: Region) -> "Bins":
        (top, left), (height, width) = region.origin, region.shape
        rows, columns = (np.unique([0, *range(-at % factor, n, factor)]) for at, n in ((top, height), (left, width)))
        sums = [np.add.reduceat(_row_sums(each, rows), columns, 1) for each in planes]
        return cls(region.image_shape, factor, (top // factor, left // factor), np.array(sums))


def gathered(tiles: list[Bins]) -> Array:
    """The last row and column of bins may be short."""
    shape, factor = tiles[0].image_shape, tiles[0].factor
    sums = np.zeros((len(tiles[0].sums), *(-(-length // factor) for length in shape)))
    for tile in tiles:
        (top, left), (_, height, width) = tile.corner, tile.sums.shape
        sums[:, top : top + height, left : left + width] += tile.sums
    return sums


def bin_side(region: Region, most: int) -> int:
    """In pixels, so that the image has at most so many bins along a side."""
    return max(_LEAST_BIN, -(-max(region.image_shape) // most))


def weighted_bins(weight: Array, planes: Iterable[Array], factor: int, region: Region) -> list[Bins]:
    return [Bins.of([weight, *(weight * zero_missing(each) for each in planes)], factor, region)]


def weighted_means(tiles: list[Bins]) -> list[Array]:
    """From `weighted_bins`: each bin's mean weight, and then the means of the planes."""
    weight, *sums = gathered(tiles).astype(np.float32)
    return [weight / tiles[0].factor ** 2, *(each / (weight + np.float32(1e-9)) for each in sums)]
