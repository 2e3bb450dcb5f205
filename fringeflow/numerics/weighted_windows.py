"""Means weighted by grey-level likeness: the improved spin filter (Jia et al. 2015) and the bilateral filter.

The image is mirrored at its edges, and pixels without data get no weight. Loops run along rows, to vectorise.
"""

from typing import Any

import numpy as np

from fringeflow.numerics.compiling import Array, inline, kernel

_RUN = 512  # pixels of a row handled at once, so that the sums stay in the nearest cache
_GROUP = 7  # pixels of a strip summed in registers
_OWN, _COUNT, _TOTAL, _SQUARES, _LEAST, _STRIP = range(6)


def spin(image: Array, window: int) -> Array:
    radius, half_thickness = window // 2, 1 if window <= 11 else 2
    dy, dx = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    padded = np.pad(image, radius, "symmetric")
    strips = [(dy * padded.shape[1] + dx)[np.abs(across) <= half_thickness] for across in (dy, dx, dx - dy, dx + dy)]
    # Short strips are filled up with the pixel itself, whose share is taken off again.
    length = -(-len(strips[0]) // _GROUP) * _GROUP
    offsets = np.array([np.pad(strip, (0, length - len(strip))) for strip in strips]) + radius * (padded.shape[1] + 1)
    fillers = np.array([length - len(strip) for strip in strips], np.float32)
    return _spin(padded, radius, offsets.astype(np.uint64), fillers)


def bilateral(image: Array, window: int, spatial_sigma: float, range_sigma: float) -> Array:
    radius = window // 2
    nearness = np.exp(-(np.mgrid[-radius : radius + 1, -radius : radius + 1] ** 2).sum(0) / (2 * spatial_sigma**2))
    rate = np.float32(min(0.5 / range_sigma**2, 1e38))
    return _bilateral(np.pad(image, radius, "symmetric"), nearness.astype(np.float32), rate)


@inline
def _decay(x: Any) -> Any:
    """exp(-x) within 3e-6, as a polynomial raised to the 16th power. A call to exp would stop vectorisation."""
    t = min(x, np.float32(24)) * np.float32(-1 / 16)
    p = np.float32(1 / 24) + t * np.float32(1 / 125)
    p = np.float32(1) + t * (np.float32(1) + t * (np.float32(0.5) + t * (np.float32(1 / 6) + t * p)))
    p *= p
    p *= p
    p *= p
    return p * p


@kernel
def _spin(padded: Array, radius: int, offsets: Array, fillers: Array) -> Array:
    height, width = padded.shape[0] - 2 * radius, padded.shape[1] - 2 * radius
    flat, result = padded.ravel(), np.empty((height, width), np.float32)
    work, picked = np.empty((6, _RUN + 16), np.float32), np.empty((_GROUP, _RUN + 16), np.float32)
    for y in range(height):
        for left in range(0, width, _RUN):
            run, start = min(_RUN, width - left), np.uint64(y * padded.shape[1] + left)
            for x in range(run):
                work[_OWN, x], work[_LEAST, x], work[_STRIP, x] = padded[y + radius, left + radius + x], np.inf, 0
            for strip in range(4):
                for x in range(run):
                    work[_COUNT, x], work[_TOTAL, x], work[_SQUARES, x] = -fillers[strip], 0, 0
                for first in range(0, offsets.shape[1], _GROUP):
                    _add_moments(flat, _group(offsets, strip, first, start), run, work)
                for x in range(run):
                    share = np.float32(1) / work[_COUNT, x]
                    variance = (work[_SQUARES, x] - work[_TOTAL, x] * work[_TOTAL, x] * share) * share
                    work[_STRIP, x] = np.float32(strip) if variance < work[_LEAST, x] else work[_STRIP, x]
                    work[_LEAST, x] = variance if variance < work[_LEAST, x] else work[_LEAST, x]
            straight, diagonal = -fillers[0], -fillers[2]
            for x in range(run):
                work[_LEAST, x] = np.float32(0.5) / max(work[_LEAST, x], np.float32(1e-37))
                work[_COUNT, x], work[_TOTAL, x] = straight if work[_STRIP, x] < 2 else diagonal, 0
            for first in range(0, offsets.shape[1], _GROUP):
                straights = _group(offsets, 0, first, start), _group(offsets, 1, first, start)
                diagonals = _group(offsets, 2, first, start), _group(offsets, 3, first, start)
                _pick(flat, straights, diagonals, run, work, picked)
                _add_weighted(picked, run, work)
            out = result[y, left:]
            for x in range(run):
                out[x] = work[_OWN, x] + work[_TOTAL, x] / work[_COUNT, x]
    return result


@inline
def _group(offsets: Array, strip: int, first: int, start: int) -> tuple[Any, ...]:
    row = offsets[strip, first:]
    return (
        start + row[0],
        start + row[1],
        start + row[2],
        start + row[3],
        start + row[4],
        start + row[5],
        start + row[6],
    )


@inline
def _add_moments(flat: Array, group: tuple[Any, ...], run: int, work: Array) -> None:
    for x in range(run):
        count, total, squares = work[_COUNT, x], work[_TOTAL, x], work[_SQUARES, x]
        for tap in range(_GROUP):
            rise = flat[group[tap] + np.uint64(x)] - work[_OWN, x]
            known = rise == rise
            rise = rise if known else np.float32(0)
            count, total, squares = count + np.float32(known), total + rise, squares + rise * rise
        work[_COUNT, x], work[_TOTAL, x], work[_SQUARES, x] = count, total, squares


@inline
def _pick(flat: Array, straights: Any, diagonals: Any, run: int, work: Array, picked: Array) -> None:
    """Each pixel's neighbours in its own strip."""
    for tap in range(_GROUP):
        a, b, c, d = straights[0][tap], straights[1][tap], diagonals[0][tap], diagonals[1][tap]
        for x in range(run):
            at, chosen = np.uint64(x), work[_STRIP, x]
            level, upright, falling, rising = flat[a + at], flat[b + at], flat[c + at], flat[d + at]
            straight, diagonal = level if chosen == 0 else upright, falling if chosen == 2 else rising
            picked[tap, x] = straight if chosen < 2 else diagonal


@inline
def _add_weighted(picked: Array, run: int, work: Array) -> None:
    """Several weights at once, since each alone is one long chain of dependent multiplications."""
    for x in range(run):
        count, total = work[_COUNT, x], work[_TOTAL, x]
        for tap in range(_GROUP):
            rise = picked[tap, x] - work[_OWN, x]
            known = rise == rise
            rise = rise if known else np.float32(0)
            weight = _decay(rise * rise * work[_LEAST, x])
            count, total = count + (weight if known else np.float32(0)), total + weight * rise
        work[_COUNT, x], work[_TOTAL, x] = count, total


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
