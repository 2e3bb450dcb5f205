"""The phase of one block of one frame: the network's prediction, refined by fitting the noisy pixels."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.demodulation.fit import LEAST_SIDE, PhaseFit, fit_phase
from fringeflow.numerics.demodulation.flaw_test import find_missed_flaws, weight_borne_out
from fringeflow.numerics.demodulation.intensity_likelihood import IntensityLikelihood
from fringeflow.numerics.demodulation.options import INTENSITIES
from fringeflow.numerics.demodulation.start import starting_phase
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep, weight_of_smoother
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.channels import RANDOM_VARIANCE
from fringeflow.numerics.networks.fringes import FringePrediction
from fringeflow.numerics.unwrapping.flow import wrap

_INSIDE = (0.1, 0.7)  # probabilities of lying on the part, over which a pixel comes to count
_FULL_WEIGHT = 0.1  # the confidence from which a pixel counts fully
_RIM_SIGMA = 3.0  # pixels: the rim of a part, which a lens blurs into the background
_SUPPORTED = (0.1, 0.4)  # mean weights within that, over which the fit comes to hold
_OVERRULED = (0.05, 0.4)  # blend weights of the fit, below which the phase is the start's, whose signs are less sure
_MEAN_SQUARED_SINE = 0.5  # turns the variance of a phase into that of its fringes
_LOST_DETAIL = 0.1  # of the network's variance: what the spline smoothed away, too faint to tell from noise


class FringeFit(NamedTuple):
    phase: Array  # rad, unwrapped, of either sign
    fringes: Array  # about -cos(phase), and less where neither estimate is sure
    model: Array  # the cleaned frame, in its own grey levels
    mean: Array  # the model's fundamental is mean - amplitude * cos(phase)
    amplitude: Array
    deviation: Array  # of the noise, times the speckle size: what a mean over many pixels feels
    part: Array  # the network's, widened to wherever the fit holds
    confidence: Array  # the network's, lowered where the pixels contradict the result
    variance: Array  # of the phase, in rad²


@one_thread()
def fit_fringes(image: Array, pilot: Array, prediction: FringePrediction) -> FringeFit:
    """Fit a smooth phase to the pixels, blend it with the prediction, and test the result for flaws that both missed.

    `image` and `pilot`, a cleaned copy of it, are in grey levels, with NaN for no data. With too few fringes to fit,
    the result is the prediction's, and its amplitude is zero.
    """
    present = np.isfinite(image + pilot + prediction.fringes)
    prediction = FringePrediction(*(np.where(present, plane, 0) for plane in prediction))
    weight = _pixel_weight(prediction)
    is_sure, is_sliver = weight * prediction.confidence > 0.5, min(image.shape) < LEAST_SIDE
    start = np.arccos(np.clip(-prediction.fringes, -1, 1)) if is_sliver else starting_phase(prediction)
    zero, unit = _grey_scale(pilot[is_sure]) if is_sure.sum() >= LEAST_SIDE**2 else (0, 0)
    if is_sliver or not unit:
        return _unfitted(start, pilot, prediction)

    image, pilot = (np.where(present, (each - zero) / unit, 0).astype(np.float32) for each in (image, pilot))
    likelihood = IntensityLikelihood(image, pilot, prediction.fringes, weight)
    fitted = fit_phase(likelihood, start, prediction.variance / _MEAN_SQUARED_SINE, weight, INTENSITIES)
    fit = _with_missed_flaws(_blended(likelihood, fitted, start, pilot, prediction), likelihood)
    grey_levels = {"model": zero + unit * fit.model, "mean": zero + unit * fit.mean}
    return fit._replace(**grey_levels, amplitude=unit * fit.amplitude, deviation=unit * fit.deviation)


def _pixel_weight(prediction: FringePrediction) -> Array:
    return smoothstep(prediction.part, *_INSIDE) * np.minimum(prediction.confidence / _FULL_WEIGHT, 1)


def _grey_scale(pilot: Array) -> tuple[float, float]:
    """The zero on which light is a factor, and a unit. Neither depends on the camera's offset or gain."""
    darkest, brightest = np.percentile(pilot, [1, 99]).tolist()
    zero = darkest - 0.1 * (brightest - darkest)
    return zero, brightest - zero


def _unfitted(start: Array, pilot: Array, prediction: FringePrediction) -> FringeFit:
    return FringeFit(
        phase=start,
        fringes=prediction.fringes,
        model=pilot,
        mean=pilot,
        amplitude=np.zeros_like(pilot),
        deviation=np.zeros_like(pilot),
        part=prediction.part,
        confidence=prediction.confidence,
        variance=_phase_variance(prediction, 0, 0),
    )


def _blended(
    likelihood: IntensityLikelihood, fitted: PhaseFit, start: Array, pilot: Array, prediction: FringePrediction
) -> FringeFit:
    """The fit where it differs from the network by no more than their errors explain, and the network elsewhere."""
    phase, (mean, amplitude) = fitted.phase, likelihood.fundamental()
    profile, _, noise = likelihood.expected(phase)
    to_fringes = -np.cos(phase) - prediction.fringes
    to_model = likelihood.illumination.dark + likelihood.contrast * profile - pilot
    excess = prediction.variance - _MEAN_SQUARED_SINE * fitted.variance
    inside = smoothstep(prediction.part, *_INSIDE) ** 2
    blend = _support(likelihood.weight) * weight_of_smoother(to_fringes, excess, inside)
    return FringeFit(
        phase=_towards(phase, start, likelihood.weight * (1 - smoothstep(blend, *_OVERRULED))),
        fringes=prediction.fringes + blend * to_fringes,
        model=pilot + likelihood.weight * weight_of_smoother(to_model / amplitude, excess, inside) * to_model,
        mean=mean,
        amplitude=amplitude,
        deviation=np.sqrt(noise * likelihood.area),
        part=np.maximum(prediction.part, blend),
        confidence=prediction.confidence,
        variance=_phase_variance(prediction, fitted.variance, blend),
    )


def _support(weight: Array) -> Array:
    """1 where the fit had pixels to go by, and on their rim."""
    return smoothstep(gaussian(weight, _RIM_SIGMA), *_SUPPORTED)


def _towards(phase: Array, other: Array, weight: Array) -> Array:
    """The short way round, since between phases that are cycles apart lie fringes that neither has."""
    difference = wrap(other - phase)
    return np.where(weight > 0.5, other - difference, phase) + weight * difference


def _phase_variance(prediction: FringePrediction, of_fit: Array | float, blend: Array | float) -> Array:
    """That of a mixture: with the probability `blend` the error is the fit's, and otherwise the network's.

    Off the part the phase is random. A mixture would weigh that by 1 - part, but the network is too modest about the
    part, and its phase is good well before it is sure: the fourth power is an empirical calibration.
    """
    of_network = prediction.variance / _MEAN_SQUARED_SINE
    on_part = blend * of_fit + (1 - blend + _LOST_DETAIL) * of_network
    return on_part + (1 - prediction.part) ** 4 * RANDOM_VARIANCE


def _with_missed_flaws(fit: FringeFit, likelihood: IntensityLikelihood) -> FringeFit:
    image = likelihood.image
    flaws = find_missed_flaws((image - fit.mean) / fit.amplitude, fit.phase, likelihood.weight * fit.confidence)
    change = -(np.exp(1j * fit.phase) * flaws.shift).real - fit.fringes
    drawn = flaws.weight * weight_borne_out(change, (image - fit.model) / fit.amplitude)
    return fit._replace(
        phase=fit.phase + drawn * np.angle(flaws.shift),
        fringes=fit.fringes + drawn * change,
        model=fit.model + fit.amplitude * drawn * change,
        confidence=fit.confidence * (1 - flaws.probability),
        variance=fit.variance + flaws.probability**2 * RANDOM_VARIANCE,
    )
