"""The centres of smooth fringes, to the pixel and then as sub-pixel polylines."""

from collections.abc import Iterator

import numpy as np

from fringeflow.numerics.kernels.compiling import Array

REACH = 2
_FARTHEST = 0.75  # pixels that a line may lie from the centre of its pixel: half a diagonal


def crests(image: Array, orientation: Array) -> Array:
    """Pixels within a pixel of where |image| peaks across the fringes. They form bands one or two pixels wide."""
    from scipy import ndimage

    height = np.nan_to_num(image)
    y, x = np.nonzero(height)
    dy, dx = np.cos(np.nan_to_num(orientation[y, x])), -np.sin(np.nan_to_num(orientation[y, x]))
    slope_y, slope_x = (np.gradient(height, axis=a) if height.shape[a] > 1 else 0 * height for a in (0, 1))

    def rise(side: float) -> Array:
        at = (y + side * dy.astype(float), x + side * dx.astype(float))
        return sum(
            ndimage.map_coordinates(s, at, order=1, mode="nearest") * d for s, d in ((slope_y, dy), (slope_x, dx))
        )

    found = np.zeros(image.shape, bool)
    found[y, x] = (height[y, x] * rise(-_FARTHEST) > 0) & (height[y, x] * rise(_FARTHEST) < 0)
    return found


def offsets_to_centre(image: Array, y: Array, x: Array) -> tuple[Array, Array]:
    """From these pixels to the extremum along the direction of greatest curvature, after Steger (1998)."""
    padded = np.pad(image.astype(float), 1, constant_values=np.nan)

    def at(dy: int, dx: int) -> Array:
        return padded[y + 1 + dy, x + 1 + dx]

    slope_y, slope_x = (at(1, 0) - at(-1, 0)) / 2, (at(0, 1) - at(0, -1)) / 2
    yy, xx = at(1, 0) + at(-1, 0) - 2 * at(0, 0), at(0, 1) + at(0, -1) - 2 * at(0, 0)
    xy, sign = (at(1, 1) + at(-1, -1) - at(1, -1) - at(-1, 1)) / 4, np.sign(xx + yy)
    across = np.arctan2(2 * xy * sign, (xx - yy) * sign) / 2
    curvature = (xx + yy) / 2 + sign * np.hypot((xx - yy) / 2, xy)
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = -(slope_x * np.cos(across) + slope_y * np.sin(across)) / curvature
    shift = np.clip(shift, -2 * _FARTHEST, 2 * _FARTHEST)
    return np.nan_to_num(shift * np.sin(across)), np.nan_to_num(shift * np.cos(across))


def _neighbours(y: Array, x: Array) -> list[list[int]]:
    """For pixels in reading order. A diagonal link is left out where two straight ones make the same turn."""
    width = int(x.max()) + 3
    keys = y * width + x

    def index(dy: int, dx: int) -> Array:
        found = np.minimum(np.searchsorted(keys, keys + dy * width + dx), len(keys) - 1)
        return np.where(keys[found] == keys + dy * width + dx, found, -1)

    straight = {step: index(*step) for step in ((0, 1), (1, 0), (0, -1), (-1, 0))}
    diagonal = [
        np.where((straight[dy, 0] < 0) & (straight[0, dx] < 0), index(dy, dx), -1) for dy in (1, -1) for dx in (1, -1)
    ]
    return [[each for each in row if each >= 0] for row in np.transpose([*straight.values(), *diagonal]).tolist()]


def chains(y: Array, x: Array) -> Iterator[list[int]]:
    """The pixels of each line in order, from an end or a fork to the next. A ring ends on its first pixel."""
    links = _neighbours(y, x) if len(y) else []
    passes_through = [len(each) == 2 for each in links]
    for first in sorted(range(len(links)), key=passes_through.__getitem__):
        while links[first]:
            chain = [first]
            while links[chain[-1]] and (len(chain) == 1 or passes_through[chain[-1]]):
                following = links[chain[-1]].pop()
                links[following].remove(chain[-1])
                chain.append(following)
            yield chain
