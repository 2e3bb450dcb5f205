"""One block at one scale: the network's prediction, a phase fit and a coarser scale, put before the judge."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.fit import LEAST_SIDE, START_STRIDE, fit_phase
from fringeflow.numerics.demodulation.flaw_test import FlawTest, PixelLikelihood
from fringeflow.numerics.demodulation.intensity_likelihood import IntensityLikelihood
from fringeflow.numerics.demodulation.options import INTENSITIES
from fringeflow.numerics.demodulation.start import starting_phase
from fringeflow.numerics.kernels.angles import angle_of
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.histograms import ranked
from fringeflow.numerics.kernels.resampling import bin_means, halved, upsampled
from fringeflow.numerics.kernels.smoothing import zero_missing
from fringeflow.numerics.networks.case import Candidate, Case, Evidence
from fringeflow.numerics.networks.channels import RANDOM_VARIANCE, FringePrediction
from fringeflow.numerics.networks.fringes import forward_pass
from fringeflow.numerics.networks.guide import guide_input
from fringeflow.numerics.networks.inputs import FringeInput
from fringeflow.numerics.networks.judge import judge
from fringeflow.numerics.unwrapping.flow import unwrap

_INSIDE = (0.1, 0.7)  # probabilities of lying on the part, over which a pixel comes to count
_FULL_WEIGHT = 0.1  # the confidence from which a pixel counts fully
_MEAN_SQUARED_SINE = 0.5  # turns the variance of a phase into that of its fringes
_LEAST_UNCERTAINTY = 1e-3  # rad
_SUREST_GUIDE = 0.015  # rad²: the network has learnt from its own guides, which are seldom surer
_BRIGHTEST = 20.0  # times the mean: off the part, the fitted light has no bound
_RIM = 2  # pixels that cubic interpolation reads


class Estimate(NamedTuple):
    """Every map is finite, also where there is no data."""

    phase: Array  # rad, unwrapped, of either sign
    fringes: Array  # about -cos(phase), and less where it is unsure; off the part they mean nothing
    model: Array  # the cleaned frame, in its own grey levels
    mean: Array  # the model's fundamental is mean - amplitude * cos(phase)
    amplitude: Array
    variance: Array  # of the phase, in rad², apart from its sign and 2π cycles
    confidence: Array  # the probability that `fringes` is reliable
    phase_confidence: Array  # and that the phase is within a radian, apart from its sign and 2π cycles
    part: Array
    fold: Array  # the probability that the sign is right on one side of here, and wrong on the other
    seen: Array  # the network's own confidence, at the finest scale that was worked
    time_averaged: Array  # these four are as in `FringePrediction`
    cos_2b: Array
    sin_2b: Array
    slope: Array


class Fundamental(NamedTuple):
    """The frame is about mean - amplitude * cos(phase), in the units of `Case.image`."""

    mean: Array
    amplitude: Array


def pixel_likelihood(image: Array, fundamental: Fundamental, phase: Array, weight: Array) -> PixelLikelihood:
    return PixelLikelihood((image - fundamental.mean) / (fundamental.amplitude + np.float32(1e-20)), phase, weight)


def flaw_test_of(estimate: Estimate, image: Array, weight: Array) -> FlawTest:
    """The estimate's phase, tested against those pixels that have `weight`."""
    pixels, fundamental = np.where(weight, image, estimate.mean), Fundamental(estimate.mean, estimate.amplitude)
    return pixel_likelihood(pixels, fundamental, estimate.phase, weight).test(estimate.phase)


def _as_guide(coarser: Estimate | None) -> Estimate | None:
    """None if it found no reliable fringes: it would round off the finer scale's ridges, and spoil its signs."""
    return coarser if coarser and (coarser.confidence > 0.5).any() else None


def guided_prediction(image: Array, shown: FringeInput, coarser: Estimate | None) -> FringePrediction:
    """The network's, with the coarser scale's estimate in place of its own for that scale."""
    if (guide := _as_guide(coarser)) is None or min(image.shape) < 4:
        return forward_pass(shown)
    small = Estimate(*map(halved, guide))
    down, across = np.gradient(small.phase)
    sine = np.sin(small.phase) * small.phase_confidence / (np.sqrt(down**2 + across**2) + np.float32(0.01))
    prediction = FringePrediction(
        fringes=small.fringes * small.part, clean=small.model, part=small.part, confidence=small.confidence,
        variance=np.minimum(small.variance + _SUREST_GUIDE, 1) * _MEAN_SQUARED_SINE, time_averaged=small.time_averaged,
        sine_y=sine * down, sine_x=sine * across, cos_2b=small.cos_2b, sin_2b=small.sin_2b, slope=2 * small.slope,
    )  # fmt: skip
    return forward_pass(shown, guide_input(halved(image), shown, prediction))


def _fitted(
    image: Array, prediction: FringePrediction, start: Array, shown: FringeInput
) -> tuple[Candidate, Fundamental] | None:
    """None if there are too few fringes to fit."""
    present, pilot = np.isfinite(image), prediction.clean
    weight = present * smoothstep(prediction.part, *_INSIDE) * np.minimum(prediction.confidence / _FULL_WEIGHT, 1)
    is_sure = weight * prediction.confidence > 0.5
    zero, unit = _grey_scale(pilot[is_sure]) if is_sure.sum() >= LEAST_SIDE**2 else (0, 0)
    if min(image.shape) < LEAST_SIDE or not unit:
        return None
    image, pilot = (np.where(present, (each - zero) / unit, 0).astype(np.float32) for each in (image, pilot))
    start = unwrap(start, present * prediction.confidence, stride=START_STRIDE)
    is_time_averaged = prediction.time_averaged[is_sure].mean() > 0.4
    likelihood = IntensityLikelihood(image, pilot, prediction.fringes, weight, start if is_time_averaged else None)
    phase, variance = fit_phase(likelihood, start, prediction.variance / _MEAN_SQUARED_SINE, weight, INTENSITIES)
    model = likelihood.illumination.dark + likelihood.contrast * likelihood.expected(phase).profile
    mean, amplitude = likelihood.fundamental()
    return (
        Candidate(phase, -np.cos(phase), shown.standard(zero + unit * model), _uncertainty(variance)),
        Fundamental(shown.standard(zero + unit * mean), unit * amplitude / shown.deviation),
    )


def _grey_scale(pilot: Array) -> tuple[float, float]:
    """The zero on which light is a factor, and a unit. Neither depends on the camera's offset or gain."""
    darkest, brightest = ranked(pilot, [len(pilot) // 100, len(pilot) - 1 - len(pilot) // 100]).tolist()
    zero = darkest - 0.1 * (brightest - darkest)
    return zero, brightest - zero


def _uncertainty(variance: Array) -> Array:
    return np.sqrt(np.clip(bin_means(variance), _LEAST_UNCERTAINTY**2, RANDOM_VARIANCE, dtype=np.float32))


def _fundamental(estimate: Estimate, shown: FringeInput) -> Fundamental:
    return Fundamental(shown.standard(estimate.mean), estimate.amplitude / shown.deviation)


def prepare_case(
    image: Array, shown: FringeInput, prediction: FringePrediction, coarser: Estimate | None, with_fit: bool
) -> tuple[Case, Fundamental]:
    """Make the estimates, and test the smooth ones against the pixels."""
    present, standard = np.isfinite(image), zero_missing(shown.standard(image))
    signs = (guide.phase, guide.phase_confidence * (1 - guide.fold)) if (guide := _as_guide(coarser)) else ()
    # The network draws fringes into the gaps too, and is not trained to doubt them.
    start = starting_phase(prediction._replace(confidence=present * prediction.confidence), *signs)
    variance = prediction.variance / _MEAN_SQUARED_SINE + (1 - prediction.part) * RANDOM_VARIANCE
    network = Candidate(start.phase, prediction.fringes, shown.standard(prediction.clean), _uncertainty(variance))
    nothing = np.zeros_like(network.uncertainty)
    fit = of_coarser = flawed = network._replace(uncertainty=nothing)
    fundamental = Fundamental(np.zeros_like(standard), np.ones_like(standard))
    told = dict.fromkeys(Evidence._fields, nothing) | dict.fromkeys(("speckle_area", "light"), nothing + 1)
    smooth: list[tuple[str, Candidate, Fundamental, Array]] = []
    if coarser:
        of_coarser = Candidate(
            coarser.phase, coarser.fringes, shown.standard(coarser.model), _uncertainty(coarser.variance)
        )
        smooth.append(("coarser", of_coarser, _fundamental(coarser, shown), present * coarser.confidence))
        for name in ("confidence", "phase_confidence", "part", "fold"):
            told[f"coarser_{name}"] = bin_means(getattr(coarser, name))
    if with_fit and (found := _fitted(image, prediction, start.phase, shown)):
        fit = found[0]
        smooth.append(("fit", *found, present * prediction.confidence))
    for name, candidate, fundamental, weight in smooth:  # the last one leads
        likelihood = pixel_likelihood(standard, fundamental, candidate.phase, weight)
        test = likelihood.test(candidate.phase)
        told[f"{name}_flaw_narrow"], told[f"{name}_flaw_wide"] = test.evidence()
        told[f"{name}_likelihood"] = bin_means(weight * (likelihood.of(candidate.phase) - likelihood.of(network.phase)))
        told["speckle_area"] = nothing + test.speckle_area
    if smooth:
        flawed = _shifted(candidate, fundamental, upsampled(test.expected_shift(), 2, image.shape))
        told |= _light_and_spread(*map(bin_means, (fundamental.amplitude * shown.deviation, candidate.phase, weight)))
    told |= {name: bin_means(getattr(prediction, name)) for name in ("confidence", "part", "time_averaged", "slope")}
    told |= {"amplitude": bin_means(fundamental.amplitude), "sign_evidence": bin_means(start.sign_evidence)}
    return Case(network, fit, of_coarser, flawed, standard, present, Evidence(**told)), fundamental


def _light_and_spread(amplitude: Array, phase: Array, weight: Array) -> dict[str, Array]:
    share = (weight := weight + np.float32(1e-6)) / weight.sum()
    spread = np.sqrt((share * (phase - (share * phase).sum()) ** 2).sum())
    light = amplitude / ((share * amplitude).sum() + np.float32(1e-30))
    return {"light": np.minimum(light, _BRIGHTEST), "spread": np.full_like(phase, spread)}


def _shifted(candidate: Candidate, fundamental: Fundamental, shift: Array) -> Candidate:
    fringes = np.sin(candidate.phase) * shift.imag - np.cos(candidate.phase) * shift.real
    model = candidate.model + fundamental.amplitude * (fringes + np.cos(candidate.phase))
    uncertainty = np.full_like(candidate.uncertainty, RANDOM_VARIANCE**0.5)
    return Candidate(candidate.phase + angle_of(shift), fringes, model, uncertainty)


def judged(
    case: Case, fundamental: Fundamental, shown: FringeInput, prediction: FringePrediction, coarser: Estimate | None
) -> Estimate:
    """The judge's verdict in the frame's own units. Its phase is still wrapped."""
    verdict = judge(case)._asdict()
    of_coarser = verdict.pop("coarser_weight")
    others = {name: getattr(prediction, name) for name in ("time_averaged", "cos_2b", "sin_2b", "slope")}
    others |= {"mean": shown.mean + shown.deviation * fundamental.mean}
    others |= {"amplitude": shown.deviation * fundamental.amplitude}
    if coarser:
        others = {name: own + of_coarser * (getattr(coarser, name) - own) for name, own in others.items()}
    verdict["model"] = shown.mean + shown.deviation * verdict["model"]
    return _continued(Estimate(**verdict, **others, seen=prediction.confidence), case.present)


def _continued(estimate: Estimate, present: Array) -> Estimate:
    """A little way into the gaps, from where a finer scale interpolates its rim; and with no confidence beyond."""
    if present.all():
        return estimate
    distance, nearest = ndimage.distance_transform_edt(~present, return_indices=True)
    maps = {name: each[tuple(nearest)] for name, each in estimate._asdict().items() if name != "phase"}
    for name in ("confidence", "phase_confidence", "part"):
        maps[name] *= (distance <= _RIM) & present.any()
    return estimate._replace(**maps)
