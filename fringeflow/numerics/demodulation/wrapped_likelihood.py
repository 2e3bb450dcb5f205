"""The likelihood of a wrapped map."""

import numpy as np

from fringeflow.numerics.demodulation.fit import Score
from fringeflow.numerics.filters.noise import speckle_area
from fringeflow.numerics.kernels.angles import CYCLE, angle_of
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import slow_mean

_SHARPNESSES = (0.0, 0.2, 0.4, 0.6)  # of the wrapped Cauchy law; at 0 its score is the plain sine
_HARMONICS = np.arange(1, 5)  # of the ripple
_ATTESTED = (3, 9)  # times the power that noise would give a harmonic, over which it comes to be believed
_BINS = 32  # of a cycle, in which the ripple is measured; a power of two
_NOISE_SIGMA = 12.0  # pixels over which the noise's strength is averaged


class WrappedLikelihood:
    """measured = phase + ripple(phase) + noise

    The ripple is a few harmonics, as miscalibrated steps leave. The noise follows a wrapped Cauchy law, since speckle
    gives many nearly right pixels and some wild ones. Its sharpness is the block's own, and its strength varies slowly.

    `phasor` is the measurement, with a mean modulus of 1. `weight`, from 0 to 1, says where a smooth phase can hold.
    """

    def __init__(self, phasor: Array, weight: Array) -> None:
        self.measured, self.modulus, self.weight = angle_of(phasor), np.abs(phasor), weight
        self.ripple, self.sharpness = np.zeros(_BINS, np.float32), 0.0

    def _bins(self, phase: Array) -> Array:
        return np.floor(phase * (_BINS / CYCLE)).astype(np.intp) & (_BINS - 1)

    def _scores(self, residual: Array, modulus: Array, sharpness: float) -> tuple[Array, Array]:
        """The derivative of the log likelihood, up to a factor; and its own derivative."""
        sine, cosine = np.sin(residual), np.cos(residual)
        inverse = 1 / (1 + sharpness**2 - 2 * sharpness * cosine)
        return modulus * sine * inverse, modulus * inverse * (cosine - 2 * sharpness * sine * sine * inverse)

    def _residual(self, phase: Array) -> Array:
        return self.measured - phase - self.ripple.take(self._bins(phase))

    def learn(self, phase: Array) -> None:
        residual, modulus = self._residual(phase), self.modulus * self.weight
        trials = (self._scores(residual[::3, ::3], modulus[::3, ::3], each) for each in _SHARPNESSES)
        self.sharpness = _SHARPNESSES[np.argmax([slope.sum() ** 2 / ((s * s).sum() + 1e-12) for s, slope in trials])]
        score, slope = self._scores(residual, self.modulus, self.sharpness)
        power = slow_mean(score * score, self.weight, _NOISE_SIGMA) + np.float32(1e-6)
        slope = np.maximum(slow_mean(slope, self.weight, _NOISE_SIGMA), 0)
        self.gain = self.weight * slope / (power * speckle_area(score * np.sqrt(self.weight / power)))
        self.information = self.gain * slope
        self._learn_ripple(self._bins(phase).ravel(), self.gain * score)

    def _learn_ripple(self, bins: Array, pull: Array) -> None:
        """Only a block that holds every phase can tell a ripple from the shape of its phase."""
        pulls, weights = (np.bincount(bins, each.ravel(), _BINS) for each in (pull, self.information))
        if weights.min() > weights.mean() / 4:
            waves = np.exp(2j * np.pi * np.outer(_HARMONICS, np.arange(_BINS)) / _BINS)
            found = 2 * waves.conj() @ (self.ripple + pulls / weights) / _BINS
            noise = 4 * (1 / weights).sum() / _BINS**2
            self.ripple = ((found * smoothstep(np.abs(found) ** 2 / noise, *_ATTESTED)) @ waves).real.astype(np.float32)

    def score(self, phase: Array) -> Score:
        return Score(self.gain * self._scores(self._residual(phase), self.modulus, self.sharpness)[0], self.information)
