"""The probability that a break lies between two places of one frame's phase, from the break network's maps.

Small regions join into groups, last where a break is likely. The log odds that a group's border is a break are the mean
of the votes along it. Between two places, the likeliest border counts. All maps here are small, binned copies.
"""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.breaks import Breaks
from fringeflow.numerics.unwrapping import folds
from fringeflow.numerics.unwrapping.flow import ends
from fringeflow.numerics.unwrapping.merging import MergeTree

_OFF_PART = 0.02  # the length of a border there, over that on the part
_CANDIDATES = 16  # places that are tried as the main region
_NO_BORDER = 30.0  # nats against a break


class _Votes(folds.Folds):
    """A border also has the sum of its bins' say, and that of their votes by it."""

    def margin(self, holds: Array) -> Array:
        *_, say, votes = holds.T
        return np.where(say > 0, -votes / (say + 1e-9), _NO_BORDER)

    def strength(self, borders: Array) -> Array:
        return super().strength(borders[:, :2])


class BreakTree:
    """`part` is the probability of lying on one. A place is a map of weights."""

    def __init__(self, breaks: Breaks, part: Array) -> None:
        odds, bins = folds.scaled_odds(probability(breaks.place)), np.arange(part.size).reshape(part.shape)
        self.basins = folds.basins_of(gaussian(odds, 1.0).astype(float))
        arcs = np.concatenate([np.reshape(ends(bins, axis), (2, -1)) for axis in (0, 1)], axis=1)
        self.arcs = arcs = arcs[:, np.not_equal(*self.basins.take(arcs))]  # the two bins of each, across a border
        length = part.take(arcs).min(axis=0) + _OFF_PART
        votes = (each.take(arcs).sum(axis=0) for each in (breaks.say, breaks.say * breaks.vote))
        borders = np.column_stack([length, length * odds.take(arcs).max(axis=0), *votes])
        self.groups = MergeTree(np.bincount(self.basins.ravel()), self.basins.take(arcs).T, borders, _Votes())

    def held(self, place: Array) -> Array:
        """For each basin, the log odds against a break between it and the place."""
        return self.groups.held(np.bincount(self.basins.ravel(), place.ravel()))[0]


class Ambiguities:
    """By the break network or by the judge's `fold`, whichever doubts more: each misses some that the other sees."""

    def __init__(self, breaks: Breaks, part: Array, fold: Array, weight: Array) -> None:
        self._tree, self._harm = BreakTree(breaks, part), probability(breaks.harm)
        self._by_judge = folds.opposite_sign_odds(fold, weight)

    def break_from(self, place: Array) -> Array:
        return probability(np.maximum(-self._tree.held(place)[self._tree.basins], self._by_judge(place)))

    def ambiguity_from(self, place: Array) -> Array:
        """The probability that each bin is wrong, by the sign and the cycle that are right at the place."""
        return self._harm * self.break_from(place)

    def from_main(self, weight: Array, fixed: Array) -> Array:
        """From the place that `fixed` marks, or else the region that most of the phase is expected to agree with."""
        if (fixed * weight).any():
            return self.ambiguity_from(fixed * weight)
        tried = np.searchsorted(weight.cumsum(), (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES * weight.sum(dtype=float))
        places = (np.arange(weight.size).reshape(weight.shape) == at for at in tried)
        return min(map(self.ambiguity_from, places), key=lambda ambiguity: (weight * ambiguity).sum())
