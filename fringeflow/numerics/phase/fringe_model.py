"""Finding the most probable smooth phase for one block of a noisy fringe image."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.phase import rivals
from fringeflow.numerics.phase.fringe_fit import POLISH, Fit, slow_mean
from fringeflow.numerics.phase.model_tests import judge, plausibility
from fringeflow.numerics.phase.splines import Surface

_MOST_UNFOLDINGS = 4
_MARGINS = (30.0, 11.0, 4.0)  # a high one suits wide fringes and a low one small details
_MAX_PERIOD, _MAX_LOCAL_PERIOD = 200, 56
_UNLIT = 0.06  # of the brightest fringes
_LOCAL_LIGHT = 10.0


class FringeFit(NamedTuple):
    phase: Array
    model: Array
    mean: Array  # the model's fundamental is mean - amplitude * cos(phase)
    amplitude: Array
    deviation: Array  # of the noise, times its grain: what a mean over many pixels feels
    is_fringed: Array  # 0 to 1: whether the fit looks like fringes at all
    soundness: Array  # 0 to 1: how well the data bear the fit out


def _search(fit: Fit) -> tuple[Fit, Surface]:
    ((phase, reliability),) = fit.rough_phases(_MARGINS[1:2])
    surface = Surface.near(phase, reliability / fit.area)
    fit.improve(surface, 7, learn=True)
    for start in fit.rough_phases(_MARGINS):
        fit.challenge(surface, *start)
        fit.improve(surface, 2, learn=True)
    for rounds in (_MOST_UNFOLDINGS, 0):
        fit.challenge(surface, rivals.folded(surface.values()), fit.present)
        fit.improve(surface, 4, learn=True)
        for _ in range(rounds):
            before, (fit, surface) = surface, fit.unfolded(surface)
            if surface is before:
                break
    if dented := rivals.dented(surface, *fit.fringes()):
        fit.improve(dented, POLISH)
        surface = dented if fit.advantage(surface, dented, fit).sum() > rivals.DENT_COST else surface
    return fit, surface


def _fit_in_light(image: Array, pilot: Array, present: Array, zero: float, light: Array, max_period: int) -> FringeFit:
    """Fit (image - zero) / light, and give the result in the image's own grey levels."""
    scaled, scaled_pilot = (np.where(present, (part - zero) / light, 0).astype(np.float32) for part in (image, pilot))
    first = Fit(scaled, scaled_pilot, present)
    pilot_area = first.area
    fit, surface = _search(first)
    phase, dark, span = surface.values(), fit.levels.dark, fit.levels.bright - fit.levels.dark
    model, _, variance = fit.expected(phase)
    # A wrong model counts its own misfit as noise, so the noise that it is judged by comes from the pilot.
    excess = slow_mean((scaled - scaled_pilot) ** 2 / variance, fit.present, 12)
    deviation = np.sqrt(variance * np.minimum(1.15 * excess, 1) * min(fit.area, 1.3 * pilot_area))
    is_fringed = plausibility(surface, fit.levels.bright, present, max_period)
    level, swing = fit.fundamental()
    mean, amplitude = zero + light * (dark + span * level), swing * light * span
    model, deviation = zero + light * model, light * deviation
    soundness = judge(image, pilot, -np.cos(phase), model, amplitude, deviation, is_fringed)[1]
    return FringeFit(phase, model, mean, amplitude, deviation, is_fringed, np.nan_to_num(soundness))


@one_thread()
def fit_fringes(image: Array, pilot: Array) -> FringeFit:
    """The amplitude is zero if the block has too little data, or the pilot shows nothing."""
    blank, present = np.zeros_like(image), np.isfinite(image) & np.isfinite(pilot)
    if min(image.shape) < 16 or present.sum() < 256:
        return FringeFit(blank, pilot, pilot, blank, blank, blank, blank)
    low, high = np.percentile(pilot[present], [0.5, 99.5]).tolist()
    if high - low <= 1e-5 * max(abs(low), abs(high)):
        return FringeFit(blank, pilot, pilot, blank, blank, blank, blank)
    # Light is a factor on (image - zero). So fringes about zero get a background, and a high pedestal is taken off.
    zero = 1.5 * low if low < -0.2 * (high - low) else max(0.0, low - 2 * (high - low))
    best = _fit_in_light(image, pilot, present, zero, blank + (high - zero), _MAX_PERIOD)
    light = np.nan_to_num(gaussian(pilot, _LOCAL_LIGHT) - zero) / (high - zero)
    lit, share = present & (light > _UNLIT), best.soundness[present].mean()
    if share < 0.9 and 256 <= lit.sum() < 0.95 * present.sum():
        # At an object's edge the light changes too fast. Its local mean will do instead, if the fringes are narrow.
        other = _fit_in_light(
            image, pilot, lit, zero, 1.5 * (high - zero) * np.maximum(light, _UNLIT), _MAX_LOCAL_PERIOD
        )
        best = other if other.soundness[present].mean() > share + 0.03 else best
    return best
