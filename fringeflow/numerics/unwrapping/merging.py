"""Joining regions in pairs until one is left, which shows how strongly each is held to any other."""

import heapq
from collections.abc import Callable, Iterable
from typing import Protocol, Self, TypeVar

import numpy as np

from fringeflow.numerics.kernels.compiling import Array


class Border(Protocol):
    def plus(self, other: Self) -> Self: ...

    def reversed(self) -> Self: ...


AnyBorder = TypeVar("AnyBorder", bound=Border)


class MergeTree:
    """The border of highest `priority`, given the sizes of its two groups, goes first.

    `margin` says from all of a group's borders how strongly it is held. A border is seen from the second of its pair.
    """

    def __init__(
        self,
        sizes: list[int],
        borders: Iterable[tuple[list[int], AnyBorder]],
        priority: Callable[[AnyBorder, int, int], float],
        margin: Callable[[Iterable[AnyBorder]], float],
    ) -> None:
        neighbours: list[dict[int, AnyBorder]] = [{} for _ in sizes]
        for (first, second), each in borders:
            neighbours[second][first] = neighbours[second][first].plus(each) if first in neighbours[second] else each
            neighbours[first][second] = neighbours[second][first].reversed()
        sizes, self.parents, self.margins = list(sizes), [-1] * len(sizes), [margin(())] * len(sizes)

        def entry(a: int, b: int) -> tuple[float, int, int]:
            return -priority(neighbours[a][b], sizes[a], sizes[b]), a, b

        queue = [entry(a, b) for a in range(len(sizes)) for b in neighbours[a] if a < b]
        heapq.heapify(queue)
        while queue:
            _, a, b = heapq.heappop(queue)
            if self.parents[a] >= 0 or self.parents[b] >= 0:
                continue
            group, joined = len(sizes), dict[int, AnyBorder]()
            for part in (a, b):
                self.parents[part], self.margins[part] = group, margin(neighbours[part].values())
                for other, border in neighbours[part].items():
                    if other not in (a, b):
                        joined[other] = joined[other].plus(border) if other in joined else border
                        del neighbours[other][part]
            neighbours[a], neighbours[b] = {}, {}
            neighbours.append(joined)
            sizes.append(sizes[a] + sizes[b])
            self.parents.append(-1)
            self.margins.append(margin(()))
            for other, border in joined.items():
                neighbours[other][group] = border.reversed()
                heapq.heappush(queue, entry(other, group))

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
