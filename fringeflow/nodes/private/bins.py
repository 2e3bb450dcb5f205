"""A bounded, binned copy of an image, gathered from its tiles."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from fringeflow import Region
from fringeflow.numerics.kernels.compiling import Array, kernel

_LEAST_BIN = 3  # pixels


@kernel
def _add_bins(plane: Array, top: int, left: int, factor: int, sums: Array) -> None:
    """NaN counts as 0. The plane starts so many pixels into its first bin. Double precision hides the tiling."""
    band = np.zeros(factor * sums.shape[1])
    for y in range(len(plane)):
        row = plane[y]
        for x in range(len(row)):
            band[np.uint64(left + x)] += row[x] if np.isfinite(row[x]) else np.float32(0)
        if (top + y + 1) % factor == 0 or y + 1 == len(plane):
            for column in range(sums.shape[1]):
                for x in range(column * factor, (column + 1) * factor):
                    sums[(top + y) // factor, column] += band[x]
                    band[x] = 0


class Bins(NamedTuple):
    """The sums of some planes, over the bins that a tile touches."""

    image_shape: tuple[int, int]
    factor: int
    corner: tuple[int, int]
    sums: Array

    @classmethod
    def of(cls, planes: Iterable[Array], factor: int, region: Region) -> "Bins":
        (row, top), (column, left) = (divmod(at, factor) for at in region.origin)
        shape, sums = [-(-(at + length) // factor) for at, length in zip((top, left), region.shape, strict=True)], []
        for plane in planes:
            sums.append(np.zeros(shape))
            _add_bins(np.ascontiguousarray(plane, np.float32), top, left, factor, sums[-1])
        return cls(region.image_shape, factor, (row, column), np.array(sums))

    @classmethod
    def weighted(cls, weight: Array, planes: Iterable[Array], factor: int, region: Region) -> "Bins":
        return cls.of(chain([weight], (weight * each for each in planes)), factor, region)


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


def weighted_means(tiles: list[Bins]) -> list[Array]:
    """From `Bins.weighted`: each bin's mean weight, and then the means of the planes."""
    weight, *sums = gathered(tiles).astype(np.float32)
    return [weight / tiles[0].factor ** 2, *(each / (weight + np.float32(1e-9)) for each in sums)]
