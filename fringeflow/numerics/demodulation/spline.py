"""Cubic B-spline surfaces with a difference penalty whose strength adapts to the data, place by place."""

import math
from functools import lru_cache

import numpy as np

from fringeflow.numerics.demodulation.options import INTENSITIES, FitOptions
from fringeflow.numerics.kernels.banded import solve_banded
from fringeflow.numerics.kernels.compiling import Array, kernel
from fringeflow.numerics.kernels.smoothing import gaussian


@lru_cache(32)
def basis(length: int, spacing: float) -> Array:
    """(pixel, coefficient), with knots about `spacing` apart that span the length exactly."""
    intervals = max(2, round(length / spacing))
    distance = np.abs((np.arange(length)[:, None] + 0.5) * intervals / length - np.arange(-1, intervals + 2))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def difference_stencils(order: int) -> list[Array]:
    """Their squares sum to a measure of roughness that has no preferred direction."""

    def along(count: int) -> Array:
        return np.array([(-1.0) ** k * math.comb(count, k) for k in range(count + 1)])

    return [math.sqrt(math.comb(order, down)) * np.outer(along(down), along(order - down)) for down in range(order + 1)]


_SECOND_DIFFERENCES = difference_stencils(2)


class PSpline:
    """A surface that minimises  Σ weight (target - surface)² + Σ smoothing · roughness  (Eilers and Marx 1996).

    Weights are inverse variances, and the roughness at a knot is the sum of its coefficients' squared differences.
    """

    def __init__(self, shape: tuple[int, ...], options: FitOptions = INTENSITIES) -> None:
        self.options = options
        self.rows, self.columns = basis(shape[0], options.knot_spacing), basis(shape[1], options.knot_spacing)
        self.stencils = difference_stencils(options.order)
        self.coefficients = np.zeros((self.rows.shape[1], self.columns.shape[1]))
        self.smoothing = np.full(self.coefficients.shape, options.first_smoothing)
        self.second_order_smoothing = np.zeros(self.coefficients.shape)
        self.information = np.zeros(self.coefficients.shape)
        self._overlaps = [_overlaps(each).astype(np.float32) for each in (self.rows, self.columns)]

    @classmethod
    def near(cls, target: Array, weight: Array, options: FitOptions = INTENSITIES) -> "PSpline":
        """A first surface for a phase in radians, which ignores outliers and gives way at discontinuities."""
        spline = cls(target.shape, options)
        robust = weight = weight + 1e-4 * weight.max() + 1e-9
        for _ in range(options.start_steps):
            spline.step(robust, robust * (target - spline.values()))
            robust = weight / (1 + (target - spline.values()) ** 2)
            spline.smoothing = options.first_smoothing / (1 + spline.roughness())
        return spline

    def values(self) -> Array:
        return (self.rows @ self.coefficients @ self.columns.T).astype(np.float32)

    def step(self, weight: Array, pull: Array, damping: Array | float = 0.0) -> None:
        """Move towards the target, where pull = weight * (target - surface). Damping slows but does not bias."""
        down, across = self.coefficients.shape
        products = self._overlaps[0].T @ (weight + damping).astype(np.float32) @ self._overlaps[1]
        band = np.zeros((down * across, max(self.options.order * across + 1, 3 * across + 4)))
        _add_data(band, products.reshape(down, 4, across, 4))
        gradient = self.rows.T @ pull @ self.columns
        for stencil in self.stencils:
            _add_penalty(band, gradient, self.coefficients, stencil, self.smoothing)
        for stencil in _SECOND_DIFFERENCES:
            _add_penalty(band, gradient, self.coefficients, stencil, self.second_order_smoothing)
        band[:, 0] += 1e-9 * band[:, 0].mean() + 1e-12
        change = solve_banded(band, gradient)
        self.coefficients = self.coefficients + change.reshape(down, across)
        self.information = self.rows.T @ weight @ self.columns

    def freedom(self) -> Array:
        """The degrees of freedom spent at each knot: those of an unbounded fit with its weight and smoothing."""
        order = self.options.order
        ratio = (gaussian(self.information, self.options.information_sigma) + 1e-9) / self.smoothing
        uncapped = ratio ** (1 / order) / (4 * order * math.sin(math.pi / order))
        return uncapped / np.hypot(1, uncapped)

    def variance(self) -> Array:
        """Of the surface at each pixel: the degrees of freedom at a knot, over the information there."""
        at_knots = self.freedom() / (gaussian(self.information, self.options.information_sigma) + 1e-6)
        return (self.rows @ np.minimum(at_knots, np.pi**2) @ self.columns.T).astype(np.float32)

    def roughness(self, stencils: list[Array] | None = None) -> Array:
        roughness = np.zeros(self.coefficients.shape)
        for stencil in stencils or self.stencils:
            _add_roughness(roughness, self.coefficients, stencil)
        return roughness

    def adapt(self) -> None:
        """Schall's (1991) update, taken locally: smoothing parameter = degrees of freedom / roughness."""
        options, sigma = self.options, self.options.smoothing_sigma
        roughness, spent = self.roughness(), gaussian(self.freedom(), sigma)
        usual = gaussian(roughness, sigma).astype(float) + 1e-20
        self.smoothing = np.clip(options.oversmoothing * spent / usual, options.least_smoothing, options.most_smoothing)
        # High differences alone let a flat corner curl up, so keep its curvature like that of its surroundings.
        curvature = gaussian(self.roughness(_SECOND_DIFFERENCES), sigma).astype(float)
        self.second_order_smoothing = options.second_order_weight / (curvature + options.least_second_difference)


def _overlaps(functions: Array) -> Array:
    """(pixel, coefficient * 4): each basis function times itself and the next three."""
    padded = np.pad(functions, ((0, 0), (0, 3)))
    count = functions.shape[1]
    return np.stack([functions * padded[:, k : k + count] for k in range(4)], axis=2).reshape(len(functions), -1)


@kernel
def _add_data(band: Array, products: Array) -> None:
    """band[n, k] is the matrix entry (n + k, n)."""
    down, across = products.shape[0], products.shape[2]
    for i in range(down):
        for j in range(across):
            for di in range(min(4, down - i)):
                for dj in range(max(-3, -j) if di else 0, min(4, across - j)):
                    band[i * across + j, di * across + dj] += products[i, di, min(j, j + dj), abs(dj)]


@kernel
def _difference(coefficients: Array, stencil: Array, i: int, j: int) -> float:
    total = 0.0
    for a in range(stencil.shape[0]):
        for b in range(stencil.shape[1]):
            total += stencil[a, b] * coefficients[i + a, j + b]
    return total


@kernel
def _add_penalty(band: Array, gradient: Array, coefficients: Array, stencil: Array, smoothing: Array) -> None:
    (down, across), (tall, wide) = coefficients.shape, stencil.shape
    for i in range(down - tall + 1):
        for j in range(across - wide + 1):
            weight = np.sqrt(
                smoothing[i + tall // 2, j + wide // 2] * smoothing[i + (tall - 1) // 2, j + (wide - 1) // 2]
            )
            difference = _difference(coefficients, stencil, i, j)
            for a in range(tall):
                for b in range(wide):
                    gradient[i + a, j + b] -= weight * stencil[a, b] * difference
                    for c in range(a, tall):
                        for d in range(b if c == a else 0, wide):
                            band[(i + a) * across + j + b, (c - a) * across + d - b] += (
                                weight * stencil[a, b] * stencil[c, d]
                            )


@kernel
def _add_roughness(roughness: Array, coefficients: Array, stencil: Array) -> None:
    """Knots at the border, on which no stencil is centred, take the nearest one."""
    (down, across), (tall, wide) = coefficients.shape, stencil.shape
    for i in range(down):
        for j in range(across):
            for lean in range(2):
                top = min(max(i - (tall - lean) // 2, 0), down - tall)
                left = min(max(j - (wide - lean) // 2, 0), across - wide)
                roughness[i, j] += _difference(coefficients, stencil, top, left) ** 2 / 2
