"""The break network: where a finished phase may pass from right to wrong, by its sign or by whole cycles.

It sees a binned copy of the whole frame, and nothing that depends on the phase's overall sign or cycle.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from fringeflow.numerics.kernels.angles import CYCLE
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.logarithms import arcsinh, scaled_log
from fringeflow.numerics.kernels.resampling import upsampled
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.inputs import STRIDE, stacked
from fringeflow.numerics.networks.runtime import run_own

BREAK_PLANES = 36
_LOGIT_OFFSET, _HARM_OFFSET = -3.0, 2.0  # breaks are rare, and harm most of what lies beyond
# It is too sure on frames unlike those of training (Guo et al. 2017). On the benchmarks' development frames, this takes
# a third off the wrong phase above a confidence of 0.8. It moves no border across even odds.
_TEMPERATURE = 1 / 0.6
_WIDEST_BIN = 8.0  # pixels; it has learnt from none that are wider
_FLAT = np.float32(0.01)  # rad a bin, below which the phase has no direction
_NEAR, _WIDE = 1.5, 5.0  # sigmas in bins


class BinnedPhase(NamedTuple):
    """Means over the pixels that have data. Most are as in `Estimate`, after any reflection."""

    side: Array  # of a bin, in pixels
    present: Array  # the share of them that have data
    phase: Array
    confidence: Array
    seam: Array
    judged_fold: Array  # before the trials of reflections
    judged_confidence: Array  # before the test for flaws
    seen: Array
    part: Array
    frequency: Array  # the fringe network's
    amplitude: Array
    residual: Array  # the frame less its model, in amplitudes
    squared_residual: Array
    residual_by_cosine: Array  # of the phase
    residual_by_sine: Array
    weight: Array  # the confidence, had blocks not disagreed. The last two are means by it
    uncertainty: Array
    fold: Array

    def mean(self, plane: Array) -> float:
        """Over the reliable phase."""
        return float(np.average(plane, weights=self.confidence + 1e-6 * self.present + 1e-12))

    def spread(self) -> float:
        return self.mean((self.phase - self.mean(self.phase)) ** 2) ** 0.5


class Breaks(NamedTuple):
    """For each bin, as NumPy or torch arrays."""

    place: Any  # the log odds that a break runs through it
    vote: Any  # the log odds that it gives any border through it, for being a break
    say: Any  # the weight of that vote: much of a break may not show, as where it follows a fringe's ridge
    harm: Any  # the log odds that its phase is wrong if it lies beyond a break; just beyond a fold, it is not

    @classmethod
    def of(cls, fine: Any, upsampled: Any, arrays: ModuleType = np) -> "Breaks":
        """From the network's planes, with the coarse ones at full size."""
        place, vote, say = upsampled
        say = arrays.exp(10 * arrays.tanh(say / 10))
        return cls(place + _LOGIT_OFFSET, 2 * vote + _LOGIT_OFFSET, say, fine[0] + _HARM_OFFSET)


def _logit(chance: Array) -> Array:
    chance = np.clip(chance, 0, 1)
    return scaled_log((chance + np.float32(2e-3)) / (np.float32(1.002) - chance), 0, 1 / 3)


def _derivative(plane: Array, present: Array) -> Array:
    """Downwards: a central difference, or a one-sided one beside a gap or the border."""
    (total, count), is_pair = np.zeros((2, *plane.shape), np.float32), present[1:] & present[:-1]
    for end in (np.s_[1:], np.s_[:-1]):
        total[end] += is_pair * np.diff(plane, axis=0)
        count[end] += is_pair
    return total / np.maximum(count, 1)


def _gradient(plane: Array, present: Array) -> tuple[Array, Array]:
    return _derivative(plane, present), _derivative(plane.T, present.T).T


def _of_shape(phase: Array, down: Array, across: Array, present: Array) -> list[Array]:
    """The fringes where bins resolve them, the slope, how it bends, and where it turns back or dips."""
    slope = np.hypot(down, across)
    y, x = down / (slope + _FLAT), across / (slope + _FLAT)
    cosine, sine = np.exp(-np.minimum(slope * slope / 4, 20)) * np.array([np.cos(phase), np.sin(phase)])
    (yy, yx), (xy, xx) = _gradient(down, present), _gradient(across, present)
    bend = np.sqrt(yy * yy + xx * xx + (yx + xy) ** 2 / 2)
    planes = [cosine, sine * y, sine * x, 2 * sine * sine - 1, x * x - y * y, 2 * x * y]
    planes += [scaled_log(slope, 0.01, 0.8, 1), scaled_log(bend, 1e-3, 0.7, 2.5), arcsinh(sine * (yy + xx), 30) / 2]
    for sigma in (_NEAR, _WIDE):
        usual = gaussian(slope, sigma) + np.float32(1e-3)
        onward = np.hypot(gaussian(down, sigma), gaussian(across, sigma)) / usual
        planes += [scaled_log(1 - np.minimum(onward, 1), 0.003, 0.5, 1.5)]
    return [*planes, arcsinh(slope * gaussian(present, _WIDE) / usual - 1, 8) / 2]


def _of_pixels(binned: BinnedPhase, down: Array, across: Array, present: Array) -> list[Array]:
    """The light, and where the pixels disagree with the phase: by their frequency, noise, mean, contrast or shift."""
    slope, amplitude = np.hypot(down, across) + _FLAT, np.abs(binned.amplitude)
    noise = gaussian(binned.squared_residual, 4) / (gaussian(present, 4) + np.float32(1e-6)) + np.float32(1e-4)
    planes = [scaled_log(np.minimum(amplitude / (binned.mean(amplitude) + 1e-30), 20), 0.02, 2)]
    planes += [arcsinh(np.log((CYCLE * np.abs(binned.frequency) * binned.side + 2 * _FLAT) / (slope + _FLAT)), 3)]
    planes += [scaled_log(noise, 0, 0.5, 1), scaled_log(binned.squared_residual / noise, 0.05, 1.5)]
    shifts = (binned.residual_by_sine * each / slope for each in (down, across))
    gain = binned.side / np.sqrt(noise)
    return planes + [arcsinh(gain * each, 0.7) for each in (binned.residual, binned.residual_by_cosine, *shifts)]


def _of_frame(binned: BinnedPhase, down: Array, across: Array) -> list[Any]:
    """Numbers. A frame with many lobes, or one that has gone wrong elsewhere, is the likelier to hide a break."""
    slope = np.hypot(down, across)
    is_torn = slope > gaussian(slope, _NEAR) + np.pi / 4
    turns = np.hypot(gaussian(down, _NEAR), gaussian(across, _NEAR)) < gaussian(slope, _NEAR) / 2
    shares = (np.abs(binned.seam), is_torn, turns, np.abs(binned.judged_fold))
    of_size = np.log(np.minimum(binned.side, _WIDEST_BIN)) - 1.3, np.log(binned.spread() + 0.2) - 1.5
    return [*of_size, *(np.log(binned.mean(each) + 3e-4) / 1.5 + 3.5 for each in shares)]


def break_input(binned: BinnedPhase) -> list[Array]:
    """Each plane is of about unit size."""
    present = binned.present > 0
    gradient = _gradient(binned.phase, present)
    planes = _of_shape(binned.phase, *gradient, present)
    planes += [_logit(each) for each in (binned.confidence, binned.judged_confidence, binned.seen, binned.part)]
    planes += [_logit(binned.fold) + 1, _logit(binned.judged_fold) + 1, 3 * np.sqrt(np.abs(binned.seam))]
    planes += [scaled_log(binned.uncertainty, 0.01, 1, 1.5), *_of_pixels(binned, *gradient, present)]
    return [*planes, *_of_frame(binned, *gradient), binned.present, present]


def predict_breaks(binned: BinnedPhase) -> Breaks:
    shape, planes = binned.phase.shape, stacked(break_input(binned), binned.present > 0, STRIDE // 2)
    fine, coarse = run_own("breaks", shape, planes)
    found = Breaks.of(fine, upsampled(coarse, 2, shape))
    return found._replace(vote=found.vote / _TEMPERATURE)
