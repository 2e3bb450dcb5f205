"""Joining regions in pairs until one is left, which shows how strongly each is held to any other."""

from typing import Protocol

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, kernel, loop_kernel

_GOLDEN = 0.6180339887498949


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
    low, high = np.minimum(first, second, dtype=np.int64), np.maximum(first, second, dtype=np.int64)
    order = _sorted_by(low, _sorted_by(high, np.flatnonzero(low != high), high.max(initial=0)), low.max(initial=0))
    pairs, sums = np.empty((len(low), 2), np.int64), np.zeros(rows.shape)
    count = _add_runs(low, high, order, np.ascontiguousarray(rows, float), pairs, sums)
    return pairs[:count], sums[:count]


@kernel
def _sorted_by(keys: Array, order: Array, greatest: int) -> Array:
    """`order` after a stable counting sort."""
    starts, result = np.zeros(greatest + 2, np.int64), np.empty_like(order)
    for at in order:
        starts[keys[at] + 1] += 1
    for key in range(1, len(starts)):
        starts[key] += starts[key - 1]
    for at in order:
        result[starts[keys[at]]] = at
        starts[keys[at]] += 1
    return result


@loop_kernel
def _add_runs(low: Array, high: Array, order: Array, rows: Array, pairs: Array, sums: Array) -> int:
    count = 0
    for at in order:
        if not count or low[at] != pairs[count - 1, 0] or high[at] != pairs[count - 1, 1]:
            pairs[count, 0], pairs[count, 1], count = low[at], high[at], count + 1
        for column in range(rows.shape[1]):
            sums[count - 1, column] += rows[at, column]
    return count


def _pooled(pairs: Array, borders: Array, rules: Rules) -> tuple[Array, Array]:
    first, second = pairs.T
    return summed_by_pair(first, second, np.where((first > second)[:, None], rules.reversed(borders), borders))


@kernel
def _first_choices(pairs: Array, priorities: Array, count: int) -> Array:
    """Each group's pair. Ties are scattered, or a level area would join one at a time."""
    best = np.full(count, -1)
    for pair in range(len(pairs)):
        for side in range(2):
            rival = best[pairs[pair, side]]
            if (
                rival < 0
                or priorities[pair] > priorities[rival]
                or (priorities[pair] == priorities[rival] and pair * _GOLDEN % 1 > rival * _GOLDEN % 1)
            ):
                best[pairs[pair, side]] = pair
    return best


@loop_kernel
def _add_rows(totals: Array, at: Array, rows: Array, counts: Array) -> None:
    for row in range(len(at)):
        if counts[row]:
            for column in range(rows.shape[1]):
                totals[at[row], column] += rows[row, column]


def _mutual_best(pairs: Array, priorities: Array) -> Array:
    """The pairs whose border comes first for both."""
    best, own = _first_choices(pairs, priorities, pairs.max() + 1), np.arange(len(pairs))
    return pairs[(best[pairs[:, 0]] == own) & (best[pairs[:, 1]] == own)]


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
            joining = _mutual_best(pairs, rules.strength(borders) * (1 / sizes[pairs[:, 0]] + 1 / sizes[pairs[:, 1]]))
            groups = count + np.arange(len(joining))
            parents[joining], sizes[groups], count = groups[:, None], sizes[joining].sum(axis=1), count + len(groups)
            joined = parents[pairs]
            for side, seen in enumerate((rules.reversed(borders), borders)):
                _add_rows(holds, pairs[:, side].copy(), np.ascontiguousarray(rules.holds(seen)), joined[:, side] >= 0)
            pairs, borders = _pooled(np.where(joined < 0, pairs, joined), borders, rules)
        self.parents, self.margins = parents[:count].tolist(), rules.margin(holds[:count]).tolist()

    def _totals(self, weights: Array) -> Array:
        """Of the regions, and of every group. The last entry stands for the whole image."""
        totals = np.append(weights, np.zeros(len(self.parents) + 1 - len(weights)))
        for region, parent in enumerate(self.parents):
            totals[parent] += totals[region]
        return totals

    def groups(self, weights: Array, count: int, least: float) -> Array:
        """Each region's group, from 0, when there were last `count` whose `weights` come to more than `least`, or as
        many as there ever were. The regions of lighter groups get -1.
        """
        parents, totals = self.parents, self._totals(weights)
        is_heavy = totals[:-1] > least
        joined = np.bincount(np.array(parents) % len(totals), is_heavy, len(totals))[:-1]
        heavy_counts = np.cumsum(is_heavy - joined)[len(weights) - 1 :]
        last = len(weights) - 1 + np.flatnonzero(heavy_counts >= min(count, heavy_counts.max()))[-1]
        leaders = np.arange(last + 1)
        for region in reversed(range(last + 1)):
            leaders[region] = leaders[parents[region]] if 0 <= parents[region] <= last else region
        leaders = leaders[: len(weights)]
        return np.where(is_heavy[leaders], np.searchsorted(np.unique(leaders[is_heavy[leaders]]), leaders), -1)

    def held(self, weights: Array) -> tuple[Array, int]:
        """How strongly each region is held to the main one; and that one, by the regions' `weights`.

        It is the least margin of a group that holds one of the two and not the other.
        """
        parents, margins, count = self.parents, self.margins, len(weights)
        weights, heaviest = self._totals(weights), [-1] * (len(parents) + 1)
        for region, parent in enumerate(parents):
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
