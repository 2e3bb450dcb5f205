"""Means weighted by grey-level likeness: the improved spin filter (Jia et al. 2015) and the bilateral filter.

The image is mirrored at its edges, and pixels without data get no weight. The kernels work on flat arrays, a vector of
pixels at a time. The last vector of a row runs on into the next row, whose own results then replace it.
"""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, inline, loop_kernel
from fringeflow.numerics.kernels.lanes import LANES, Lanes, fma, known, known_or, load, splat, store, where
from fringeflow.numerics.kernels.smoothing import has_gaps


def spin(image: Array, window: int) -> Array:
    padded, result, offsets = _flat_arrays(image, window)
    dy, dx = np.indices((window, window)) - window // 2
    strips = [offsets[np.abs(across) <= (1 if window <= 11 else 2)] for across in (dy, dx, dx - dy, dx + dy)]
    # The diagonal strips are shorter. They are filled up with the pixel itself, whose share is taken off again.
    fillers = len(strips[0]) - len(strips[2])
    taps = np.array([np.pad(strip, (0, len(strips[0]) - len(strip))) for strip in strips]).T.copy()
    _spin(padded, *image.shape, window // 2, taps, fillers, has_gaps(image), result)
    return result[: image.size].reshape(image.shape)


def bilateral(image: Array, window: int, spatial_sigma: float, range_sigma: float) -> Array:
    padded, result, offsets = _flat_arrays(image, window)
    nearness = np.exp(-((np.indices((window, window)) - window // 2) ** 2).sum(0) / (2 * spatial_sigma**2))
    rate = np.float32(min(0.5 / range_sigma**2, 1e38))
    _bilateral(padded, *image.shape, window // 2, offsets.ravel(), nearness.astype(np.float32).ravel(), rate, result)
    return result[: image.size].reshape(image.shape)


def _flat_arrays(image: Array, window: int) -> tuple[Array, Array, Array]:
    """The padded image and the result, each with room for a vector at its end; and a window's offsets in the first."""
    radius, pitch = window // 2, image.shape[1] + window - 1
    padded = np.pad(image, ((radius, radius + -(-LANES // pitch)), (radius, radius)), "symmetric")
    dy, dx = np.indices((window, window)) - radius
    return padded.ravel(), np.empty(image.size + LANES, np.float32), dy * pitch + dx


@inline
def _decay(x: Lanes) -> Lanes:
    """exp(-x) within 3e-6, as a polynomial raised to the 16th power."""
    t = where(splat(24) > x, x, 24) * (-1 / 16)
    p = fma(fma(fma(fma(fma(t, 1 / 125, 1 / 24), t, 1 / 6), t, 0.5), t, 1), t, 1)
    p = p * p
    p = p * p
    p = p * p
    return p * p


@inline
def _with_neighbour(sums: tuple[Lanes, Lanes], rise: Lanes, weight: Lanes, gaps: bool) -> tuple[Lanes, Lanes]:
    if gaps:
        rise, weight = known_or(rise, 0), where(known(rise, rise), weight, 0)
    return sums[0] + weight, fma(weight, rise, sums[1])


@inline
def _with_moments(moments: tuple[Lanes, ...], rise: Lanes, gaps: bool) -> tuple[Lanes, ...]:
    missing, total, squares = moments
    if gaps:
        missing, rise = missing + where(known(rise, rise), 0, 1), known_or(rise, 0)
    return missing, total + rise, fma(rise, rise, squares)


@inline
def _variance(moments: tuple[Lanes, ...], count: int) -> Lanes:
    missing, total, squares = moments
    share = 1 / (count - missing)
    return fma(total * total, -1 * share, squares) * share


@loop_kernel
def _spun(padded: Array, at: int, taps: Array, fillers: int, gaps: bool) -> Lanes:
    own = load(padded, at)
    level = upright = falling = rising = (splat(0), splat(0), splat(0))
    for k in range(len(taps)):
        level = _with_moments(level, load(padded, at + taps[k, 0]) - own, gaps)
        upright = _with_moments(upright, load(padded, at + taps[k, 1]) - own, gaps)
        falling = _with_moments(falling, load(padded, at + taps[k, 2]) - own, gaps)
        rising = _with_moments(rising, load(padded, at + taps[k, 3]) - own, gaps)
    first, second = _variance(level, len(taps)), _variance(upright, len(taps))
    third, fourth = _variance(falling, len(taps) - fillers), _variance(rising, len(taps) - fillers)
    is_upright, is_rising = first > second, third > fourth
    straight, diagonal = where(is_upright, second, first), where(is_rising, fourth, third)
    is_diagonal = straight > diagonal
    least = where(is_diagonal, diagonal, straight)
    rate, sums = 0.5 / where(least > 1e-37, least, 1e-37), (where(is_diagonal, -fillers, 0), splat(0))
    for k in range(len(taps)):
        straight = where(is_upright, load(padded, at + taps[k, 1]), load(padded, at + taps[k, 0]))
        diagonal = where(is_rising, load(padded, at + taps[k, 3]), load(padded, at + taps[k, 2]))
        rise = where(is_diagonal, diagonal, straight) - own
        sums = _with_neighbour(sums, rise, _decay(rise * rise * rate), gaps)
    return own + sums[1] / sums[0]


@loop_kernel
def _spin(
    padded: Array, height: int, width: int, radius: int, taps: Array, fillers: int, gaps: bool, result: Array
) -> None:
    for y in range(height):
        for x in range(0, width, LANES):
            at = (y + radius) * (width + 2 * radius) + radius + x
            # Compiled apart, so that an image without gaps pays nothing for them.
            value = _spun(padded, at, taps, fillers, True) if gaps else _spun(padded, at, taps, fillers, False)
            store(result, y * width + x, value)


@loop_kernel
def _bilateral(
    padded: Array, height: int, width: int, radius: int, offsets: Array, nearness: Array, rate: float, result: Array
) -> None:
    for y in range(height):
        for x in range(0, width, LANES):
            at = (y + radius) * (width + 2 * radius) + radius + x
            own, sums = load(padded, at), (splat(0), splat(0))
            for k in range(len(offsets)):
                rise = load(padded, at + offsets[k]) - own
                sums = _with_neighbour(sums, rise, nearness[k] * _decay(rise * rise * rate), True)
            store(result, y * width + x, own + sums[1] / sums[0])
