"""Trying the opposite sign on some regions of a frame, and choosing by how simple the whole then is.

Signs are first chosen between neighbours. Where the slope turns back along a wide ridge, that may carry the phase on
through it, and leave a few tears where the ridge ends. Only a fit of the whole sees that the reflection is simpler.
All maps here are small, binned copies.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.reflections.description import BinnedFringes
from fringeflow.numerics.demodulation.reflections.facets import Facets
from fringeflow.numerics.demodulation.reflections.whole_body import WholeBody
from fringeflow.numerics.kernels.angles import CYCLE, wrap
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.unwrapping import folds

_LEAST_BINS = 12  # along a side: a few knots
_TRIALS, _UNLIKE = 3, 0.01  # reflections that a spline is fitted to, and the share of the frame by which they differ
# The log odds that a reflection is right have a term weight * asinh(gain / unit) for each fit. The weights are twice
# those of a logistic regression on simulated frames: that lowers the log loss on tidy ones, and costs none on others.
_BY_SPLINE, _BY_BODY, _AGAINST_CHANGE = (0.84, 20.0), (1.36, 0.2), 0.64
_BY_BORDER = 9.0  # the weight of its mean odds, which stand in for the spline when the trials are chosen
# The body may choose a sign, but it is only a prior, and takes no doubt away. The spline also sees the pixels.
_DECISIVE = 50.0  # nats by which the spline does; dirt and a misjudged light give a wrong reflection up to about 30
# The log odds that its lesser gains are right, on simulated frames: even at so many nats, 1 for so many more, at most.
_EVEN_GAIN, _GAIN_A_LOG_ODDS, _MOST_LOG_ODDS = 8.0, 10.0, 1.0
_UNEXPLAINED = 0.25  # half a cosine's variance; a spline that leaves more cannot follow the frame, nor judge it
_MOST_TORN = 0.43  # of `_tear`, which is 0 along a ridge, and 1/2 along a line that ignores the fringes
_MOVED = 0.3  # the share of a region that stays over a radian away, unless the fit has undone its reflection


class Reflection(NamedTuple):
    """For each bin. Its phase becomes sign * phase + 2π cycles; but near a border the fit knows better."""

    signs: Array
    cycles: Array
    fitted: Array  # rad
    distance: Array  # from the other side of the border, in bins


class Trials(NamedTuple):
    reflection: Reflection | None  # None unless one is likelier than the signs as they are
    fold: Array  # the least probability of one, along the borders of reflections that do about as well


class _Trial(NamedTuple):
    is_turned: Array  # of each bin
    fitted: Array
    nats: float  # of the spline's description
    misfit: float  # of the whole body

    def log_odds_over(self, other: "_Trial") -> float:
        evidence = _evidence(other.nats - self.nats, *_BY_SPLINE) + _evidence(other.misfit - self.misfit, *_BY_BODY)
        return float(evidence) - _AGAINST_CHANGE * (int(self.is_turned.any()) - int(other.is_turned.any()))


def _evidence(gain: Array | float, weight: float, unit: float) -> Array:
    """Dirt and a misjudged light can give a wrong reflection a large gain, so that counts by its logarithm."""
    return weight * np.arcsinh(gain / unit)


def _distance(is_turned: Array) -> Array:
    """Of each bin from the other side of the border."""
    return ndimage.distance_transform_edt(is_turned) + ndimage.distance_transform_edt(~is_turned)


def _border(is_turned: Array) -> Array:
    """The bins that touch the other side, if only at a corner."""
    return ndimage.maximum_filter(is_turned, 3) != ndimage.minimum_filter(is_turned, 3)


def _tear(is_turned: Array, phase: Array, fold: Array, weight: Array) -> float:
    """How far a reflection would tear a phase that was whole. It is continuous only along a fringe's ridge.

    Neither fit can tell: to both, the two leaves of a hinge are far simpler as one plane.
    """
    return float(np.average(np.sin(phase) ** 2 * (1 - fold), weights=_border(is_turned) * weight + 1e-9))


def _promising(facets: Facets, body: WholeBody, candidates: list[Array]) -> list[tuple[Array, float]]:
    """The few sets that are worth a spline's fit, each with the whole body's misfit. The empty set comes first."""
    sets = np.unique([np.zeros_like(facets.shares), *candidates], axis=0)
    misfits = np.array([body.misfit(1 - 2 * each) for each in sets])
    promise, kept = _evidence(misfits[0] - misfits, *_BY_BODY) + _BY_BORDER * facets.mean_odds(sets), [0]
    for number in np.argsort(-promise):
        if (facets.lesser(np.abs(sets[kept] - sets[number])) @ facets.shares).min() >= _UNLIKE:
            kept.append(number)
    return [(sets[number], misfits[number]) for number in kept[: 1 + _TRIALS]]


def _separate_gains(sets: list[Array], log_odds: list[float]) -> tuple[Array, ...]:
    """The best two sets that share nothing and are each likelier turned, if any: a frame may have two wrong regions."""
    gaining = [sets[number] for number in np.argsort(log_odds)[::-1] if log_odds[number] > 0]
    return next((pair for pair in combinations(gaining, 2) if not pair[0] @ pair[1]), ())


def _reflected(phase: Array, is_turned: Array, weight: Array) -> Array:
    """In the ridge that is nearest its border."""
    ridge = np.rint(np.average(phase, weights=(_distance(is_turned) == 1) * weight + 1e-9) / np.pi)
    return np.where(is_turned, np.float32(CYCLE * ridge) - phase, phase)


def _along(is_turned: Array, log_odds: float) -> Array:
    """The probability of a fold along the border that leaves these odds on the opposite sign beyond it."""
    return _border(is_turned) * np.float32(folds.fold_leaving(log_odds))


def _rival_folds(trials: list[_Trial], chosen: _Trial, weight: Array) -> Array:
    fold, shortest = np.zeros_like(chosen.fitted), min(trials[0].nats, chosen.nats)
    for trial in trials:
        differs, has_moved = trial.is_turned != chosen.is_turned, np.abs(wrap(trial.fitted - chosen.fitted)) > 1
        if (weight * differs * has_moved).sum() > _MOVED * (weight * differs).sum():
            by_spline = min((shortest - trial.nats - _EVEN_GAIN) / _GAIN_A_LOG_ODDS, _MOST_LOG_ODDS)
            fold = np.maximum(fold, _along(differs, max(trial.log_odds_over(chosen), by_spline)))
    return fold


def _former_doubt(fold: Array, weight: Array, is_turned: Array) -> float:
    """The log odds that the region had the opposite sign, before any trial."""
    log_odds = folds.opposite_sign_odds(fold, weight)(~is_turned)
    return float(np.median(log_odds[is_turned & (weight >= min(0.5, weight[is_turned].max()))]))


def try_reflections(phase: Array, residual: Array, fold: Array, weight: Array) -> Trials:
    """`phase` is unwrapped, in radians, and `residual` is what the pixels add to its cosine.

    `fold` is the judge's probability, and `weight` runs from 0 to 1.
    """
    untried = Trials(None, np.zeros_like(phase))
    if min(phase.shape) < _LEAST_BINS:
        return untried
    facets = Facets(phase, folds.scaled_odds(fold), weight)
    body = WholeBody(phase, weight, facets.labels)
    whole = [
        each for each in facets.candidates(body) if _tear(each[facets.labels] > 0, phase, fold, weight) < _MOST_TORN
    ]
    if len(promising := _promising(facets, body, whole)) < 2:
        return untried
    fringes = BinnedFringes(phase, residual, weight)

    def tried(misfit: float, *sets: Array) -> _Trial:
        start = phase
        for each in sets:
            start = _reflected(start, each[facets.labels] > 0, weight)
        return _Trial(np.max(sets, axis=0)[facets.labels] > 0, *fringes.described_from(start), misfit)

    trials = [tried(misfit, turned) for turned, misfit in promising]
    if both := _separate_gains([turned for turned, _ in promising], [each.log_odds_over(trials[0]) for each in trials]):
        trials.append(tried(body.misfit(1 - 2 * np.maximum(*both)), *both))
    left = (np.average((np.cos(each.fitted) - np.cos(phase)) ** 2, weights=weight + 1e-9) for each in trials)
    if min(left) > _UNEXPLAINED:
        return untried
    best = max(trials, key=lambda trial: trial.log_odds_over(trials[0]))
    least_fold = _rival_folds(trials, best, weight)
    if best is trials[0]:
        return Trials(None, least_fold)
    if trials[0].nats - best.nats < _DECISIVE:
        least_fold = np.maximum(least_fold, _along(best.is_turned, _former_doubt(fold, weight, best.is_turned)))
    signs, weight = np.where(best.is_turned, -1, 1), weight + 1e-9
    cycles = np.rint(facets.sums(weight * (best.fitted - signs * phase)) / facets.sums(weight) / CYCLE)
    return Trials(Reflection(signs, cycles[facets.labels], best.fitted, _distance(best.is_turned)), least_fold)
