"""The background and modulation of a fringe image: how bright its bright fringes are, and how dark its dark ones."""

import math
from functools import lru_cache

import numpy as np

from fringeflow.numerics.demodulation.spline import basis
from fringeflow.numerics.kernels.banded import solve_and_invert
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import binned_products

_BIN, _KNOTS = 16, 2.5  # pixels a bin, bins a knot
_OVERSMOOTHING = 2.0  # flexible light would mimic slow fringes, so it must be well attested
_FIRST_SMOOTHING = (30.0, 3e3, 3e3)  # smoothing parameters of the beam, the spline and the ratio
_SMOOTHING_RANGE = (3.0, 1e6)  # from light that may change by half between knots, to none that could be seen
_DAMPING = 1.0  # inverse variance of a step, so that an unlit knot stays where it is
_LONGEST_STEP = 0.7  # in the logarithm of brightness: a factor of two
_BEAM_TERMS = 5  # of a quadratic without its constant
_LEAST_CONTRAST = 0.05  # of the brightest fringes, for a start
_PILOT_PRECISION = 1.0  # a pixel: an error of a tenth of the brightest fringes, shared by 100 pixels
_PHASE_PRIOR = 1.0  # inverse variance of a shift of phase within one bin


@lru_cache(8)
def _roughness(shape: tuple[int, int], order: int) -> Array:
    """The quadratic form of the summed squared differences of this order, for coefficients of this shape."""

    def along(length: int, count: int) -> Array:
        differences = np.diff(np.eye(length), count, axis=0)
        return differences.T @ differences

    terms = (math.comb(order, n) * np.kron(along(shape[0], n), along(shape[1], order - n)) for n in range(order + 1))
    return np.sum(list(terms), axis=0)


class Illumination:
    """image = bright * (ratio + (1 - ratio) * profile), for a profile from 0 to 1.

    The logarithm of `bright` is a quadratic, as in a laser beam, plus a spline; `ratio` is a spline. Each of the
    three departs from a constant only as far as the data demand (Schall 1991). `pilot` is a cleaned copy of the
    image, from about 0 to 1; pixels count by `weight`, from 0 to 1.
    """

    def __init__(self, pilot: Array, profile: Array, weight: Array) -> None:
        counts = [-(-length // _BIN) for length in pilot.shape]
        self._fine = [basis(n * _BIN, _KNOTS * _BIN)[:length] for n, length in zip(counts, pilot.shape, strict=True)]
        self._design = [basis(count, _KNOTS) for count in counts]
        self._shape = (self._fine[0].shape[1], self._fine[1].shape[1])
        y, x = ((axis.ravel() - axis.mean()) * 2 * _KNOTS / max(counts) for axis in np.indices(self._shape))
        self._beam, size = np.array([x, y, x * x + y * y, (x * x - y * y) / 3, 2 * x * y / 3]).T, len(x)
        # Unknowns: the beam, the spline on top of it, and the ratio.
        self._parts = [slice(0, _BEAM_TERMS), slice(_BEAM_TERMS, -size), slice(-size, None)]
        slope = _roughness(self._shape, 1)
        self._penalties = [np.eye(_BEAM_TERMS), _roughness(self._shape, 2) + 0.3 * slope, slope]
        self._smoothing = list(_FIRST_SMOOTHING)
        self._start(pilot, profile, weight)

    def _to_splines(self, unknowns: Array) -> Array:
        """The coefficients of log(bright) and of the ratio."""
        beam, spline, ratio = (unknowns[part] for part in self._parts)
        return np.array([self._beam @ beam + spline, ratio]).reshape(2, *self._shape)

    def _to_unknowns(self, rows: Array) -> Array:
        """The transpose of `_to_splines`."""
        return np.concatenate([self._beam.T @ rows[: len(self._beam)], rows])

    def _normal_matrix(self, weights: Array) -> Array:
        """Bᵀ diag(weights) B for the tensor product B of the two bases, an axis at a time."""
        down, across = ((each[:, :, None] * each[:, None]).reshape(len(each), -1) for each in self._design)
        products = (down.T @ weights @ across).reshape(np.repeat(self._shape, 2))
        return products.swapaxes(1, 2).reshape(len(self._beam), -1)

    def _start(self, pilot: Array, profile: Array, weight: Array) -> None:
        """Even illumination by regression, and then steps on the noise-free pilot with the phase taken as known."""
        sums = binned_products(np.array([np.ones_like(pilot), profile, pilot]), weight, _BIN).sum(axis=(2, 3))
        (_, mean_profile, mean_pilot), (_, square, product) = sums.T[:2] / sums[0, 0]
        contrast = max((product - mean_profile * mean_pilot) / (square - mean_profile**2 + 1e-9), _LEAST_CONTRAST)
        bright = max(mean_pilot + contrast * (1 - mean_profile), _LEAST_CONTRAST)
        size = len(self._beam)
        self._set(
            np.concatenate([np.zeros(_BEAM_TERMS), np.full(size, np.log(bright)), np.full(size, 1 - contrast / bright)])
        )
        for _ in range(2):
            self.update(pilot, profile, np.zeros_like(pilot), weight * np.float32(_PILOT_PRECISION))

    def _set(self, unknowns: Array) -> None:
        self._unknowns, (rows, columns) = unknowns, self._fine
        splines = self._to_splines(unknowns)
        log_bright, ratio = (rows.astype(np.float32) @ (part @ columns.T).astype(np.float32) for part in splines)
        self.bright = np.exp(np.clip(log_bright, -6, 6))
        self.dark = self.bright * np.clip(ratio, -1, 0.999)
        self.contrast = self.bright - self.dark

    def update(self, image: Array, profile: Array, phase_slope: Array, weight: Array) -> None:
        """One Gauss-Newton step, and Schall's update of the smoothing parameters.

        Where the phase is flat, a change of light cannot be told from a change of phase. So in each bin, whatever a
        shift of phase could explain is left out.
        """
        model, (down, across) = self.dark + self.contrast * profile, self._design
        terms = np.array([model, self.bright * (1 - profile), image - model, phase_slope])
        sums = binned_products(terms, weight, _BIN)

        def gathered(a: int, b: int) -> Array:
            return sums[b, a] - sums[3, a] * sums[3, b] / (sums[3, 3] * 1.001 + _PHASE_PRIOR)

        bright, mixed, ratio = (self._normal_matrix(gathered(*pair)) for pair in ((0, 0), (0, 1), (1, 1)))
        gradient = self._to_unknowns(np.ravel([down.T @ gathered(a, 2) @ across for a in (0, 1)]))
        for part, smoothing, roughness in zip(self._parts, self._smoothing, self._penalties, strict=True):
            gradient[part] -= smoothing * (roughness @ self._unknowns[part])
        change, freedoms = self._solved(bright, mixed, ratio, gradient)
        # Measured on the part, since a beam's change grows without bound beyond it.
        longest = (np.abs(down @ self._to_splines(change) @ across.T) * (sums[0, 0] > 0)).max()
        self._set(self._unknowns + change * min(1, _LONGEST_STEP / (longest + 1e-12)))
        for number, (part, roughness, spent) in enumerate(zip(self._parts, self._penalties, freedoms, strict=True)):
            energy = self._unknowns[part] @ roughness @ self._unknowns[part]
            self._smoothing[number] = float(np.clip(_OVERSMOOTHING * spent / (energy + 1e-12), *_SMOOTHING_RANGE))

    def _solved(self, bright: Array, mixed: Array, ratio: Array, gradient: Array) -> tuple[Array, list[float]]:
        """The step, from the splines' normal matrices; and the degrees of freedom that each of the three parts spends.

        With the two splines' coefficients in turn, their equations are banded. The beam is solved for after them.
        """
        size, couplings = len(bright), np.stack([bright @ self._beam, mixed @ self._beam], axis=1)
        of_beam, couplings = self._beam.T @ couplings[:, 0], couplings.reshape(2 * size, -1)
        damping = _DAMPING + 1e-9 * max(each.diagonal().max() for each in (of_beam, bright, ratio))
        priors = [smoothing * each for smoothing, each in zip(self._smoothing, self._penalties, strict=True)]
        for prior in priors:
            prior.flat[:: len(prior) + 1] += damping
        matrix = np.empty((2 * size, 2 * size))
        matrix[::2, ::2], matrix[1::2, 1::2] = bright + priors[1], ratio + priors[2]
        matrix[::2, 1::2] = matrix[1::2, ::2] = mixed
        pulls = gradient[_BEAM_TERMS:].reshape(2, -1).T.ravel()
        reach = 2 * (3 * self._shape[1] + 3) + 1  # a cubic spline's knot overlaps three rows and columns of others
        solved, inverse = solve_and_invert(matrix, reach, np.column_stack([couplings, pulls]))
        by_beam, alone = solved[:, :-1], solved[:, -1]
        beam_inverse = np.linalg.inv(of_beam + priors[0] - couplings.T @ by_beam)
        beam = beam_inverse @ (gradient[:_BEAM_TERMS] - couplings.T @ alone)
        withheld = [np.vdot(beam_inverse, priors[0])]
        for own, prior in zip(np.s_[::2, 1::2], priors[1:], strict=True):
            through_beam = np.vdot(beam_inverse, by_beam[own].T @ prior @ by_beam[own])
            withheld.append(np.einsum("ij,ij", inverse[own, own], prior) + through_beam)
        change = np.append(beam, (alone - by_beam @ beam).reshape(-1, 2).T)
        return change, [len(prior) - each for prior, each in zip(priors, withheld, strict=True)]
