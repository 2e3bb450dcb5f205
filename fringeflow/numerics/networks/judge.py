"""The judge: a small network that blends the estimates of a frame's fringes, and says how far to trust the result."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.angles import arctan2
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.resampling import upsampled
from fringeflow.numerics.networks.case import NEVER, Candidate, Case, first_opinion, judge_input
from fringeflow.numerics.networks.channels import RANDOM_VARIANCE, JudgeCoarse, JudgeFine
from fringeflow.numerics.networks.runtime import run_own

CORRECTION_UNIT = 0.2  # so that an untrained judge corrects little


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


def judge(case: Case) -> Verdict:
    outputs = run_own("judge", shape := case.image.shape, *judge_input(case))
    fine, coarse = JudgeFine(*outputs.fine), JudgeCoarse.of(outputs.coarse + first_opinion(case))
    by_field = Candidate(*zip(*case.candidates, strict=True))  # type: ignore[arg-type]

    def weights(logits: Array) -> Array:
        odds = np.exp(np.maximum(logits - logits.max(axis=0), NEVER))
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
