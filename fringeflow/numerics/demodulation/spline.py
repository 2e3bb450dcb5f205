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


@lru_cache(8)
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
        self._rows = self.rows.astype(np.float32)
        self._down, self._across = (_overlaps(length, options.knot_spacing) for length in shape)

    @classmethod
    def near(cls, target: Array, weight: Array, options: FitOptions = INTENSITIES, steps: int = 1) -> "PSpline":
        """A first surface for a phase in radians. Further `steps` ignore outliers, and give way at discontinuities."""
        spline, weight = cls(target.shape, options), weight + 1e-4 * weight.max() + 1e-9
        for step in range(steps):
            residual = target - spline.values() if step else target
            robust = weight / (1 + residual**2) if step else weight
            spline.step(robust, robust * residual)
            spline.smoothing = options.first_smoothing / (1 + spline.roughness())
        return spline

    def values(self) -> Array:
        return self._at_pixels(self.coefficients)

    def _at_pixels(self, at_knots: Array) -> Array:
        return self._rows @ (at_knots @ self.columns.T).astype(np.float32)

    def _at_knots(self, at_pixels: Array) -> Array:
        return (self._rows.T @ at_pixels) @ self.columns

    def step(self, weight: Array, pull: Array, damping: Array | float = 0.0) -> None:
        """Move towards the target, where pull = weight * (target - surface). Damping slows but does not bias."""
        self._move(solve_banded(*self._equations(weight, pull, damping)), weight)

    def step_with(self, weight: Array, pull: Array, damping: Array, mixed: Array, normal: Array, own: Array) -> Array:
        """A `step` together with a few more unknowns, whose change it returns.

        Their own equations are `normal` @ change = `own`. `mixed` has each one's coupling to the surface, by pixel.
        """
        band, gradient = self._equations(weight, pull, damping)
        couplings = self._at_knots(mixed).reshape(len(mixed), -1)
        solved = solve_banded(band, np.vstack([couplings, gradient]))
        change = np.linalg.solve(normal - couplings @ solved[:-1].T, own - couplings @ solved[-1])
        self._move(solved[-1] - change @ solved[:-1], weight)
        return change

    def _move(self, change: Array, weight: Array) -> None:
        self.coefficients = self.coefficients + change.reshape(self.coefficients.shape)
        self.information = self._at_knots(weight)

    def _equations(self, weight: Array, pull: Array, damping: Array | float) -> tuple[Array, Array]:
        down, across = self.coefficients.shape
        products = (self._down @ np.asarray(weight + damping, np.float32) @ self._across.T).reshape(down, 4, across, 4)
        gradient, reach = self._at_knots(pull), max(self.options.order, 3)
        couplings = np.zeros((reach + 1, 2 * reach + 1, down, across))
        _add_data(couplings, products)
        for stencil in self.stencils:
            _add_penalty(couplings, gradient, self.coefficients, stencil, self.smoothing)
        for stencil in _SECOND_DIFFERENCES:
            _add_penalty(couplings, gradient, self.coefficients, stencil, self.second_order_smoothing)
        band = _as_band(couplings, max(self.options.order * across + 1, 3 * across + 4))
        band[:, 0] += 1e-9 * band[:, 0].mean() + 1e-12
        return band, gradient.ravel()

    def freedom(self) -> Array:
        """The degrees of freedom spent at each knot: those of an unbounded fit with its weight and smoothing."""
        order = self.options.order
        ratio = (gaussian(self.information, self.options.information_sigma) + 1e-9) / self.smoothing
        uncapped = ratio ** (1 / order) / (4 * order * math.sin(math.pi / order))
        return uncapped / np.hypot(1, uncapped)

    def freedom_by_pixel(self) -> Array:
        return self._at_pixels(self.freedom() / self._at_knots(np.ones((len(self.rows), len(self.columns)))).max())

    def variance(self) -> Array:
        """Of the surface at each pixel: the degrees of freedom at a knot, over the information there."""
        at_knots = self.freedom() / (gaussian(self.information, self.options.information_sigma) + 1e-6)
        return self._at_pixels(np.minimum(at_knots, np.pi**2))

    def roughness(self, stencils: list[Array] | None = None) -> Array:
        roughness = np.zeros(self.coefficients.shape)
        for stencil in stencils or self.stencils:
            _add_roughness(roughness, self.coefficients, stencil)
        return roughness

    def adapt(self) -> None:
        """Schall's (1991) update, taken locally: smoothing parameter = degrees of freedom / roughness."""
        options, sigma = self.options, self.options.smoothing_sigma
        at_knots = self.freedom(), self.roughness(), self.roughness(_SECOND_DIFFERENCES)
        spent, roughness, curvature = (gaussian(each, sigma).astype(float) if sigma else each for each in at_knots)
        usual = roughness + 1e-20
        self.smoothing = np.clip(options.oversmoothing * spent / usual, options.least_smoothing, options.most_smoothing)
        # High differences alone let a flat corner curl up, so keep its curvature like that of its surroundings.
        self.second_order_smoothing = options.second_order_weight / (curvature + options.least_second_difference)


@lru_cache(32)
def _overlaps(length: int, spacing: float) -> Array:
    """(coefficient * 4, pixel): each basis function times itself and the next three."""
    functions = basis(length, spacing)
    padded, count = np.pad(functions, ((0, 0), (0, 3))), functions.shape[1]
    overlaps = np.stack([functions * padded[:, k : k + count] for k in range(4)], axis=2).reshape(length, -1)
    return np.where(overlaps > 1e-20, overlaps, 0).T.astype(np.float32)  # subnormal numbers are slow


@kernel
def _add_data(couplings: Array, products: Array) -> None:
    """couplings[di, reach + dj, i, j] is the matrix entry of the knots (i, j) and (i + di, j + dj)."""
    reach, down, across = len(couplings) - 1, products.shape[0], products.shape[2]
    for di in range(4):
        for dj in range(-3 if di else 0, 4):
            for i in range(down - di):
                for j in range(max(-dj, 0), min(across - dj, across)):
                    couplings[di, reach + dj, i, j] += products[i, di, min(j, j + dj), abs(dj)]


@kernel
def _as_band(couplings: Array, width: int) -> Array:
    """band[n, k] is the matrix entry (n + k, n)."""
    reach, (down, across) = len(couplings) - 1, couplings.shape[2:]
    band = np.empty((down * across, width))
    for i in range(down):
        band[i * across : (i + 1) * across] = 0
        for di in range(reach + 1):
            for dj in range(max(-reach, -di * across), min(reach + 1, width - di * across)):
                for j in range(across):
                    band[i * across + j, di * across + dj] += couplings[di, reach + dj, i, j]
    return band


@kernel
def _differences(coefficients: Array, stencil: Array) -> Array:
    (down, across), (tall, wide) = coefficients.shape, stencil.shape
    differences = np.zeros((down - tall + 1, across - wide + 1))
    for a in range(tall):
        for b in range(wide):
            _add_scaled(differences, 0, 0, stencil[a, b], coefficients, a, b, differences.shape)
    return differences


@kernel
def _add_scaled(
    total: Array, top: int, left: int, factor: float, term: Array, from_top: int, from_left: int, shape: tuple[int, int]
) -> None:
    """A window of `term` onto one of `total`. Unsigned indices let the loop be vectorised."""
    for i in range(shape[0]):
        for j in range(shape[1]):
            total[top + i, np.uint64(left + j)] += factor * term[from_top + i, np.uint64(from_left + j)]


@kernel
def _add_penalty(couplings: Array, gradient: Array, coefficients: Array, stencil: Array, smoothing: Array) -> None:
    (tall, wide), reach, pulls = stencil.shape, len(couplings) - 1, _differences(coefficients, stencil)
    weights = np.empty(pulls.shape)
    for i in range(pulls.shape[0]):
        for j in range(pulls.shape[1]):
            weights[i, j] = np.sqrt(
                smoothing[i + tall // 2, j + wide // 2] * smoothing[i + (tall - 1) // 2, j + (wide - 1) // 2]
            )
            pulls[i, j] *= weights[i, j]
    for a in range(tall):
        for b in range(wide):
            _add_scaled(gradient, a, b, -stencil[a, b], pulls, 0, 0, pulls.shape)
            for c in range(a, tall):
                for d in range(b if c == a else 0, wide):
                    entries = couplings[c - a, reach + d - b]
                    _add_scaled(entries, a, b, stencil[a, b] * stencil[c, d], weights, 0, 0, pulls.shape)


@kernel
def _add_roughness(roughness: Array, coefficients: Array, stencil: Array) -> None:
    """Knots at the border, on which no stencil is centred, take the nearest one."""
    (down, across), (tall, wide), differences = coefficients.shape, stencil.shape, _differences(coefficients, stencil)
    if not differences.size:  # a thin strip has fewer knots than the stencil
        return
    for i in range(down):
        for j in range(across):
            for lean in range(2):
                top = min(max(i - (tall - lean) // 2, 0), down - tall)
                left = min(max(j - (wide - lean) // 2, 0), across - wide)
                roughness[i, j] += differences[top, left] ** 2 / 2
