"""Refining what the network sees in one block, by fitting a smooth phase to the noisy pixels."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import ramp, share_of_smoother
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.fringes import Sight
from fringeflow.numerics.networks.wrapped import RANDOM_VARIANCE
from fringeflow.numerics.phase.fringe_model import FringeModel
from fringeflow.numerics.phase.missed_flaws import find_missed_flaws, share_borne_out
from fringeflow.numerics.phase.phase_start import starting_phase
from fringeflow.numerics.phase.splines import Surface
from fringeflow.numerics.phase.unwrapping import wrap

_ROUNDS, _STEPS_A_ROUND = 6, 3  # the levels and the noise are learnt once a round
_LEAST_SIDE = 16  # pixels: two knots
_REACH = 3.0  # pixels: the rim of a part, which a lens blurs into the ground
_OVERRULED = (0.05, 0.4)  # shares of the fit below which the phase is the start's, whose signs are less sure
_INSIDE = (0.1, 0.7)  # chances of lying on the part, over which a pixel comes to count
_FULL_WEIGHT = 0.1  # the confidence from which a pixel counts fully
_BEST_START = 0.01  # squared radians: the start is never trusted beyond this
_REACHED = (0.1, 0.4)  # mean weights within that reach, over which the fit comes to hold
_MEAN_SQUARED_SINE = 0.5  # turns the variance of a phase into that of its fringes
_UNSEEN = 0.1  # of the network's variance: detail that the spline smoothed away, too faint to tell from noise
_START_AREA = 60.0  # pixels over which the network's errors are alike


class FringeFit(NamedTuple):
    phase: Array
    fringes: Array  # about -cos(phase), and less where neither estimate is sure
    model: Array  # the cleaned frame, in its own grey levels
    mean: Array  # the model's fundamental is mean - amplitude * cos(phase)
    amplitude: Array
    deviation: Array  # of the noise, times its grain: what a mean over many pixels feels
    part: Array  # the network's, widened to wherever the fit holds
    confidence: Array  # the network's, lowered where the pixels contradict the result
    variance: Array  # of the phase


def _grey_scale(pilot: Array) -> tuple[float, float]:
    """The zero on which light is a factor, and a unit. Neither depends on the camera's offset or gain."""
    darkest, brightest = np.percentile(pilot, [1, 99]).tolist()
    zero = darkest - 0.1 * (brightest - darkest)
    return zero, brightest - zero


def _fitted_surface(model: FringeModel, start: Array, start_variance: Array) -> Surface:
    surface = Surface.near(start, model.weight / (_START_AREA * (start_variance + np.float32(_BEST_START))))
    for _ in range(_ROUNDS):
        model.learn(surface.values())
        for _ in range(_STEPS_A_ROUND):
            model.step_phase(surface)
    return surface


def _phase_variance(sight: Sight, fitted: Array | float, share: Array | float) -> Array:
    unfitted = sight.variance / _MEAN_SQUARED_SINE
    return share * fitted + (1 - share + _UNSEEN) * unfitted + (1 - sight.part) ** 4 * RANDOM_VARIANCE


def _towards(phase: Array, other: Array, share: Array) -> Array:
    """The short way round, since between phases of different order lie fringes that neither has."""
    difference = wrap(other - phase)
    return np.where(share > 0.5, other - difference, phase) + share * difference


def _blended(model: FringeModel, surface: Surface, start: Array, pilot: Array, sight: Sight) -> FringeFit:
    """The fit where it differs from the network by no more than their errors explain, and the network elsewhere."""
    phase, (mean, amplitude) = surface.values(), model.fundamental()
    profile, _, noise = model.expected(phase)
    to_fringes, to_greys = -np.cos(phase) - sight.fringes, model.levels.dark + model.contrast * profile - pilot
    excess, inside = sight.variance - _MEAN_SQUARED_SINE * surface.variance(), ramp(sight.part, *_INSIDE) ** 2
    share = ramp(gaussian(model.weight, _REACH), *_REACHED) * share_of_smoother(to_fringes, excess, inside)
    return FringeFit(
        phase=_towards(phase, start, model.weight * (1 - ramp(share, *_OVERRULED))),
        fringes=sight.fringes + share * to_fringes,
        model=pilot + model.weight * share_of_smoother(to_greys / amplitude, excess, inside) * to_greys,
        mean=mean,
        amplitude=amplitude,
        deviation=np.sqrt(noise * model.area),
        part=np.maximum(sight.part, share),
        confidence=sight.confidence,
        variance=_phase_variance(sight, surface.variance(), share),
    )


def _with_missed_flaws(fit: FringeFit, model: FringeModel) -> FringeFit:
    flaws = find_missed_flaws((model.image - fit.mean) / fit.amplitude, fit.phase, model.weight * fit.confidence)
    change = -(np.exp(1j * fit.phase) * flaws.shift).real - fit.fringes
    share = flaws.share * share_borne_out(change, (model.image - fit.model) / fit.amplitude)
    return fit._replace(
        phase=fit.phase + share * np.angle(flaws.shift),
        fringes=fit.fringes + share * change,
        model=fit.model + fit.amplitude * share * change,
        confidence=fit.confidence * (1 - flaws.chance),
        variance=fit.variance + flaws.chance**2 * RANDOM_VARIANCE,
    )


@one_thread()
def fit_fringes(image: Array, pilot: Array, sight: Sight) -> FringeFit:
    """`pilot` is a cleaned copy of the image. With too few fringes to fit, the amplitude is zero."""
    present, blank = np.isfinite(image + pilot + sight.fringes), np.zeros_like(image)
    sight = Sight(*(np.where(present, plane, 0) for plane in sight))
    weight = ramp(sight.part, *_INSIDE) * np.minimum(sight.confidence / _FULL_WEIGHT, 1)
    is_sure, is_sliver = weight * sight.confidence > 0.5, min(image.shape) < _LEAST_SIDE
    start = np.arccos(np.clip(-sight.fringes, -1, 1)) if is_sliver else starting_phase(sight)
    zero, unit = _grey_scale(pilot[is_sure]) if is_sure.sum() >= _LEAST_SIDE**2 else (0, 0)
    if is_sliver or not unit:
        variance = _phase_variance(sight, 0, 0)
        return FringeFit(start, sight.fringes, pilot, pilot, blank, blank, sight.part, sight.confidence, variance)

    image, pilot = (np.where(present, (each - zero) / unit, 0).astype(np.float32) for each in (image, pilot))
    model = FringeModel(image, pilot, sight.fringes, weight)
    surface = _fitted_surface(model, start, sight.variance / _MEAN_SQUARED_SINE)
    fit = _with_missed_flaws(_blended(model, surface, start, pilot, sight), model)
    greys = {"model": zero + unit * fit.model, "mean": zero + unit * fit.mean}
    return fit._replace(**greys, amplitude=unit * fit.amplitude, deviation=unit * fit.deviation)
