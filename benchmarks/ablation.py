"""What is lost without each rule of the phase methods."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks import frames, maps, trust
from benchmarks.auto import score, whole_plate
from benchmarks.common import run, table
from benchmarks.phase import scores as phase_scores
from fringeflow.nodes import simulation
from fringeflow.nodes.scores import fringe_snr
from fringeflow.numerics.demodulation.options import INTENSITIES, WRAPPED_PHASE
from fringeflow.numerics.demodulation.reflections.trials import try_reflections

SEEDS = range(1000, 1006)


def _fringe_error(make: Callable[[int], dict[str, Any]]) -> Callable[[int], float]:
    return lambda seed: (
        10 ** (-score(frame := make(seed), run("auto", frame["noisy"], only=["filtered"])["filtered"]) / 20)
    )


def _flaw_lost(seed: int) -> float:
    return abs(1 - trust.flaw_kept(("blister", 14, 1, seed, 600))[0])


def _flaw_lost_with_confidence(seed: int) -> float:
    kept, confidence = trust.flaw_kept(("blister", 9, 1, seed))
    return abs(1 - kept) * confidence


def _bessel(seed: int) -> float:
    noisy, clean = simulation.time_average_speckle(18 * np.sin(frames.X / 81) * np.sin(frames.Y / 41), seed=seed)
    return 10 ** (-fringe_snr(run("auto", noisy, only=["filtered"])["filtered"], clean) / 20)


def _beyond_fold(make: Callable[[int], dict[str, Any]]) -> Callable[[int], float]:
    def loss(seed: int) -> float:
        found, truth = run("phase", (frame := make(seed))["noisy"]), frame["phase"]
        errors = (each - np.median(each) for each in (found["phase"] - truth, found["phase"] + truth))
        return float(min(((np.abs(each) > 1) * found["confidence"]).mean() for each in errors))

    return loss


def _wrong_sign(make: Callable[[int], dict[str, Any]]) -> Callable[[int], float]:
    def loss(seed: int) -> float:
        found = run("phase", (frame := make(seed))["noisy"], only=["phase"])["phase"]
        is_opposite = np.multiply(np.gradient(found), np.gradient(frame["phase"])).sum(axis=0) < 0
        return 0.5 - abs(0.5 - is_opposite[frame.get("part", ...)].mean())

    return loss


def _torn(seed: int) -> float:
    found = run("phase", frames.stiffened_panel(seed)["noisy"], only=["phase"])["phase"]
    return 1e3 * float(np.mean([(np.abs(np.diff(found, axis=axis)) > 2).mean() for axis in (0, 1)]))


def _spoilt_by_trials(seed: int) -> float:
    phase = frames.wavy_sheet(seed)["phase"][::16, ::16].astype(np.float32)
    found = try_reflections(phase, 0 * phase, 0.01 + 0.1 * np.cos(phase) ** 8, 0 * phase + 1).reflection
    return 0.5 - abs(found.signs.mean()) / 2 if found else 0


def _ripple(seed: int) -> maps.Map:
    clean = maps.smooth(seed)
    return clean._replace(noisy=clean.noisy + 0.15 * np.sin(2 * clean.phase))


def _low_step(seed: int) -> maps.Map:
    random = np.random.default_rng(seed)
    phase = 1.2 * (frames.turned(frames.X, frames.Y, random)[0] % 100 > 50)
    return maps.Map(phase + random.normal(0, 0.3, phase.shape), phase, np.ones(phase.shape, int), np.ones(phase.shape))


def _of_map(make: Callable[[int], maps.Map], what: str) -> Callable[[int], float]:
    def loss(seed: int) -> float:
        truth = make(seed)
        found = run("wrapped-phase", np.angle(np.exp(1j * truth.noisy)))
        is_trusted = found["confidence"] > 0.5 if what == "misled" else None
        is_wrong = np.abs(maps.errors(found["phase"], truth, is_trusted)) > np.pi
        return {
            "error": np.sqrt(np.mean(np.angle(np.exp(1j * (found["filtered"] - truth.phase)))[truth.parts > 0] ** 2)),
            "wrong order": is_wrong.mean(),
            "misled": (is_wrong * found["confidence"][truth.parts > 0]).mean(),
        }[what]

    return loss


# Each gives a loss for a seed: an RMS error over the fringes' or in radians, or a share.
TRIALS = {
    "error on whole plates": _fringe_error(whole_plate),
    "error on outlined parts": _fringe_error(frames.outlined_part),
    "error on wide fringes": _fringe_error(frames.wide_fringes),
    "error on time-averaged fringes": _bessel,
    "share lost of a small flaw, times the confidence": _flaw_lost_with_confidence,
    "share lost of a flaw in a large frame": _flaw_lost,
    "confidence in a wrong sign, beyond a hinge": _beyond_fold(frames.hinged_sheet),
    "confidence in a wrong order, beyond a slip": _beyond_fold(partial(frames.spoilt_plate, "slip")),
    "wrong sign on mirrors": _wrong_sign(frames.rippled_mirror),
    "wrong sign on clamped panels": _wrong_sign(frames.clamped_panel),
    "wrong sign on hinged sheets": _wrong_sign(frames.hinged_sheet),
    "wrong sign on wavy sheets": _wrong_sign(frames.wavy_sheet),
    "tears in a thousand pixels of stiffened panels": _torn,
    "true signs that a trial spoils": _spoilt_by_trials,
    "confidence in a wrong sign, on stiffened panels": _beyond_fold(frames.stiffened_panel),
    "wrong phase above 0.8, on wavy sheets": lambda seed: phase_scores(frames.wavy_sheet, seed)[-1],
    "error on smooth maps": _of_map(maps.smooth, "error"),
    "error on wide maps": _of_map(maps.wide, "error"),
    "error on maps with ripple": _of_map(_ripple, "error"),
    "error at a low step": _of_map(_low_step, "error"),
    "wrong order on terrain": _of_map(maps.terrain, "wrong order"),
    "confidence in a wrong order, on terrain": _of_map(maps.terrain, "misled"),
    "confidence in a wrong order, at a discontinuity": _of_map(maps.before_a_wall, "misled"),
}


class Rule(NamedTuple):
    name: str  # in fringeflow
    off: Any  # the value that switches it off
    trial: str


_ONE, _SCALES, _START, _SIGNS, _REFLECT = (
    f"numerics.demodulation.{each}"
    for each in ("one_frame", "coarse_to_fine", "start", "cell_signs", "reflections.trials")
)
_MAP, _DRAW, _FLOW = "numerics.demodulation.wrapped_map", "nodes.private.drawing", "numerics.unwrapping.flow"
_ALWAYS, _NEVER = (-2.0, -1.0), (1e8, 1e9)  # limits of a smoothstep
RULES = {
    "coarser scales": Rule(f"{_SCALES}.LEAST_SIDE", 10**6, "error on wide fringes"),
    "refining where the pixels disagree": Rule(
        f"{_SCALES}._FLAW_EVIDENCE", np.inf, "share lost of a flaw in a large frame"
    ),
    "refining where the coarser scale is unsure": Rule(f"{_SCALES}._SURE", 0, "error on outlined parts"),
    "refining dense fringes": Rule(f"{_SCALES}._DENSE_SLOPE", np.inf, "error on whole plates"),
    "the pixels' last word on flaws": Rule(
        "nodes.private.one_frame.with_missed_flaws",
        lambda _, found: found,
        "share lost of a small flaw, times the confidence",
    ),
    "widening its spots": Rule(
        "numerics.demodulation.missed_flaws._WIDENING", 1, "share lost of a small flaw, times the confidence"
    ),
    "the fit to intensities": Rule(f"{_ONE}._fitted", lambda *_: None, "error on whole plates"),
    "a smoothing parameter for each knot alone": Rule(
        f"{_ONE}.INTENSITIES", replace(INTENSITIES, smoothing_sigma=1), "error on whole plates"
    ),
    "the spline's second-order penalty": Rule(
        f"{_MAP}.WRAPPED_PHASE", replace(WRAPPED_PHASE, second_order_weight=0), "error on smooth maps"
    ),
    "the spline's oversmoothing": Rule(
        f"{_MAP}.WRAPPED_PHASE", replace(WRAPPED_PHASE, oversmoothing=1), "error on smooth maps"
    ),
    "signs from pairs of cells far apart": Rule("numerics.networks.signs.FAR", (), "wrong sign on wavy sheets"),
    "and from the coarser scale": Rule(f"{_SIGNS}._COARSER_ODDS", 0, "wrong sign on mirrors"),
    "a sign for each facet of a block": Rule(
        "numerics.unwrapping.block_facets._FACETS", 1, "tears in a thousand pixels of stiffened panels"
    ),
    "trying reflections": Rule(f"{_REFLECT}._TRIALS", 0, "wrong sign on clamped panels"),
    "but none that would tear the phase": Rule(f"{_REFLECT}._MOST_TORN", 2, "wrong sign on hinged sheets"),
    "but not if the spline cannot follow": Rule(f"{_REFLECT}._UNEXPLAINED", np.inf, "true signs that a trial spoils"),
    "judging them by the whole body too": Rule(f"{_REFLECT}._BY_BODY", (0, 1), "wrong sign on clamped panels"),
    "restoring rounded ridges": Rule(f"{_START}._RIDGE", 0, "error on wide fringes"),
    "low confidence where a reflection is about as simple": Rule(
        f"{_REFLECT}._MOVED", 2, "confidence in a wrong order, beyond a slip"
    ),
    "low confidence beyond a seam": Rule(
        "nodes.private.signs._with_seams", lambda *given: given[:2], "confidence in a wrong sign, on stiffened panels"
    ),
    "low confidence beyond a break": Rule(
        "numerics.networks.breaks._LOGIT_OFFSET", -30.0, "confidence in a wrong sign, beyond a hinge"
    ),
    "and beyond the judge's folds": Rule(
        "numerics.unwrapping.folds.opposite_sign_odds",
        lambda fold, _: lambda place: 0 * fold - 30,
        "wrong phase above 0.8, on wavy sheets",
    ),
    "low confidence beyond a strip that the network cannot read": Rule(
        "nodes.private.one_frame._WIDEST_STRIP", 1, "confidence in a wrong order, beyond a slip"
    ),
    "drawing even fringes": Rule(f"{_DRAW}._FEWEST_SURE", _NEVER, "error on outlined parts"),
    "but not if they are few": Rule(f"{_DRAW}._FEWEST_FRINGES", _ALWAYS, "error on wide fringes"),
    "nor if they are time-averaged": Rule(f"{_DRAW}._BESSEL", _NEVER, "error on time-averaged fringes"),
    "the fit to wrapped phase": Rule(f"{_MAP}.LEAST_SIDE", 10**4, "error on smooth maps"),
    "its wider knots": Rule(f"{_MAP}.with_knots_for", lambda *given: given[-1], "error on wide maps"),
    "its ripple": Rule("numerics.demodulation.wrapped_likelihood._ATTESTED", (1e30, 2e30), "error on maps with ripple"),
    "its Cauchy noise": Rule("numerics.demodulation.wrapped_likelihood._SHARPNESSES", (0.0,), "error on smooth maps"),
    "sharpening discontinuities": Rule(f"{_MAP}._QUIET", 0, "error at a low step"),
    "cheap cuts where the network sees a step": Rule(
        f"{_MAP}.LIKELY_STEP", 1e9, "confidence in a wrong order, on terrain"
    ),
    "and in the direction that it sees": Rule(f"{_FLOW}.Arcs.leaning", lambda arcs, *_: arcs, "wrong order on terrain"),
    "cheap cuts where the slope kinks": Rule("numerics.unwrapping.quality._KINK", 1e9, "wrong order on terrain"),
    "following the local slope": Rule(f"{_FLOW}._local_slope", np.zeros_like, "wrong order on terrain"),
    "low confidence behind a discontinuity": Rule(
        "numerics.unwrapping.regions._AT_DISCONTINUITY", 0, "confidence in a wrong order, at a discontinuity"
    ),
    "behind a weak border": Rule(
        "numerics.unwrapping.ambiguity._MARGIN", (-2e9, -1e9), "confidence in a wrong order, at a discontinuity"
    ),
    "near a cut": Rule(
        "numerics.unwrapping.ambiguity.ambiguity_near_cuts",
        lambda phase, _: 0 * phase,
        "confidence in a wrong order, on terrain",
    ),
}


@cache
def loss(trial: str, seed: int, rule: str | None = None) -> float:
    with patch(f"fringeflow.{RULES[rule].name}", RULES[rule].off) if rule else nullcontext():
        return float(TRIALS[trial](seed))


def losses(rule: str) -> np.ndarray:
    """With the rule and without it, for each seed."""
    return np.array([[loss(RULES[rule].trial, seed, off) for seed in SEEDS] for off in (None, rule)])


def measure() -> str:
    with ProcessPoolExecutor(2) as pool:
        found = dict(zip(RULES, pool.map(losses, RULES), strict=True))
    rows = [
        (rule, RULES[rule].trial, *(f"{mean:.3g}" for mean in each.mean(axis=1)), SEEDS[np.diff(each, axis=0).argmax()])
        for rule, each in found.items()
    ]
    return table(("rule", "measured by", "with it", "without", "seed of its greatest gain"), rows)
