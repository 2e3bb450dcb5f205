"""Fringe orientation and density from grey-level differences."""

from typing import Any

import numpy as np

from fringeflow.numerics.kernels.angles import arctan2
from fringeflow.numerics.kernels.compiling import Array, inline, loop_kernel
from fringeflow.numerics.kernels.smoothing import box_mean, gaussian, zero_missing


def accumulated_differences(image: Array, window: int) -> tuple[Array, Array]:
    """Window means of d_x - d_y and of d_p - d_q (Yang, Yu and Fu 2007)."""
    straight, diagonal = np.empty(image.shape, np.float32), np.empty(image.shape, np.float32)
    _doubled_angle(image, False, straight, diagonal)
    straight = box_mean(straight, window)
    return straight, box_mean(diagonal, window)


def structure_tensor(image: Array, sigma: float) -> tuple[Array, Array]:
    """The doubled-angle vector of the gradient, averaged: <u_x^2 - u_y^2> and <2 u_x u_y>, up to a factor."""
    cosine, sine = np.empty(image.shape, np.float32), np.empty(image.shape, np.float32)
    _doubled_angle(image, True, cosine, sine)
    cosine = gaussian(cosine, sigma)
    return cosine, gaussian(sine, sigma)


def along_fringes(cosine: Array, sine: Array) -> Array:
    """The orientation at right angles to a doubled-angle vector, in [0, pi)."""
    angle = arctan2(zero_missing(sine), zero_missing(cosine))
    angle *= np.float32(0.5)
    angle += np.float32(np.pi / 2)
    angle[~(angle < np.float32(np.pi))] = 0
    return angle


@inline
def _from_differences(rows: tuple[Array, ...], left: int, x: int, right: int, squared: bool) -> tuple[Any, Any]:
    """The differences are across two pixels: along x, along y, and along the diagonals (+1, +1) and (+1, -1)."""
    above, here, below = rows
    dx, dy, p, q = here[right] - here[left], below[x] - above[x], below[right] - above[left], above[right] - below[left]
    if not squared:
        return np.float32(np.sqrt(2)) * (abs(dx) - abs(dy)), abs(p) - abs(q)
    # Scharr's weights, which leave the angle of narrow fringes unbiased.
    dx, dy = np.float32(10 / 3) * dx + (p + q), np.float32(10 / 3) * dy + (p - q)
    return (dx - dy) * (dx + dy), np.float32(2) * dx * dy


@loop_kernel
def _doubled_angle(image: Array, squared: bool, cosine: Array, sine: Array) -> None:
    height, last = image.shape[0], image.shape[1] - 1
    for y in range(height):
        rows = image[max(y - 1, 0)], image[y], image[min(y + 1, height - 1)]
        for k in range(last - 1):
            cosine[y, k + 1], sine[y, k + 1] = _from_differences(rows, k, k + 1, k + 2, squared)
        for x in (0, last):
            cosine[y, x], sine[y, x] = _from_differences(rows, max(x - 1, 0), x, min(x + 1, last), squared)
