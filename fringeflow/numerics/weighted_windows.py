"""Means weighted by grey-level likeness: the improved spin filter (Jia et al. 2015) and the bilateral filter.

The image is mirrored at its edges, and pixels without data get no weight. Loops run along rows, to vectorise.
"""

from typing import Any

import numpy as np

from fringeflow.numerics.compiling import Array, inline, kernel

_RUN = 512  # pixels of a row handled at once, so that the sums stay in the nearest cache


def spin(image: Array, window: int) -> Array:
    radius, half_thickness = window // 2, 1 if window <= 11 else 2
    dy, dx = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    members = np.abs([dy, dx, dx - dy, dx + dy]) <= half_thickness
    return _spin(np.pad(image, radius, "symmetric"), members)


def bilateral(image: Array, window: int, spatial_sigma: float, range_sigma: float) -> Array:
    radius = window // 2
    nearness = np.exp(-(np.mgrid[-radius : radius + 1, -radius : radius + 1] ** 2).sum(0) / (2 * spatial_sigma**2))
    rate = np.float32(min(0.5 / range_sigma**2, 1e38))
    return _bilateral(np.pad(image, radius, "symmetric"), nearness.astype(np.float32), rate)


@inline
def _decay(x: Any) -> Any:
    """exp(-x) within 3e-6, as a polynomial raised to the 32nd power. A call to exp would stop vectorisation."""
    t = min(x, np.float32(32)) * np.float32(-1 / 32)
    p = np.float32(1 / 24) + t * np.float32(1 / 120)
    p = np.float32(1) + t * (np.float32(1) + t * (np.float32(0.5) + t * (np.float32(1 / 6) + t * p)))
    p *= p
    p *= p
    p *= p
    p *= p
    return p * p


@kernel
def _spin(padded: Array, members: Array) -> Array:
    window = members.shape[1]
    radius = window // 2
    height, width = padded.shape[0] - 2 * radius, padded.shape[1] - 2 * radius
    result = np.empty((height, width), np.float32)
    work, chosen = np.empty((5, _RUN + 16), np.float32), np.empty(_RUN, np.int32)
    count, total, squares, least, rate = work[0], work[1], work[2], work[3], work[4]
    zero, one = np.float32(0), np.float32(1)
    for y in range(height):
        for left in range(0, width, _RUN):
            run = min(_RUN, width - left)
            own = padded[y + radius, left + radius :]
            least[:], chosen[:] = np.inf, 1
            for direction in range(4):
                count[:], total[:], squares[:] = 0, 0, 0
                for i in range(window):
                    for j in range(window):
                        if members[direction, i, j]:
                            other = padded[y + i, left + j :]
                            for x in range(run):
                                rise = other[x] - own[x]
                                known = rise == rise
                                rise = rise if known else zero
                                count[x] += one if known else zero
                                total[x] += rise
                                squares[x] += rise * rise
                for x in range(run):
                    variance = (squares[x] - total[x] * total[x] / count[x]) / count[x]
                    chosen[x] = np.int32(1 << direction) if variance < least[x] else chosen[x]
                    least[x] = variance if variance < least[x] else least[x]
            for x in range(run):
                rate[x] = np.float32(0.5) / max(least[x], np.float32(1e-37))
            count[:], total[:] = 0, 0
            for i in range(window):
                for j in range(window):
                    bits = np.int32(
                        members[0, i, j] + 2 * members[1, i, j] + 4 * members[2, i, j] + 8 * members[3, i, j]
                    )
                    other = padded[y + i, left + j :]
                    for x in range(run if bits else 0):
                        rise = other[x] - own[x]
                        used = (np.int32(chosen[x] & bits) != 0) & (rise == rise)
                        rise = rise if used else zero
                        weight = _decay(rise * rise * rate[x])
                        count[x] += weight if used else zero
                        total[x] += weight * rise
            out = result[y, left:]
            for x in range(run):
                out[x] = own[x] + total[x] / count[x]
    return result


@kernel
def _bilateral(padded: Array, nearness: Array, rate: float) -> Array:
    radius = len(nearness) // 2
    height, width = padded.shape[0] - 2 * radius, padded.shape[1] - 2 * radius
    result = np.empty((height, width), np.float32)
    zero = np.float32(0)
    for y in range(height):
        own, weights, total = padded[y + radius, radius:], np.zeros(width, np.float32), np.zeros(width, np.float32)
        for i in range(len(nearness)):
            for j in range(len(nearness)):
                other, near = padded[y + i, j:], nearness[i, j]
                for x in range(width):
                    rise = other[x] - own[x]
                    known = rise == rise
                    rise = rise if known else zero
                    weight = near * _decay(rise * rise * rate)
                    weights[x] += weight if known else zero
                    total[x] += weight * rise
        for x in range(width):
            result[y, x] = own[x] + total[x] / weights[x]
    return result
