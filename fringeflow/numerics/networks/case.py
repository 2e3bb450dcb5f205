"""What the judge is told of one block at one scale, and the planes that it sees of that."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.angles import wrap
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.logarithms import arcsinh, scaled_log
from fringeflow.numerics.kernels.resampling import bin_means
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.channels import JudgeCoarse
from fringeflow.numerics.networks.inputs import STRIDE, stacked

PIXEL_PLANES, BIN_PLANES = 12, 32
NEVER = -30.0  # the logit of an estimate that was not made
_EVIDENCE_GAIN = 0.375  # gives the sign network's log odds the quantiles of the votes that the judge learnt from
_FOLD_LOGIT = -4.0  # folds are rare


class Candidate(NamedTuple):
    phase: Array  # rad
    fringes: Array  # about -cos(phase)
    model: Array  # the cleaned frame, in the units of `Case.image`
    uncertainty: Array  # of the phase, in rad, by its own account, on bins; 0 if this estimate was not made


class Evidence(NamedTuple):
    """On bins of 2 x 2 pixels."""

    amplitude: Array  # of the fringes, in the units of `Case.image`
    light: Array  # the same in grey levels, over its mean on the fringes
    spread: Array  # of the unwrapped phase, in rad: few fringes cannot be told from uneven light
    speckle_area: Array  # pixels
    confidence: Array  # the network's
    part: Array
    time_averaged: Array
    slope: Array
    sign_evidence: Array  # for the signs of `Case.network` against their opposites, between neighbours
    coarser_confidence: Array
    coarser_phase_confidence: Array
    coarser_part: Array
    coarser_fold: Array
    fit_likelihood: Array  # of a pixel, over the network's, in nats
    coarser_likelihood: Array
    fit_flaw_narrow: Array  # the flaw test's evidence, in nats
    fit_flaw_wide: Array
    coarser_flaw_narrow: Array
    coarser_flaw_wide: Array


class Case(NamedTuple):
    """An estimate that was not made has the network's maps."""

    network: Candidate
    fit: Candidate
    coarser: Candidate
    flawed: Candidate  # the fit, or else the coarser one, shifted as the flaw test suggests
    image: Array  # against its wide local mean and deviation
    present: Array
    evidence: Evidence

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self.network, self.fit, self.coarser, self.flawed


def _logit(chance: Array) -> Array:
    return scaled_log((chance + np.float32(1e-3)) / (np.float32(1.001) - chance), 0)


def _gradient(phase: Array) -> tuple[Array, Array]:
    steps = np.zeros((2, *phase.shape), np.float32)
    np.subtract(phase[1:], phase[:-1], out=steps[0, :-1])
    np.subtract(phase[:, 1:], phase[:, :-1], out=steps[1, :, :-1])
    return bin_means(wrap(steps[0])), bin_means(wrap(steps[1]))


def _length(down: Array, across: Array) -> Array:
    return np.sqrt(down * down + across * across)


def _onward(gradient: tuple[Array, Array], sigma: float) -> Array:
    """1 where the slope keeps its direction, and -1 where it turns back."""
    mean_length = gaussian(_length(*gradient), sigma) + np.float32(1e-4)
    return 2 * _length(*(gaussian(each, sigma) for each in gradient)) / mean_length - 1


def _pixel_planes(case: Case) -> list[Array]:
    network, fit, coarser, flawed, image, present, _ = case
    planes = [arcsinh(image), arcsinh(image - network.model, 2), arcsinh(network.model, 2), network.fringes]
    planes += [arcsinh(other.model - network.model, 8) / 2 for other in (fit, coarser)]
    for first, second in ((fit, network), (coarser, network), (fit, coarser)):
        planes += [arcsinh(first.fringes - second.fringes, 12) / 2]
    return [*planes, arcsinh(flawed.fringes - network.fringes, 4) / 2, fit.fringes * fit.fringes, present]


def _bin_planes(case: Case) -> list[Array]:
    network, fit, coarser, _, image, _, told = case
    planes = [scaled_log(gaussian(bin_means((image - network.model) ** 2), 2), 1e-4, 1 / 4, 0.5)]
    planes += [scaled_log(told.amplitude, 0.01), scaled_log(told.light, 0.02, 2), scaled_log(told.spread, 0.2, 1, -1)]
    planes += [scaled_log(told.speckle_area, 0, 1 / 2), told.time_averaged, scaled_log(told.slope, 0.01, 1 / 2, 1)]
    gradients = [_gradient(each.phase) for each in (network, fit, coarser)]
    planes += [scaled_log(_length(*each), 0.005, 1 / 2, 1) for each in gradients]
    planes += [_onward(gradients[0], 3), _onward(gradients[1], 7), told.sign_evidence * _EVIDENCE_GAIN]
    planes += [scaled_log(network.uncertainty, 0.01, 1, 1.5), fit.uncertainty > 0]
    planes += [(each.uncertainty > 0) * scaled_log(each.uncertainty, 0.003, 1 / 2, 1.2) for each in (fit, coarser)]
    for first, second in ((fit, network), (coarser, network), (fit, coarser)):
        planes += [scaled_log(bin_means(wrap(first.phase - second.phase) ** 2), 3e-4, 1 / 3, 1.5)]
    chances = (told.confidence, told.part, told.coarser_confidence, told.coarser_phase_confidence, told.coarser_part)
    planes += [_logit(each) / 4 for each in (*chances, told.coarser_fold)]
    per_speckle = 10 / np.sqrt(told.speckle_area)
    planes += [arcsinh(per_speckle * gaussian(each, 1)) for each in (told.fit_likelihood, told.coarser_likelihood)]
    flaws = (told.fit_flaw_narrow, told.fit_flaw_wide, told.coarser_flaw_narrow, told.coarser_flaw_wide)
    return planes + [arcsinh(each, 1 / 3) for each in flaws]


def judge_input(case: Case) -> tuple[Array, Array]:
    """For the pixels, and for the bins. Each plane is of about unit size, and none depends on the phase's sign."""
    return (
        stacked(_pixel_planes(case), case.present, STRIDE // 2),
        stacked(_bin_planes(case), bin_means(case.present) > 0, STRIDE // 4),
    )


def first_opinion(case: Case) -> Array:
    """The planes of `JudgeCoarse` before any training: weights by the estimates' own errors, and the surer chances."""
    told, errors = case.evidence, [each.uncertainty for each in case.candidates]
    weights = [np.where(each > 0, scaled_log(each, 0.01, -1), np.float32(NEVER)) for each in errors]
    reliable = _logit(np.maximum(told.confidence, told.coarser_confidence))
    part = _logit(np.maximum(told.part, told.coarser_part))
    opinion = JudgeCoarse(
        log_variance=[-2 * np.maximum(weights[0], weights[2])], reliable_logit=[reliable], phase_logit=[reliable],
        part_logit=[part], fold_logit=[np.full_like(part, _FOLD_LOGIT)],
        fringe_weights=weights, phase_weights=weights, model_weights=weights,
    )  # fmt: skip
    return np.concatenate(opinion)
