"""Refining what the network sees in one block of a wrapped map, by fitting a smooth phase to the noisy pixels.

    measured = phase + ripple(phase) + noise

The ripple is a few harmonics, as miscalibrated steps leave. The noise follows a wrapped Cauchy law, since speckle gives
many nearly right pixels and some wild ones. Its sharpness is the block's own, and its strength varies slowly.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.filters.noise import grain_area
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import ramp
from fringeflow.numerics.kernels.smoothing import gaussian, slow_mean, zero_missing
from fringeflow.numerics.networks.filter_bank import weighted_phasor
from fringeflow.numerics.networks.wrapped import RANDOM_VARIANCE, WrappedSight
from fringeflow.numerics.phase.splines import Surface
from fringeflow.numerics.phase.unwrapping import TURN, unwrap, wrap

_ROUNDS, _STEPS_A_ROUND = 3, 2  # the ripple and the noise are learnt once a round
_LEAST_SIDE = 16  # pixels: two knots
_SHARPNESSES = (0.0, 0.2, 0.4, 0.6)  # of the wrapped Cauchy law; at 0 its score is the plain sine
_HARMONICS = np.arange(1, 5)
_BINS = 32  # of a turn, in which the ripple is measured
_NOISE_REACH = 12.0  # pixels
_BEST_START = 0.003  # squared radians: the start is never trusted beyond this
_START_AREA = 30.0  # pixels over which the network's errors are alike
_COMPARISONS = ((2.0, 6.0), (5.0, 3.0), (14.0, 1.7))  # a reach in pixels, and how far chance lifts a mean square there
_WIDEST_STEP = 21  # pixels over which a step raises the network's variance
_AT_STEP = 2.5  # times the usual variance
_SIDE = 2  # pixels to the side of a step, where the network is sure again
_QUIET = 0.3  # squared radians of noise, above which one pixel cannot tell its side
_GROSS = 0.5  # radians; estimates further apart show other fringes, however unsure the network is
_UNSEEN = 0.03  # of the network's variance: detail that the spline smoothed away, too faint to tell from noise
_SOUND_ERROR = 1.0  # radians
_STEP = 0.03  # the chance of a step that halves the cost of a cut
_LINE_REACH, _USUAL_REACH = 0.8, 8.0  # pixels over which the misfit is taken: on a line, and round it
_STRAY = 3.0  # times the usual misfit, which halves a pixel's weight
_LEAST_MISFIT = 0.02  # that of an error of 0.2 rad, which hides no cliff


class WrappedFit(NamedTuple):
    phase: Array
    confidence: Array
    variance: Array
    weight: Array


class _Noise:
    """The ripple and the noise, learnt about a phase. `weight`, from 0 to 1, says where that phase can hold."""

    def __init__(self, phasor: Array, weight: Array) -> None:
        self.measured, self.modulus, self.weight = np.angle(phasor), np.abs(phasor), weight
        self.ripple, self.sharpness = np.zeros(_BINS, np.float32), 0.0

    def _bins(self, phase: Array) -> Array:
        return np.floor(phase * (_BINS / TURN)).astype(np.intp) % _BINS

    def _scores(self, residual: Array, modulus: Array, sharpness: float) -> tuple[Array, Array]:
        """The derivative of the log likelihood, up to a factor; and its own derivative."""
        sine, cosine = np.sin(residual), np.cos(residual)
        inverse = 1 / (1 + sharpness**2 - 2 * sharpness * cosine)
        return modulus * sine * inverse, modulus * inverse * (cosine - 2 * sharpness * sine * sine * inverse)

    def _residual(self, phase: Array) -> Array:
        return self.measured - phase - self.ripple[self._bins(phase)]

    def learn(self, phase: Array) -> None:
        residual, modulus = self._residual(phase), self.modulus * self.weight
        trials = (self._scores(residual[::3, ::3], modulus[::3, ::3], each) for each in _SHARPNESSES)
        self.sharpness = _SHARPNESSES[np.argmax([slope.sum() ** 2 / ((s * s).sum() + 1e-12) for s, slope in trials])]
        score, slope = self._scores(residual, self.modulus, self.sharpness)
        power = slow_mean(score * score, self.weight, _NOISE_REACH) + np.float32(1e-6)
        slope = np.maximum(slow_mean(slope, self.weight, _NOISE_REACH), 0)
        self.gain = self.weight * slope / (power * grain_area(score * np.sqrt(self.weight / power)))
        self.information = self.gain * slope
        self._learn_ripple(self._bins(phase).ravel(), self.gain * score)

    def _learn_ripple(self, bins: Array, pull: Array) -> None:
        """Only a block that holds every phase can tell a ripple from the shape of its phase."""
        pulls, weights = (np.bincount(bins, each.ravel(), _BINS) for each in (pull, self.information))
        if weights.min() > weights.mean() / 4:
            waves = np.exp(2j * np.pi * np.outer(_HARMONICS, np.arange(_BINS)) / _BINS)
            found = 2 * waves.conj() @ (self.ripple + pulls / weights) / _BINS
            noise = 4 * (1 / weights).sum() / _BINS**2
            self.ripple = ((found * ramp(np.abs(found) ** 2 / noise, 3, 9)) @ waves).real.astype(np.float32)

    def step(self, surface: Surface) -> None:
        score = self._scores(self._residual(surface.values()), self.modulus, self.sharpness)[0]
        surface.step(self.information, self.gain * score)
        surface.adapt()


def _share_of_spline(difference: Array, excess_variance: Array, weight: Array) -> Array:
    """As `estimates.share_of_smoother`, at several reaches: a step is narrow and tall, and roughness wide and low."""
    share = np.ones_like(difference)
    for reach, slack in _COMPARISONS:
        found, excess, total = (gaussian(weight * each, reach) for each in (difference**2, excess_variance, 1))
        share = np.minimum(share, np.clip(slack * excess, 0, _GROSS**2 * total) / (found + np.float32(1e-9)))
    return share**2


def _sharpened(noisy: Array, pilot: Array, variance: Array, usual_variance: Array) -> Array:
    """The network leaves a step a pixel soft. There, a pixel takes after those sure neighbours that are like its own
    noisy value, as far as the noise is small enough for that value to tell the side.
    """
    noise = gaussian(2 - 2 * np.cos(noisy - pilot), _USUAL_REACH)
    y, x = np.nonzero((variance > _AT_STEP * usual_variance) & (noise < _QUIET) & np.isfinite(noisy))
    down, across = np.indices((2 * _SIDE + 1,) * 2).reshape(2, -1, 1) - _SIDE
    near = np.clip(y + down, 0, len(pilot) - 1), np.clip(x + across, 0, pilot.shape[1] - 1)
    change, spread = wrap(pilot[near] - pilot[y, x]), noise[y, x] + np.float32(1e-4)
    odds = np.exp(np.maximum((np.cos(pilot[near] - noisy[y, x]) - 1) / spread, -30)) * np.isfinite(noisy[near])
    odds /= (variance[near] + np.float32(1e-6)) ** 2
    sharp = pilot.copy()
    sharp[y, x] += (odds * change).sum(axis=0) / odds.sum(axis=0) / 2
    return sharp


def _agreement(noisy: Array, phase: Array) -> Array:
    """Low along lines where the pixels stray from the phase far more than nearby: a cliff that the filter missed."""
    misfit = 1 - np.cos(noisy - phase)
    usual = gaussian(np.minimum(misfit, _STRAY * gaussian(misfit, _USUAL_REACH)), _USUAL_REACH)
    return zero_missing(1 / (1 + (gaussian(misfit, _LINE_REACH) / (_STRAY * usual + np.float32(_LEAST_MISFIT))) ** 2))


def _judged(noisy: Array, phase: Array, variance: Array, part: Array, step: Array) -> WrappedFit:
    confidence = part * (1 - np.exp(-np.minimum(_SOUND_ERROR**2 / (2 * variance + np.float32(1e-9)), 30)))
    variance = variance + (1 - part) ** 2 * RANDOM_VARIANCE * (1 - ramp(part, 0.5, 0.9))
    weight = confidence * _agreement(noisy, phase) / np.sqrt(1 + step / np.float32(_STEP))
    return WrappedFit(phase, confidence, variance, weight)


@one_thread()
def refine(noisy: Array, amplitude: Array | None, pilot: Array, sight: WrappedSight) -> WrappedFit:
    """The spline where it differs from the pilot by no more than their errors explain, and the pilot elsewhere."""
    present = np.isfinite(noisy + pilot + sight.variance)
    pilot, variance, part, step = (present * zero_missing(each) for each in (pilot, *sight[2:]))
    seen = _judged(noisy, pilot, variance, part, step)
    if min(noisy.shape) < _LEAST_SIDE or seen.confidence.sum() < _LEAST_SIDE**2:
        return seen
    start = unwrap(np.where(present, pilot, np.nan), seen.weight)
    surface = Surface.near(zero_missing(start), seen.weight / (_START_AREA * (variance + np.float32(_BEST_START))))
    noise = _Noise(weighted_phasor(noisy, amplitude), ramp(part, 0.1, 0.7) * (1 - step))
    for _ in range(_ROUNDS):
        noise.learn(surface.values())
        for _ in range(_STEPS_A_ROUND):
            noise.step(surface)
    usual = ndimage.grey_opening(variance, _WIDEST_STEP)
    pilot = _sharpened(noisy, pilot, variance, usual)
    difference, fitted = wrap(surface.values() - pilot), surface.variance()
    # Along a step the network's variance is no noise that a spline could remove, so narrow ridges of it do not count.
    share = ramp(part, 0.1, 0.7) * _share_of_spline(difference, usual - fitted, part)
    blended = share * (np.minimum(fitted, variance) + _UNSEEN * variance) + (1 - share) * variance
    return _judged(noisy, wrap(pilot + share * difference), blended, part, step)
