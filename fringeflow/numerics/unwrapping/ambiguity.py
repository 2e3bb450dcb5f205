"""The probability that a phase is whole 2π cycles off, or of the opposite sign."""

import heapq
from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius
from fringeflow.numerics.unwrapping.flow import ARC_HALO, FULL_COST, cuts, quality_map

_MARGIN = (2.0, 10.0)  # arcs of full quality that hold a region: from as good as none, to more than speckle could fake
_SHARP, _LOOSE = 1.0, 9.0  # pixels by which a cut may be misplaced: on a discontinuity that shows, and where none does
CUT_HALO = gaussian_radius(_LOOSE) + ARC_HALO


class _Border(NamedTuple):
    """Between two groups of regions, in the costs of `flow`."""

    up: float = 0.0  # the proof against shifting the first a cycle up
    down: float = 0.0
    objection: float = 0.0  # from where it shows a discontinuity or a fold

    def plus(self, other: "_Border") -> "_Border":
        return _Border(self.up + other.up, self.down + other.down, self.objection + other.objection)

    def reversed(self) -> "_Border":
        return _Border(self.down, self.up, self.objection)

    def holds(self) -> complex:
        """Up, and down as the imaginary part. An objection cancels the proof of its own border, and no other's."""
        cancelled = min(self.objection, max(min(self.up, self.down), 0))
        return complex(self.up - cancelled, self.down - cancelled)


def _least(both: complex) -> float:
    return min(both.real, both.imag)


def _merged_regions(count: int, pairs: Array, costs: Array, last: int | None) -> tuple[list[int], list[float]]:
    """Join regions in pairs. Gives each group's parent, and the least cost of shifting it alone.

    The most strongly held for their size go first. So groups grow evenly, and none creeps through a gap in a
    discontinuity before the two sides are whole.
    """
    neighbours: list[dict[int, _Border]] = [{} for _ in range(count)]
    for (first, second), each in zip(pairs.tolist(), costs.tolist(), strict=True):
        neighbours[second][first] = neighbours[second].get(first, _Border()).plus(_Border(*each))
        neighbours[first][second] = neighbours[second][first].reversed()
    sizes, parents, margins = [1] * count, [-1] * count, [0.0] * count

    if last is not None:
        sizes[last] = count

    def entry(a: int, b: int) -> tuple[float, int, int]:
        return -_least(neighbours[a][b].holds()) * (1 / sizes[a] + 1 / sizes[b]), a, b

    queue = [entry(a, b) for a in range(count) for b in neighbours[a] if a < b]
    heapq.heapify(queue)
    while queue:
        _, a, b = heapq.heappop(queue)
        if parents[a] >= 0 or parents[b] >= 0:
            continue
        group, joined = len(parents), dict[int, _Border]()
        for part in (a, b):
            parents[part], margins[part] = group, _least(sum((each.holds() for each in neighbours[part].values()), 0j))
            for other, border in neighbours[part].items():
                if other not in (a, b):
                    joined[other] = joined[other].plus(border) if other in joined else border
                    del neighbours[other][part]
            neighbours[part] = {}
        neighbours.append(joined)
        sizes.append(sizes[a] + sizes[b])
        parents.append(-1)
        margins.append(0.0)
        for other, border in joined.items():
            neighbours[other][group] = border.reversed()
            heapq.heappush(queue, entry(other, group))
    return parents, margins


class RegionTree:
    """How strongly regions are held together. `costs` are the `holding_costs` of the `pairs`.

    The region `last` counts as large as all others, so that they join each other before they join it.
    """

    def __init__(self, count: int, pairs: Array, costs: Array, last: int | None = None) -> None:
        self.parents, self.margins = _merged_regions(count, pairs, costs, last)

    def ambiguities(self, sizes: Array) -> tuple[Array, int]:
        """The probability that each region is cycles off the main one; and that one, by the regions' `sizes`.

        It goes by the cheapest group of regions to shift that holds one of the two and not the other.
        """
        return _ambiguities(self.parents, self.margins, sizes)


def _ambiguities(parents: list[int], margins: list[float], sizes: Array) -> tuple[Array, int]:
    weights, heaviest = np.append(sizes, np.zeros(len(parents) + 1 - len(sizes))), [-1] * (len(parents) + 1)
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
    return 1 - smoothstep(np.array(held[: len(sizes)]) / FULL_COST, *_MARGIN), line[-1]


def ambiguity_near_cuts(phase: Array, weight: Array) -> Array:
    """The probability of being on the wrong side of a cut. One through good phase could as well lie some way off."""
    is_cut = cuts(phase)
    if not is_cut.any():
        return np.zeros_like(phase)
    # A straight cut marks two pixels across, so each of these is about 1 on it.
    sharp = gaussian(is_cut, _SHARP) * np.float32(1.25 * _SHARP)
    loose = gaussian(is_cut * quality_map(phase, weight), _LOOSE) * np.float32(1.25 * _LOOSE)
    return smoothstep(np.maximum(sharp, 4 * loose), 0.02, 0.6)
