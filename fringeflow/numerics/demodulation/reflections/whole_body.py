"""How nearly a phase is one polynomial, apart from local departures, under each choice of its facets' signs.

A part tilts and bends as a whole, and a wavefront has few aberrations. So fringes that are far apart tell each other's
signs, which a spline cannot see: to it, a roof along a fringe's ridge costs almost nothing.
"""

import numpy as np
from numpy.polynomial import legendre

from fringeflow.numerics.kernels.compiling import Array

_DEGREES = (1, 2, 4, 6, 8)
_TERMS = [(degree + 1) * (degree + 2) // 2 - 1 for degree in _DEGREES]  # without the constant
_MISFIT_A_ROOT_TERM = 0.4  # of 0.25, 0.4 and 0.7, the least log loss on simulated frames
_CLOSE = 0.1  # of the usual slope: a smaller departure is as good as none
_LEAST_SLOPE = 0.01  # rad a bin
_REWEIGHTINGS = 3


def _slopes_of_terms(shape: tuple[int, ...], y: Array, x: Array) -> Array:
    """(term, axis, place), for products of Legendre polynomials in the order of their degree."""
    values = np.eye(max(_DEGREES) + 1)
    steps = [2 / (length - 1) for length in shape]
    (rows, down), (columns, across) = (
        (legendre.legval(step * at - 1, values), legendre.legval(step * at - 1, legendre.legder(values, scl=step)))
        for at, step in zip((y, x), steps, strict=True)
    )
    orders = [(i, degree - i) for degree in range(1, len(values)) for i in range(degree + 1)]
    return np.array([[down[i] * columns[j], rows[i] * across[j]] for i, j in orders], np.float32)


class WholeBody:
    """`phase` is unwrapped, in radians, and `weight` runs from 0 to 1. `facets` numbers the areas that share a sign.

    Slopes are compared, so neither cuts nor the cycles of a reflection matter.
    """

    def __init__(self, phase: Array, weight: Array, facets: Array) -> None:
        counts = np.zeros(phase.shape, bool)
        counts[1::2, 1::2] = weight[1::2, 1::2] > 0.5
        self._weight, self._facets = weight[counts] / (weight[counts].sum() + np.float32(1e-9)), facets[counts]
        self._slopes = np.array([each[counts] for each in np.gradient(phase)])
        self._terms, squared = _slopes_of_terms(phase.shape, *np.nonzero(counts)), (self._slopes**2).sum(axis=0)
        usual = float(np.exp(self._weight @ np.log(np.sqrt(squared) + _LEAST_SLOPE)))
        self._close, self._first_weight = (_CLOSE * usual) ** 2, self._weight / (squared + usual**2)

    def _equations(self, count: int, weight: Array) -> tuple[Array, Array]:
        """The normal matrix of the first terms, and those terms times the weight."""
        weighted = self._terms[:count] * weight
        normal = np.tensordot(weighted, self._terms[:count], ((1, 2), (1, 2))).astype(float)
        return normal + (1e-7 * normal.trace() + 1e-30) * np.eye(count), weighted

    def _robust_misfit(self, slopes: Array, count: int) -> float:
        weight = self._first_weight
        for _ in range(_REWEIGHTINGS):
            normal, weighted = self._equations(count, weight)
            coefficients = np.linalg.solve(normal, np.tensordot(weighted, slopes)).astype(np.float32)
            squared = self._close + ((slopes - np.tensordot(coefficients, self._terms[:count], 1)) ** 2).sum(axis=0)
            weight = self._weight / squared
        return float(self._weight @ np.log(squared))

    def misfit(self, signs: Array) -> float:
        """The mean log of the slope's squared departure, plus a price for the terms, at the best degree."""
        slopes = self._slopes * signs[self._facets].astype(np.float32)
        return min(self._robust_misfit(slopes, count) + _MISFIT_A_ROOT_TERM * count**0.5 for count in _TERMS)

    def rough_misfits(self, signs: Array) -> Array:
        """(degree, row of `signs`): the log of a plain sum of squares, which is fast for many choices at once."""
        # In double precision, or the matrix of a few bins need not be positive.
        normal, weighted = self._equations(_TERMS[-1], self._first_weight.astype(float))
        is_in_facet = self._facets[:, None] == np.arange(signs.shape[1])
        by_facet = np.linalg.solve(np.linalg.cholesky(normal), (weighted * self._slopes).sum(axis=1) @ is_in_facet)
        explained = ((by_facet @ signs.T) ** 2).cumsum(axis=0)[np.subtract(_TERMS, 1)]
        return np.log(np.maximum((self._first_weight * self._slopes**2).sum() - explained, 1e-6))
