"""Fringe orientation and density from grey-level differences."""

import numpy as np

from fringeflow.numerics.compiling import Array
from fringeflow.numerics.smoothing import box_mean, gaussian


def _differences(image: Array) -> tuple[Array, Array, Array, Array]:
    """Across two pixels: along x, along y, and along the diagonals (+1, +1) and (+1, -1)."""
    p = np.pad(image, 1, "edge")
    return p[1:-1, 2:] - p[1:-1, :-2], p[2:, 1:-1] - p[:-2, 1:-1], p[2:, 2:] - p[:-2, :-2], p[:-2, 2:] - p[2:, :-2]


def accumulated_differences(image: Array, window: int) -> tuple[Array, Array]:
    """Window means of d_x - d_y and of d_p - d_q (Yang, Yu and Fu 2007)."""
    x, y, p, q = map(np.abs, _differences(image))
    return box_mean(np.float32(np.sqrt(2)) * (x - y), window), box_mean(p - q, window)


def structure_tensor(image: Array, sigma: float) -> tuple[Array, Array]:
    """The doubled-angle vector of the gradient, averaged: <u_x^2 - u_y^2> and <2 u_x u_y>."""
    x, y, p, q = _differences(image)
    # Scharr's weights, which leave the angle of narrow fringes unbiased.
    x, y = 10 * x + 3 * (p + q), 10 * y + 3 * (p - q)
    return gaussian(x * x - y * y, sigma), gaussian(2 * x * y, sigma)


def along_fringes(cosine: Array, sine: Array) -> Array:
    """The orientation at right angles to a doubled-angle vector, in [0, pi)."""
    angle = np.float32(0.5) * np.arctan2(np.nan_to_num(sine), np.nan_to_num(cosine)) + np.float32(np.pi / 2)
    return np.where(angle < np.float32(np.pi), angle, np.float32(0))
