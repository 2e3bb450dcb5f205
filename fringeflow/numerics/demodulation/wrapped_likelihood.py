"""The likelihood of a wrapped map."""

import numpy as np

from fringeflow.numerics.demodulation.fit import Score
from fringeflow.numerics.filters.noise import speckle_area
from fringeflow.numerics.kernels.angles import CYCLE, angle_of
from fringeflow.numerics.kernels.compiling import Array, flat, loop_kernel
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.histograms import sums_by_label
from fringeflow.numerics.kernels.smoothing import slow_mean

_SHARPNESSES = (0.0, 0.2, 0.4, 0.6)  # of the wrapped Cauchy law; at 0 its score is the plain sine
_HARMONICS = np.arange(1, 5)  # of the ripple
_ATTESTED = (3, 9)  # times the power that noise would give a harmonic, over which it comes to be believed
_BINS = 32  # of a cycle, in which the ripple is measured; a power of two
_NOISE_SIGMA = 12.0  # pixels over which the noise's strength is averaged


@loop_kernel
def _bin(phase: Array, bins: Array) -> None:
    for at in range(len(phase)):
        bins[at] = np.int32(np.floor(phase[at] * np.float32(_BINS / CYCLE))) & np.int32(_BINS - 1)


def _scores(sine: Array, cosine: Array, modulus: Array, sharpness: float) -> Array:
    """From the residual's: the derivative of the log likelihood, up to a factor; and its own derivative."""
    scores = np.empty((2, *sine.shape), np.float32)
    _cauchy_scores(flat(sine), flat(cosine), flat(modulus), np.float32(sharpness), scores.reshape(2, -1))
    return scores


@loop_kernel
def _cauchy_scores(sine: Array, cosine: Array, modulus: Array, sharpness: np.float32, scores: Array) -> None:
    twice = sharpness + sharpness
    for at in range(len(sine)):
        inverse = np.float32(1) / (np.float32(1) + sharpness * sharpness - twice * cosine[at])
        scores[0, at] = modulus[at] * inverse * sine[at]
        scores[1, at] = modulus[at] * inverse * (cosine[at] - twice * sine[at] * sine[at] * inverse)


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
        _bin(flat(phase), (bins := np.empty(phase.shape, np.uint8)).ravel())
        return bins

    def _residual(self, phase: Array) -> tuple[Array, Array]:
        """Its sine and cosine."""
        residual = self.measured - phase
        if self.ripple.any():
            residual -= self.ripple.take(self._bins(phase))
        return np.sin(residual), np.cos(residual)

    def learn(self, phase: Array) -> None:
        sine, cosine = self._residual(phase)
        sample = flat(sine[::3, ::3]), flat(cosine[::3, ::3]), flat(self.modulus[::3, ::3] * self.weight[::3, ::3])
        trials = (_scores(*sample, each) for each in _SHARPNESSES)
        self.sharpness = _SHARPNESSES[np.argmax([slope.sum() ** 2 / (s @ s + 1e-12) for s, slope in trials])]
        score, slope = _scores(sine, cosine, self.modulus, self.sharpness)
        power = slow_mean(score * score, self.weight, _NOISE_SIGMA) + np.float32(1e-6)
        slope = np.maximum(slow_mean(slope, self.weight, _NOISE_SIGMA), 0)
        self.gain = self.weight * slope / (power * speckle_area(score * np.sqrt(self.weight / power)))
        self.information = self.gain * slope
        self._learn_ripple(self._bins(phase), self.gain * score)

    def _learn_ripple(self, bins: Array, pull: Array) -> None:
        """Only a block that holds every phase can tell a ripple from the shape of its phase."""
        pulls, weights = sums_by_label(bins, _BINS, pull, self.information)
        if weights.min() > weights.mean() / 4:
            waves = np.exp(2j * np.pi * np.outer(_HARMONICS, np.arange(_BINS)) / _BINS)
            found = 2 * waves.conj() @ (self.ripple + pulls / weights) / _BINS
            noise = 4 * (1 / weights).sum() / _BINS**2
            self.ripple = ((found * smoothstep(np.abs(found) ** 2 / noise, *_ATTESTED)) @ waves).real.astype(np.float32)

    def score(self, phase: Array) -> Score:
        return Score(self.gain * _scores(*self._residual(phase), self.modulus, self.sharpness)[0], self.information)
