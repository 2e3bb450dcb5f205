"""Joining regions in pairs until one is left, which shows how strongly each is held to any other."""

from typing import Protocol

import numpy as np

from fringeflow.numerics.kernels.compiling import Array


class Rules(Protocol):
    """Borders are rows of numbers, which add up when groups join. Each is seen from the second of its pair."""

    def reversed(self, borders: Array) -> Array: ...

    def strength(self, borders: Array) -> Array: ...

    def holds(self, borders: Array) -> Array:
        """Rows, which are summed over all the borders of a group."""

    def margin(self, holds: Array) -> Array:
        """How strongly groups are held, from those sums."""


def summed_by_pair(first: Array, second: Array, rows: Array) -> tuple[Array, Array]:
    """Each pair of different groups once, with the lower number first; and the sum of its rows."""
    apart = first != second
    keys, which = np.unique((np.minimum(first, second) << 32 | np.maximum(first, second))[apart], return_inverse=True)
    sums = [np.bincount(which, column[apart], len(keys)) for column in rows.T]
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), np.column_stack(sums)


def _pooled(pairs: Array, borders: Array, rules: Rules) -> tuple[Array, Array]:
    first, second = pairs.T
    return summed_by_pair(first, second, np.where((first > second)[:, None], rules.reversed(borders), borders))


def _mutual_best(pairs: Array, priorities: Array) -> Array:
    """The pairs whose border comes first for both. Ties are scattered, or a level area would join one at a time."""
    scattered = np.arange(len(pairs)) * 0.6180339887498949 % 1
    ranks = np.empty(len(pairs), int)
    ranks[np.lexsort((scattered, priorities))] = np.arange(len(pairs))
    best = np.zeros(pairs.max() + 1, int)
    np.maximum.at(best, pairs.ravel(), ranks.repeat(2))
    return pairs[(best[pairs] == ranks[:, None]).all(axis=1)]


class MergeTree:
    """In each round, the groups that are each other's first choice join.

    A group chooses the strongest border for the sizes on its two sides. So groups grow evenly, and none creeps through
    a gap in a discontinuity before its two sides are whole.
    """

    def __init__(self, sizes: Array, pairs: Array, borders: Array, rules: Rules) -> None:
        count, room = len(sizes), 2 * len(sizes)
        sizes, parents = np.append(sizes, np.zeros(count)), np.full(room, -1)
        pairs, borders = _pooled(pairs.astype(np.int64), borders.astype(float), rules)
        holds = np.zeros((room, rules.holds(borders).shape[1]))
        while len(pairs):
            joining = _mutual_best(pairs, rules.strength(borders) * (1 / sizes[pairs]).sum(axis=1))
            groups = count + np.arange(len(joining))
            parents[joining], sizes[groups], count = groups[:, None], sizes[joining].sum(axis=1), count + len(groups)
            joined = parents[pairs]
            for side, seen in enumerate((rules.reversed(borders), borders)):
                np.add.at(holds, pairs[joined[:, side] >= 0, side], rules.holds(seen[joined[:, side] >= 0]))
            pairs, borders = _pooled(np.where(joined < 0, pairs, joined), borders, rules)
        self.parents, self.margins = parents[:count].tolist(), rules.margin(holds[:count]).tolist()

    def held(self, weights: Array) -> tuple[Array, int]:
        """How strongly each region is held to the main one; and that one, by the regions' `weights`.

        It is the least margin of a group that holds one of the two and not the other.
        """
        parents, margins, count = self.parents, self.margins, len(weights)
        weights, heaviest = np.append(weights, np.zeros(len(parents) + 1 - count)), [-1] * (len(parents) + 1)
        for region, parent in enumerate(parents):  # the last entry stands for the whole image
            weights[parent] += weights[region]
            if heaviest[parent] < 0 or weights[region] > weights[heaviest[parent]]:
                heaviest[parent] = region
        line = [-1]
        while heaviest[line[-1]] >= 0:
            line.append(heaviest[line[-1]])
        held = [np.inf] * (len(parents) + 1)
        for outer, inner in zip(line[-2::-1], line[:0:-1], strict=True):
            held[outer] = min(held[inner], margins[inner])
        for region in sorted(set(range(len(parents))) - set(line), reverse=True):
            held[region] = min(held[parents[region]], margins[region])
        return np.array(held[:count]), line[-1]
