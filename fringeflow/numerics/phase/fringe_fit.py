"""Refining what the network sees in one block, by fitting a smooth phase to the noisy pixels."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import ramp, share_of_smoother
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.fringes import Sight
from fringeflow.numerics.phase.fringe_model import FringeModel
from fringeflow.numerics.phase.missed_flaws import find_missed_flaws
from fringeflow.numerics.phase.phase_start import starting_phase
from fringeflow.numerics.phase.splines import Surface

_ROUNDS, _STEPS_A_ROUND = 3, 3  # the levels and the noise are learnt once a round
_LEAST_SIDE = 16  # pixels: two knots
_REACH = 3.0  # pixels: the rim of a part, which a lens blurs into the ground
_OVERRULED = (0.05, 0.4)  # shares of the fit below which the phase is the start's, whose signs are less sure
_INSIDE = (0.2, 0.9)  # chances of lying on the part, over which a pixel comes to count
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


def _grey_scale(pilot: Array) -> tuple[float, float]:
    """The zero on which light is a factor, and a unit. Neither depends on the camera's offset or gain."""
    darkest, brightest = np.percentile(pilot, [1, 99]).tolist()
    zero = darkest - 0.1 * (brightest - darkest)
    return zero, brightest - zero


@one_thread()
def fit_fringes(image: Array, pilot: Array, sight: Sight) -> FringeFit:
    """`pilot` is a cleaned copy of the image. With too few fringes to fit, the amplitude is zero."""
    present, blank = np.isfinite(image + pilot + sight.fringes), np.zeros_like(image)
    sight = Sight(*(np.where(present, plane, 0) for plane in sight))
    is_sure = sight.confidence > 0.5
    start = starting_phase(sight) if min(image.shape) >= _LEAST_SIDE else np.arccos(-sight.fringes)
    zero, unit = _grey_scale(pilot[is_sure]) if is_sure.sum() >= _LEAST_SIDE**2 else (0, 0)
    if min(image.shape) < _LEAST_SIDE or not unit:
        return FringeFit(start, sight.fringes, pilot, pilot, blank, blank, sight.part, sight.confidence)

    scaled, scaled_pilot = (np.where(present, (each - zero) / unit, 0).astype(np.float32) for each in (image, pilot))
    inside = ramp(sight.part, *_INSIDE)
    weight = inside * np.minimum(3 * sight.confidence, 1)
    model = FringeModel(scaled, scaled_pilot, sight.fringes, weight)
    surface = Surface.near(start, weight / (_START_AREA * (2 * sight.variance + np.float32(0.01))))
    for _ in range(_ROUNDS):
        model.learn(surface.values())
        for _ in range(_STEPS_A_ROUND):
            model.step_phase(surface)

    phase, (mean, amplitude) = surface.values(), model.fundamental()
    profile, _, noise = model.expected(phase)
    fringes, greys = -np.cos(phase), model.levels.dark + model.contrast * profile
    # A phase error of variance v gives the fringes v / 2 in the mean. The fit holds a little past its own pixels.
    excess, reach = sight.variance - surface.variance() / 2, ramp(gaussian(weight, _REACH), 0.1, 0.4)
    share = reach * share_of_smoother(fringes - sight.fringes, excess, inside**2)
    grey_share = weight * share_of_smoother((greys - scaled_pilot) / amplitude, excess, inside**2)
    fringes = sight.fringes + share * (fringes - sight.fringes)
    phase = phase + weight * (1 - ramp(share, *_OVERRULED)) * (start - phase)

    flaws = find_missed_flaws((scaled - mean) / amplitude, phase, weight * sight.confidence)
    restored = flaws.chance * (-(np.exp(1j * phase) * flaws.shift).real - fringes)
    return FringeFit(
        phase=phase + flaws.chance * np.angle(flaws.shift),
        fringes=fringes + restored,
        model=pilot + unit * (grey_share * (greys - scaled_pilot) + amplitude * restored),
        mean=zero + unit * mean,
        amplitude=unit * amplitude,
        deviation=unit * np.sqrt(noise * model.area),
        part=np.maximum(sight.part, share),
        confidence=sight.confidence * (1 - flaws.chance),
    )
