"""Trying the opposite sign on the regions that the judge doubts, across the whole frame.

Signs are first chosen between neighbours. Where the slope turns back along a wide ridge, that may carry the phase on
through it, and leave a few tears where the ridge ends. Only a fit of the whole sees that the reflection is simpler.
All maps here are small, binned copies.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.description import BinnedFringes
from fringeflow.numerics.kernels.angles import CYCLE, wrap
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.unwrapping import folds

_LEAST_BINS = 12  # along a side: a few knots
_FACETS, _LEAST_FACET = 24, 4.0  # the areas that turn over as a whole, and the reliable bins of one that counts
_STEEP = 0.15  # rad a bin. A facet counts by its slope up to this, since a sign changes nothing in a flat one
_LEAST_SHARE = 0.03  # of the frame, by which a trial differs from every earlier one
_LEAST_ODDS, _GROWN_AT = 0.1, (0.3, 0.5)  # `scaled_odds`: of a border worth trying, and at which one costs nothing
# Odds below the first count so many times more: a long ridge must not hide a short way across a fringe's flank.
_NO_FOLD = (0.22, 4.0)
_SHORT = 3.0  # bins; the mean odds of so short a border count half
_MOST_DOUBTS, _ALIKE = 6, 0.7  # regions that are tried for their odds, and the overlap from which two are one
_MOST_TRIALS = 9  # in all
_UNTRIED = (0.7, 10.0)  # a wary guess at a border's cost: none at these odds, and nats a bin for each unit below
_DECISIVE = 50.0  # nats; dirt and a misjudged light give a wrong reflection up to about 30
# The log odds that a lesser gain is right, on simulated frames: even at so many nats, 1 for so many more, and at most.
_EVEN_GAIN, _GAIN_A_LOG_ODDS, _MOST_LOG_ODDS = 8.0, 10.0, 1.0
_MOVED = 0.3  # the share of a region that stays over a radian away, unless the fit has undone its reflection


class Reflection(NamedTuple):
    """For each bin. Its phase becomes sign * phase + 2π cycles; but near a border the fit knows better."""

    signs: Array
    cycles: Array
    fitted: Array  # rad
    distance: Array  # from the other side of the border, in bins


class Trials(NamedTuple):
    reflection: Reflection | None  # None unless one describes the fringes far more briefly
    fold: Array  # the least probability of one, along the borders of reflections that do about as well


class _Trial(NamedTuple):
    gain: float  # nats
    turned: Array  # 1 for each facet that is reflected, and otherwise 0
    fitted: Array


def _across(is_turned: Array) -> tuple[Array, Array]:
    """Each bin's distance from the other side of the border, and its nearest bin there."""
    inner, outer = (ndimage.distance_transform_edt(each, return_indices=True) for each in (is_turned, ~is_turned))
    return inner[0] + outer[0], np.where(is_turned, inner[1], outer[1])


def _along_borders(sets: Array, by_pair: Array) -> Array:
    return (sets @ by_pair * (1 - sets)).sum(axis=1)


class _Facets:
    """Areas that the judge sees no fold in. A set of them is a row of 0 and 1."""

    def __init__(self, phase: Array, odds: Array, weight: Array) -> None:
        basins, tree = folds.fold_tree(odds, weight)
        self.labels = tree.groups(np.bincount(basins.ravel(), weight.ravel()), _FACETS, _LEAST_FACET)[basins]
        slope = ndimage.grey_opening(np.hypot(*np.gradient(phase)), 3)  # without its tears
        sizes = self.sums(weight * np.minimum(slope, _STEEP)) + 1e-9
        self.shares = sizes / sizes.sum()
        sure, steepness = _NO_FOLD
        pairs, borders = folds.borders_between(self.labels, odds - steepness * np.maximum(sure - odds, 0), weight)
        self.lengths, self.odds = (self.by_pair(pairs[:, 0], pairs[:, 1], each) for each in borders.T)

    def sums(self, values: Array) -> Array:
        return np.bincount(self.labels.ravel(), values.ravel())

    def by_pair(self, first: Array, second: Array, values: Array) -> Array:
        count = len(self.shares)
        sums = np.bincount((first * count + second).ravel(), values.ravel(), count**2).reshape(count, count)
        return sums + sums.T

    def grown(self, costs: Array) -> Array:
        """Connected sets: from each facet, the neighbour whose borders cost least is added again and again."""
        sets = [np.eye(len(costs))]
        for _ in range(len(costs) - 2):
            last = sets[-1]
            rises = np.where((last == 0) & (last @ self.lengths > 0), (1 - 2 * last) @ costs, np.inf)
            sets.append(np.maximum(last, sets[0][rises.argmin(axis=1)]))
        return np.concatenate(sets)

    def lesser(self, sets: Array) -> Array:
        """Of each set and its complement, which differ only by the overall sign."""
        return np.abs(sets - (sets @ self.shares > 0.5)[..., None])

    def doubted(self) -> Iterator[Array]:
        """Unlike sets, from the highest mean odds of a fold along the border."""
        sets = self.lesser(np.concatenate([self.grown(even * self.lengths - self.odds) for even in _GROWN_AT]))
        odds = _along_borders(sets, self.odds) / (_along_borders(sets, self.lengths) + _SHORT)
        odds[sets @ self.shares < _LEAST_SHARE] = 0
        for _ in range(_MOST_DOUBTS):
            if odds.max() > _LEAST_ODDS:
                yield (likeliest := sets[odds.argmax()])
                odds[(sets * likeliest) @ self.shares > _ALIKE * np.maximum(sets, likeliest) @ self.shares] = 0


class _Search:
    """Each trial measures the cost of the borders that it uses. The pieces that gain are then put together."""

    def __init__(self, facets: _Facets, phase: Array, residual: Array, weight: Array) -> None:
        self._facets, self._phase, self._weight = facets, phase, weight
        self._fringes = BinnedFringes(phase, residual, weight)
        self._first = self._fringes.described_from(phase)
        self._costs = _UNTRIED[1] * (_UNTRIED[0] * facets.lengths - facets.odds)
        self.trials = [_Trial(0.0, np.zeros_like(facets.shares), self._first.phase)]

    @property
    def best(self) -> _Trial:
        return max(self.trials, key=lambda trial: trial.gain)

    def reflect(self, turned: Array) -> None:
        distance, (rows, columns) = _across(is_turned := turned[self._facets.labels] > 0)
        ridge = np.rint(np.average(self._phase, weights=(distance == 1) * self._weight + 1e-9) / np.pi)
        found = self._fringes.described_from(np.where(is_turned, np.float32(CYCLE * ridge) - self._phase, self._phase))
        far, loss = self._facets.labels[rows, columns], found.nats - self._first.nats
        measured = self._facets.by_pair(far, far[rows, columns], loss)
        self._costs = np.where(turned[:, None] != turned, measured, self._costs)
        self.trials.append(_Trial(-float(loss.sum()), turned, found.phase))

    def promising(self) -> Array | None:
        """A new set that should do better than the best."""
        grown, best = self._facets.grown(self._costs), self.best
        sets = self._facets.lesser(np.concatenate([grown, np.abs(grown - best.turned)]))
        gains = -_along_borders(sets, self._costs)
        for trial in self.trials:
            gains[self._facets.lesser(np.abs(sets - trial.turned)) @ self._facets.shares < _LEAST_SHARE] = -np.inf
        return sets[gains.argmax()] if gains.max() > best.gain else None

    def rival_folds(self, chosen: _Trial) -> Array:
        fold = np.zeros_like(self._phase)
        for trial in self.trials:
            differs = (trial.turned != chosen.turned)[self._facets.labels]
            has_moved = np.abs(wrap(trial.fitted - chosen.fitted)) > 1
            if (self._weight * differs * has_moved).sum() > _MOVED * (self._weight * differs).sum():
                log_odds = min((trial.gain - chosen.gain - _EVEN_GAIN) / _GAIN_A_LOG_ODDS, _MOST_LOG_ODDS)
                fold = np.maximum(fold, (_across(differs)[0] < 1.5) * np.float32(folds.fold_leaving(log_odds)))
        return fold


def try_reflections(phase: Array, residual: Array, fold: Array, weight: Array) -> Trials:
    """`phase` is unwrapped, in radians, and `residual` is what the pixels add to its cosine.

    `fold` is the judge's probability, and `weight` runs from 0 to 1.
    """
    facets = _Facets(phase, folds.scaled_odds(fold), weight) if min(phase.shape) >= _LEAST_BINS else None
    if not (facets and (doubted := list(facets.doubted()))):
        return Trials(None, np.zeros_like(phase))
    search = _Search(facets, phase, residual, weight)
    while len(search.trials) <= _MOST_TRIALS:
        if (turned := search.promising()) is None and not doubted:
            break
        search.reflect(doubted.pop(0) if turned is None else turned)
    if (best := search.best).gain < _DECISIVE:
        return Trials(None, search.rival_folds(search.trials[0]))
    signs, weight = 1 - 2 * best.turned[facets.labels], weight + 1e-9
    cycles = np.rint(facets.sums(weight * (best.fitted - signs * phase)) / facets.sums(weight) / CYCLE)
    return Trials(
        Reflection(signs, cycles[facets.labels], best.fitted, _across(signs < 0)[0]), search.rival_folds(best)
    )
