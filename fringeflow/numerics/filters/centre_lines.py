"""The centres of smooth fringes, to the pixel and then as sub-pixel polylines."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, inline, loop_kernel
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius

_FARTHEST = 0.75  # pixels that a line may lie from the centre of its pixel: half a diagonal
_BLURS = ((1.5, 12.0), (4.0, 35.0))  # sigma, and the period from which it applies; a wide ridge wanders in noise
REACH = gaussian_radius(_BLURS[-1][0]) + 1


def _padded(image: Array) -> Array:
    """Beyond the edge the image goes on straight."""
    return np.pad(image, 1, "reflect", reflect_type="odd")


def _derivatives(padded: Array, y: Any, x: Any) -> tuple[Any, ...]:
    """d/dy, d/dx, d2/dy2, d2/dx2 and d2/dxdy at one pixel or many."""
    above, below, left, right = padded[y, x + 1], padded[y + 2, x + 1], padded[y + 1, x], padded[y + 1, x + 2]
    twice, half = padded[y + 1, x + 1] + padded[y + 1, x + 1], np.float32(0.5)
    mixed = (padded[y + 2, x + 2] + padded[y, x] - padded[y + 2, x] - padded[y, x + 2]) * half * half
    return (below - above) * half, (right - left) * half, below + above - twice, right + left - twice, mixed


_derivatives_at = inline(_derivatives)


def ridges(bands: Array, image: Array, orientation: Array, frequency: Array) -> Array:
    """The pixels of `bands` next to where |image| peaks across the fringes. They form lines one or two pixels wide."""
    smooth = image
    for sigma, period in _BLURS:
        smooth = smooth + smoothstep(frequency, 1 / period, 0.5 / period) * (gaussian(image, sigma) - smooth)
    _mark_peaks(_padded(smooth), np.cos(orientation), -np.sin(orientation), is_peak := np.empty(image.shape, bool))
    return is_peak & (bands != 0)


@loop_kernel
def _mark_peaks(padded: Array, down: Array, across: Array, is_peak: Array) -> None:
    for y in range(is_peak.shape[0]):
        for x in range(is_peak.shape[1]):
            along_y, along_x, yy, xx, xy = _derivatives_at(padded, y, x)
            dy, dx = down[y, x], across[y, x]
            curvature = (yy * dy * dy + xx * dx * dx + (xy + xy) * dy * dx) * np.sign(padded[y + 1, x + 1])
            is_peak[y, x] = abs(along_y * dy + along_x * dx) < np.float32(-_FARTHEST) * curvature


def offsets_to_centre(image: Array, y: Array, x: Array) -> tuple[Array, Array]:
    """From these pixels to the extremum along the direction of greatest curvature, after Steger (1998)."""
    along_y, along_x, yy, xx, xy = _derivatives(_padded(image.astype(float)), y, x)
    sign = np.sign(xx + yy)
    across = np.arctan2(2 * xy * sign, (xx - yy) * sign) / 2
    curvature = (xx + yy) / 2 + sign * np.hypot((xx - yy) / 2, xy)
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = -(along_x * np.cos(across) + along_y * np.sin(across)) / curvature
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
