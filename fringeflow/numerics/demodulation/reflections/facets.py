"""The areas of a small, binned frame that share a sign, and the sets of them that may have the opposite one."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.reflections.whole_body import WholeBody
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.unwrapping import folds

_FACETS, _LEAST_FACET = 24, 4.0  # the areas that turn over as a whole, and the reliable bins of one that counts
_STEEP = 0.15  # rad a bin. A facet counts by its slope up to this, since a sign changes nothing in a flat one
_LEAST_SHARE = 0.03  # of the frame, in a set
_LEAST_ODDS, _GROWN_AT = 0.1, (0.3, 0.5)  # `scaled_odds`: of a border worth trying, and at which one costs nothing
# Odds below the first count so many times more: a long ridge must not hide a short way across a fringe's flank.
_NO_FOLD = (0.22, 4.0)
_SHORT = 3.0  # bins; the mean odds of so short a border count half
_MOST_DOUBTS, _ALIKE = 6, 0.7  # sets that are offered for their odds, and the overlap from which two are one
# A border adds to the rough misfit: so much a bin, times what its odds lack of the second, and the third at least.
_BORDER_MISFIT, _BORDER_ODDS, _LEAST_LACK = 0.015, 0.4, 0.05


def _along_borders(sets: Array, by_pair: Array) -> Array:
    return (sets @ by_pair * (1 - sets)).sum(axis=1)


class Facets:
    """Areas that the judge sees no fold in. A set of them is a row of 0 and 1."""

    def __init__(self, phase: Array, odds: Array, weight: Array) -> None:
        self.labels = folds.facets_of(odds, weight, _FACETS, _LEAST_FACET)  # the sets cost their number to the fourth
        slope = ndimage.grey_opening(np.hypot(*np.gradient(phase)), 3)  # without its tears
        sizes = self.sums(weight * np.minimum(slope, _STEEP)) + 1e-9
        self.shares = sizes / sizes.sum()
        sure, steepness = _NO_FOLD
        pairs, borders = folds.borders_between(self.labels, odds - steepness * np.maximum(sure - odds, 0), weight)
        self.lengths, self.odds = (self._by_pair(pairs[:, 0], pairs[:, 1], each) for each in borders.T)

    def sums(self, values: Array) -> Array:
        return np.bincount(self.labels.ravel(), values.ravel())

    def _by_pair(self, first: Array, second: Array, values: Array) -> Array:
        count = len(self.shares)
        sums = np.bincount((first * count + second).ravel(), values.ravel(), count**2).reshape(count, count)
        return sums + sums.T

    def _grown(self, costs: Array) -> Array:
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

    def mean_odds(self, sets: Array) -> Array:
        return _along_borders(sets, self.odds) / (_along_borders(sets, self.lengths) + _SHORT)

    def candidates(self, body: WholeBody) -> Iterator[Array]:
        """The sets that leave the simplest body, for each degree; then unlike ones, from the highest mean odds."""
        sets = self.lesser(np.concatenate([self._grown(even * self.lengths - self.odds) for even in _GROWN_AT]))
        if len(sets := sets[sets @ self.shares >= _LEAST_SHARE]):  # at any odds: the judge can miss a wide trough
            costs = _BORDER_MISFIT * np.maximum(_BORDER_ODDS * self.lengths - self.odds, _LEAST_LACK * self.lengths)
            yield from sets[(body.rough_misfits(1 - 2 * sets) + _along_borders(sets, costs)).argmin(axis=1)]
        sets = sets[self.mean_odds(sets) > _LEAST_ODDS]
        for _ in range(_MOST_DOUBTS):
            if len(sets):
                yield (likeliest := sets[self.mean_odds(sets).argmax()])
                sets = sets[(sets * likeliest) @ self.shares <= _ALIKE * np.maximum(sets, likeliest) @ self.shares]
