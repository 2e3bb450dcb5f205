"""The probability that a phase is whole 2π cycles off, or of the opposite sign."""

import heapq

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius, zero_missing
from fringeflow.numerics.unwrapping.flow import ARC_HALO, FULL_COST, cuts, quality_map

_MARGIN = (
    2.0,
    10.0,
)  # arcs of full quality that hold a region: from as good as none, to more than one speckle could fake
_SHARP, _LOOSE = 1.0, 9.0  # pixels by which a cut may be misplaced: on a discontinuity that shows, and where none does
CUT_HALO = gaussian_radius(_LOOSE) + ARC_HALO
_RIDGE = (0.35, 0.7)  # sines of the phase, below which speckle hides the difference between turning back and going on
_DIP = (
    0.3,
    0.6,
)  # of the steepest slope nearby; a phase that keeps its slope through a fringe's ridge did not turn there
_NEARBY = 12  # pixels: how far the spline spreads a reversal
SIGN_HALO = _NEARBY + 1


def _merged_regions(count: int, pairs: Array, costs: Array) -> tuple[list[int], list[float]]:
    """Join regions, the most strongly linked first. Gives each one's parent, and the least cost of shifting it alone.

    `costs` are those of shifting the second of a pair up, and down. They are kept as one complex number.
    """
    neighbours: list[dict[int, complex]] = [{} for _ in range(count)]  # -> the costs of shifting this one against it
    for (first, second), (up, down) in zip(pairs.tolist(), costs.tolist(), strict=True):
        neighbours[second][first] = neighbours[second].get(first, 0) + complex(up, down)
        neighbours[first][second] = neighbours[first].get(second, 0) + complex(down, up)

    def least(both: complex) -> float:
        return min(both.real, both.imag)

    queue = [(-least(both), a, b) for a in range(count) for b, both in neighbours[a].items() if a < b]
    heapq.heapify(queue)
    totals, parents, regions = [sum(each.values(), 0j) for each in neighbours], [-1] * count, list(range(count))
    while queue:
        strength, a, b = heapq.heappop(queue)
        if b not in neighbours[a] or least(neighbours[a][b]) != -strength:
            continue
        a, b = (a, b) if len(neighbours[a]) >= len(neighbours[b]) else (b, a)
        totals.append(totals[regions[a]] + totals[regions[b]] - neighbours[a].pop(b) - neighbours[b].pop(a))
        parents[regions[a]] = parents[regions[b]] = regions[a] = len(parents)
        parents.append(-1)
        for other in neighbours[b]:
            neighbours[a][other] = neighbours[a].get(other, 0) + neighbours[b][other]
            neighbours[other][a] = neighbours[other].get(a, 0) + neighbours[other].pop(b)
            heapq.heappush(queue, (-least(neighbours[a][other]), a, other))
        neighbours[b] = {}
    return parents, [least(total) for total in totals]


def region_ambiguities(pairs: Array, costs: Array, sizes: Array) -> tuple[Array, int]:
    """The probability that each region is cycles off the main one; and that one, the heaviest of the heaviest groups.

    `costs` are the `holding_costs` of the `pairs`, and `sizes` the regions' weights. It goes by the cheapest group of
    regions to shift that holds one of the two and not the other.
    """
    parents, margins = _merged_regions(len(sizes), pairs, costs)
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


def sign_weight(phase: Array, confidence: Array) -> Array:
    """`confidence`, lowered on ridges where the slope dips: one frame looks alike if the sign beyond is opposite."""
    if min(phase.shape) < 2:
        return confidence
    slope = zero_missing(np.hypot(*np.gradient(phase)))
    steepest = ndimage.maximum_filter(slope * (confidence > 0.5), 2 * _NEARBY + 1) + np.float32(1e-6)
    return confidence * np.maximum(smoothstep(np.abs(np.sin(phase)), *_RIDGE), smoothstep(slope / steepest, *_DIP))
