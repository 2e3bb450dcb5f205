"""The judge: a small network that blends the estimates of a frame's fringes, and says how far to trust the result."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.angles import arctan2, wrap
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.logarithms import arcsinh, scaled_log
from fringeflow.numerics.kernels.smoothing import binned, gaussian
from fringeflow.numerics.networks.channels import RANDOM_VARIANCE, JudgeCoarse, JudgeFine
from fringeflow.numerics.networks.inputs import STRIDE, stacked, upsampled
from fringeflow.numerics.networks.runtime import run_own

PLANES = 40
CORRECTION_UNIT = 0.2  # so that an untrained judge corrects little
_FOLD_LOGIT = -4.0  # folds are rare
_NEVER = -30.0  # the logit of an estimate that was not made


class Candidate(NamedTuple):
    phase: Array  # rad
    fringes: Array  # about -cos(phase)
    model: Array  # the cleaned frame, in the units of `Evidence.image`
    uncertainty: Array  # of the phase, in rad, by its own account; 0 if this estimate was not made


class Evidence(NamedTuple):
    image: Array  # against its wide local mean and deviation
    present: Array
    amplitude: Array  # of the fringes, in the same units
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
    fit_likelihood: Array  # of each pixel, over the network's, in nats
    coarser_likelihood: Array
    fit_flaw_narrow: Array  # the flaw test's evidence, in nats
    fit_flaw_wide: Array
    coarser_flaw_narrow: Array
    coarser_flaw_wide: Array


class Case(NamedTuple):
    """All that the judge is told. An estimate that was not made has the network's maps."""

    network: Candidate
    fit: Candidate
    coarser: Candidate
    flawed: Candidate  # the fit, or else the coarser one, shifted as the flaw test suggests
    evidence: Evidence

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self.network, self.fit, self.coarser, self.flawed


class Verdict(NamedTuple):
    phase: Array  # rad, wrapped
    fringes: Array
    model: Array
    variance: Array  # of the phase, in rad²
    confidence: Array
    phase_confidence: Array
    part: Array
    fold: Array
    coarser_weight: Array  # in the phase


def _logit(chance: Array) -> Array:
    return scaled_log((chance + np.float32(1e-3)) / (np.float32(1.001) - chance), 0)


def _log_slope(phase: Array) -> Array:
    gradient = np.zeros((2, *phase.shape), np.float32)
    np.subtract(phase[1:], phase[:-1], out=gradient[0, :-1])
    np.subtract(phase[:, 1:], phase[:, :-1], out=gradient[1, :, :-1])
    down, across = wrap(gradient)
    return scaled_log(down * down + across * across, 1e-4, 1 / 4, 1)


def judge_input(case: Case) -> Array:
    """Each plane is of about unit size, and none depends on the overall sign of the phase."""
    network, fit, coarser, flawed, told = case
    residual = told.image - network.model
    planes = [arcsinh(told.image), arcsinh(residual, 2), scaled_log(gaussian(residual**2, 4), 1e-4, 1 / 4, 0.5)]
    planes += [scaled_log(told.amplitude, 0.01), scaled_log(told.speckle_area, 0, 1 / 2), told.time_averaged]
    planes += [network.fringes, scaled_log(network.uncertainty, 0.01, 1, 1.5), scaled_log(told.slope, 0.01, 1 / 2, 1)]
    planes += [_log_slope(network.phase), told.sign_evidence / 2]
    for other in (fit, coarser):
        is_made = other.uncertainty > 0
        planes += [is_made, is_made * scaled_log(other.uncertainty, 0.003, 1 / 2, 1.2), _log_slope(other.phase)]
        planes += [arcsinh(other.model - network.model, 8) / 2]
    for first, second in ((fit, network), (coarser, network), (fit, coarser)):
        planes += [arcsinh(first.fringes - second.fringes, 12) / 2]
        planes += [scaled_log(wrap(first.phase - second.phase) ** 2, 1e-3, 1 / 3, 1.5)]
    planes += [arcsinh(flawed.fringes - network.fringes, 4) / 2]
    chances = (told.confidence, told.part, told.coarser_confidence, told.coarser_phase_confidence, told.coarser_part)
    planes += [_logit(each) / 4 for each in (*chances, told.coarser_fold)]
    per_speckle = 10 / np.sqrt(told.speckle_area)
    planes += [arcsinh(per_speckle * gaussian(each, 2)) for each in (told.fit_likelihood, told.coarser_likelihood)]
    flaws = (told.fit_flaw_narrow, told.fit_flaw_wide, told.coarser_flaw_narrow, told.coarser_flaw_wide)
    planes += [arcsinh(each, 1 / 3) for each in flaws]
    planes += [arcsinh(network.model, 2), told.present]
    return stacked(planes, told.present, STRIDE // 2)


def first_opinion(case: Case) -> Array:
    """The planes of `JudgeCoarse` before any training: weights by the estimates' own errors, and the surer chances."""
    told, count = case.evidence, binned(np.ones_like(case.evidence.image), 2)

    def small(plane: Array) -> Array:
        return binned(plane, 2) / count

    errors = [small(each.uncertainty) for each in case.candidates]
    weights = [np.where(each > 0, scaled_log(each, 0.01, -1), np.float32(_NEVER)) for each in errors]
    reliable = _logit(small(np.maximum(told.confidence, told.coarser_confidence)))
    part = _logit(small(np.maximum(told.part, told.coarser_part)))
    opinion = JudgeCoarse(
        log_variance=[-2 * np.maximum(weights[0], weights[2])], reliable_logit=[reliable], phase_logit=[reliable],
        part_logit=[part], fold_logit=[np.full_like(part, _FOLD_LOGIT)],
        fringe_weights=weights, phase_weights=weights, model_weights=weights,
    )  # fmt: skip
    return np.concatenate(opinion)


def judge(case: Case) -> Verdict:
    outputs = run_own("judge", shape := case.evidence.image.shape, judge_input(case))
    fine, coarse = JudgeFine(*outputs.fine), JudgeCoarse.of(outputs.coarse + first_opinion(case))
    by_field = Candidate(*zip(*case.candidates, strict=True))  # type: ignore[arg-type]

    def weights(logits: Array) -> Array:
        odds = np.exp(np.maximum(logits - logits.max(axis=0), _NEVER))
        return upsampled(odds / odds.sum(axis=0), 2, shape)

    def blend(weight: Array, planes: Array) -> Array:
        return np.einsum("kij,kij->ij", weight, planes)

    def chance(logit: Array) -> Array:
        return upsampled(probability(logit[0]), 2, shape)

    def corrected_blend(logits: Array, planes: Array, correction: Array) -> Array:
        weight = weights(logits)
        return blend(weight, planes) + weight[0] * CORRECTION_UNIT * correction

    of_phase = weights(coarse.phase_weights)
    return Verdict(
        phase=arctan2(blend(of_phase, np.sin(by_field.phase)), blend(of_phase, np.cos(by_field.phase))),
        fringes=np.clip(corrected_blend(coarse.fringe_weights, by_field.fringes, fine.fringes), -1, 1),
        model=corrected_blend(coarse.model_weights, by_field.model, fine.model),
        variance=upsampled(np.exp(np.minimum(coarse.log_variance[0], np.log(np.float32(RANDOM_VARIANCE)))), 2, shape),
        confidence=chance(coarse.reliable_logit),
        phase_confidence=chance(coarse.phase_logit),
        part=chance(coarse.part_logit),
        fold=chance(coarse.fold_logit),
        coarser_weight=of_phase[2],
    )
