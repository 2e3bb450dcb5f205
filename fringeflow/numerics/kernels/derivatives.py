"""Derivatives from a quadratic, fitted in a Gaussian window to the pixels that have data."""

import math

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian_taps

_TERMS = [(0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1)]  # powers of x and y
_LEAST_COVER = 0.1  # of the window


def local_quadratic(field: Array, sigma: float, orders: list[tuple[int, int]]) -> tuple[Array, Array]:
    """The derivatives of these orders in x and y; and by what factor gaps and edges raise the error of each."""
    taps, present = gaussian_taps(sigma).astype(float), np.isfinite(field)
    offsets = (np.arange(len(taps)) - len(taps) // 2) / sigma

    def moment(values: Array, x: int, y: int) -> Array:
        along = ndimage.correlate1d(values, taps * offsets**x, 1, mode="constant")
        return ndimage.correlate1d(along, taps * offsets**y, 0, mode="constant")

    def normal(moments: dict[tuple[int, int], Array]) -> Array:
        return np.array([[moments[a + c, b + d] for c, d in _TERMS] for a, b in _TERMS])

    powers, rows = [(x, y) for x in range(5) for y in range(5 - x)], [_TERMS.index(order) for order in orders]
    right = np.array([moment(np.where(present, field, 0).astype(float), *term) for term in _TERMS])
    whole = np.linalg.inv(normal({(x, y): (taps @ offsets**x) * (taps @ offsets**y) for x, y in powers}))
    found, inflation = np.tensordot(whole[rows], right, 1), np.ones((len(rows), *field.shape))

    is_cut = present & ~ndimage.minimum_filter(present, len(taps), mode="constant")
    matrices = normal({power: moment(present.astype(float), *power)[is_cut] for power in powers}).transpose(2, 0, 1)
    inverses = np.linalg.inv(matrices + 1e-9 * np.eye(len(_TERMS)))
    fitted = np.einsum("nij,jn->in", inverses[:, rows], right[:, is_cut])
    found[:, is_cut] = np.where(matrices[:, 0, 0] > _LEAST_COVER, fitted, np.nan)
    inflation[:, is_cut] = np.sqrt(inverses[:, rows, rows] / whole[rows, rows]).T
    factors = [math.factorial(x) * math.factorial(y) / sigma ** (x + y) for x, y in orders]
    return found * np.reshape(factors, (-1, 1, 1)), inflation


def error_gain(order: tuple[int, int], sigma: float, length: float) -> float:
    """The deviation of such a derivative, for errors of deviation 1 whose correlation is exp(-r^2 / (2 length^2))."""
    return math.sqrt((3 if 2 in order else 1) * length**2 / (length**2 + 2 * sigma**2) ** (1 + sum(order)))
