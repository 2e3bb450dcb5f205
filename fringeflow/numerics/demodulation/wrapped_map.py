"""One block of a noisy wrapped map: the network's prediction, refined by fitting the noisy pixels."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.demodulation.fit import LEAST_SIDE, START_STRIDE, fit_phase, with_knots_for
from fringeflow.numerics.demodulation.options import WRAPPED_PHASE
from fringeflow.numerics.demodulation.wrapped_likelihood import WrappedLikelihood
from fringeflow.numerics.kernels.angles import wrap
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import Comparison, confidence_of, smoothstep, weight_of_smoother
from fringeflow.numerics.kernels.extremes import opening
from fringeflow.numerics.kernels.smoothing import gaussian, slow_mean, zero_missing
from fringeflow.numerics.networks.channels import RANDOM_VARIANCE
from fringeflow.numerics.networks.filter_bank import weighted_phasor
from fringeflow.numerics.networks.wrapped import LIKELY_STEP
from fringeflow.numerics.unwrapping.flow import unwrap

_INSIDE = (0.1, 0.7)  # probabilities of lying on the part, over which a pixel comes to count
_SURELY_INSIDE = (0.5, 0.9)  # and over which its phase ceases to count as random
# A discontinuity is narrow and tall, and roughness is wide and low.
_COMPARISONS = (Comparison(2.0, 6.0), Comparison(5.0, 3.0), Comparison(14.0, 1.7))
_GROSS = 0.5  # radians; estimates further apart show other fringes, however unsure the network is
_LOST_DETAIL = 0.03  # of the squared difference from the network: detail too faint to tell from noise
_WIDEST_STEP = 21  # pixels over which a discontinuity raises the network's variance
_AT_STEP = 2.5  # times the usual variance
_SIDE = 2  # pixels to the side of a discontinuity, where the network is sure again
_QUIET = 0.3  # squared radians of noise, above which one pixel cannot tell its side
_USUAL_SIGMA = 8.0  # pixels over which the noise, and that difference, are taken


class WrappedFit(NamedTuple):
    phase: Array  # rad, wrapped
    confidence: Array  # the probability that it is within a radian, modulo 2π
    variance: Array  # rad²
    weight: Array  # for unwrapping, from 0 to 1: low at discontinuities too


@one_thread()
def fit_wrapped(
    noisy: Array, amplitude: Array | None, pilot: Array, variance: Array, part: Array, step: Array, ripple: float = 0.0
) -> WrappedFit:
    """The spline where it differs from the pilot by no more than their errors explain, and the pilot elsewhere.

    `noisy` and `pilot`, a filtered copy, are in radians, with NaN for no data; pixels count by `amplitude`. The pilot's
    `variance`, and the probabilities `part` and `step`, are those of `predict_wrapped`. `ripple` is the RMS of one
    that the instrument is known to leave; what the fit does not take out of it counts as error.
    """
    present = np.isfinite(noisy + pilot + variance)
    pilot, variance, part, step = (present * zero_missing(each) for each in (pilot, variance, part, step))
    predicted = _judged(pilot, variance, part, step)
    if min(noisy.shape) < LEAST_SIDE or predicted.confidence.sum() < LEAST_SIDE**2:
        return predicted._replace(variance=predicted.variance + np.float32(ripple**2))
    start = unwrap(np.where(present, pilot, np.nan), predicted.weight, stride=START_STRIDE)
    inside = smoothstep(part, *_INSIDE)
    likelihood = WrappedLikelihood(weighted_phasor(noisy, amplitude), inside * (1 - step))
    likelihood.learn(start := zero_missing(start))
    options = with_knots_for(start, likelihood.score(start), WRAPPED_PHASE)
    fitted = fit_phase(likelihood, start, variance, predicted.weight, options)

    pilot = _sharpened(noisy, pilot, variance)
    difference = wrap(fitted.phase - pilot)
    blend = inside * weight_of_smoother(difference, variance - fitted.variance, part, _COMPARISONS, _GROSS)
    lost = np.float32(_LOST_DETAIL) * slow_mean(difference**2, part, _USUAL_SIGMA)
    variance = blend * (np.minimum(fitted.variance, variance) + lost) + (1 - blend) * variance
    variance += blend * (1 - blend) * difference**2  # as in any mixture: either may be the right one
    found = _judged(wrap(pilot + blend * difference), variance, part, step)
    left = np.maximum(np.float32(ripple) - blend * likelihood.ripple.std(), 0)
    return found._replace(variance=found.variance + left**2)


def _sharpened(noisy: Array, pilot: Array, variance: Array) -> Array:
    """The network leaves a discontinuity a pixel soft. There, a pixel takes after the sure neighbours that are like
    its noisy value, as far as the noise is small enough for that value to tell the side.
    """
    noise = gaussian(2 - 2 * np.cos(noisy - pilot), _USUAL_SIGMA)
    usual_variance = opening(variance, _WIDEST_STEP)
    y, x = np.nonzero((variance > _AT_STEP * usual_variance) & (noise < _QUIET) & np.isfinite(noisy))
    down, across = np.indices((2 * _SIDE + 1,) * 2).reshape(2, -1, 1) - _SIDE
    near = np.clip(y + down, 0, len(pilot) - 1), np.clip(x + across, 0, pilot.shape[1] - 1)
    change, spread = wrap(pilot[near] - pilot[y, x]), noise[y, x] + np.float32(1e-4)
    odds = np.exp(np.maximum((np.cos(pilot[near] - noisy[y, x]) - 1) / spread, -30)) * np.isfinite(noisy[near])
    odds /= (variance[near] + np.float32(1e-6)) ** 2
    sharp = pilot.copy()
    sharp[y, x] += (odds * change).sum(axis=0) / odds.sum(axis=0) / 2
    return sharp


def _judged(phase: Array, variance: Array, part: Array, step: Array) -> WrappedFit:
    confidence = part * confidence_of(variance)
    variance = variance + (1 - part) ** 2 * RANDOM_VARIANCE * (1 - smoothstep(part, *_SURELY_INSIDE))
    weight = confidence / np.sqrt(1 + step / np.float32(LIKELY_STEP))
    return WrappedFit(phase, confidence, variance, weight)
