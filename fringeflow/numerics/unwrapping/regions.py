"""The 2π ambiguities of a whole image, as a coarse problem.

An unwrapped map is cut into a bounded number of regions, along a grid and wherever its quality is low. Each region may
then shift by whole cycles, and the cost of the arcs between regions is that of `flow`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array, kernel
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.extremes import closing, dilation
from fringeflow.numerics.unwrapping import blocks
from fringeflow.numerics.unwrapping.flow import FULL_COST, arcs, cuts, ends, whole_costs
from fringeflow.numerics.unwrapping.quality import ARC_HALO, quality_map

_LEAST_CELL, _MOST_CELLS = 16, 64  # pixels a cell of the grid, and cells along a side of the image
_REGIONS_A_CELL = 4  # on average, at most
_LEAST_AREA = 16  # pixels; a smaller region would lose its confidence just for having a short border
GOOD_QUALITY = 0.2  # from which a pixel holds its region together
_WIDEST_STEP = 11  # pixels over which a discontinuity lowers the quality
# A discontinuity of any height hides wherever that is near a whole cycle: along up to a quarter of its length.
_AT_DISCONTINUITY = 1 / 3  # the objection of an arc across one, against the proof of an arc of full quality
_ABRUPT = (0.6, 1.2)  # radians by which an arc differs from its neighbours, from a steep face to a discontinuity
BORDER_HALO = ARC_HALO + _WIDEST_STEP
_WIDEST_BRIDGE = 3  # pixels: a dead column or a wire, but not a gap between parts
BRIDGE_HALO = 2 * _WIDEST_BRIDGE


class Borders(NamedTuple):
    """One entry for each pair of regions and number of cycles by which their arcs would have the second shifted."""

    first: Array
    second: Array
    cycles: Array
    cost_of_more: Array  # of one cycle more than that
    cost_of_less: Array
    proof_against_more: Array  # the same with quality counted squared: a discontinuity fools all its weak arcs alike
    proof_against_less: Array
    objection: Array  # against holding the two together at all

    def reversed_where(self, which: Array) -> "Borders":
        """The same borders, seen from the other side."""
        other_way = Borders(
            first=self.second,
            second=self.first,
            cycles=-self.cycles,
            cost_of_more=self.cost_of_less,
            cost_of_less=self.cost_of_more,
            proof_against_more=self.proof_against_less,
            proof_against_less=self.proof_against_more,
            objection=self.objection,
        )
        return Borders(*np.where(which, other_way, self))

    def excess(self, cycles: Array) -> Array:
        """By how many cycles these shifts of the regions miss each border's."""
        return cycles[self.second] - cycles[self.first] - self.cycles


def pooled(parts: Sequence[Borders | Array]) -> Borders:
    """With the costs of like entries added up."""
    every = Borders(*np.concatenate(parts, axis=1, dtype=np.int64, casting="unsafe"))
    order = np.lexsort(keys := np.array([every.first, every.second, every.cycles]))
    if not len(order):
        return every
    starts = np.flatnonzero(np.diff(keys[:, order], prepend=keys[:, order[:1]] - 1).any(axis=0))
    sums = Borders(*(np.add.reduceat(each[order], starts) for each in every))
    first, second, cycles = keys[:, order[starts]]
    return sums._replace(first=first, second=second, cycles=cycles)


def label_regions(phase: Array, weight: Array, block: int, image_shape: tuple[int, int]) -> Array:
    """The image-wide number of each pixel's region, in the block of this number. Poor pixels go with the nearest.

    `phase` is unwrapped, in radians, and `weight` runs from 0 to 1.
    """
    cell = max(_LEAST_CELL, math.isqrt(math.prod(image_shape)) // _MOST_CELLS)
    most = _REGIONS_A_CELL * (blocks.MAX_SIZE // cell + 1) ** 2
    is_good = (quality_map(phase, weight) > GOOD_QUALITY) & ~cuts(phase)
    is_good = np.pad(is_good, [(0, -length % cell) for length in phase.shape])
    within_cell = np.zeros((3, 3, 3, 3), bool)
    within_cell[1, :, 1, 1] = within_cell[1, 1, 1, :] = True
    labels, count = ndimage.label(is_good.reshape(len(is_good) // cell, cell, -1, cell), within_cell)
    labels = labels.reshape(is_good.shape)[: phase.shape[0], : phase.shape[1]]
    return block * most + blocks.largest_regions(labels, count, most, _LEAST_AREA)


def borders(
    phase: Array, weight: Array, regions: Array, keep: tuple[slice, slice], rise: Array | None = None
) -> Borders:
    """From the arcs between regions that start in the kept part. The first of a pair has the lower number."""
    quality, is_kept, found = quality_map(phase, weight), np.zeros(phase.shape, bool), []
    is_kept[keep] = np.isfinite(phase[keep])
    around, jumps = closing(quality, _WIDEST_STEP), _jumps_nearby(phase)
    for axis in (0, 1):
        (first, second), is_present = ends(regions, axis), np.isfinite(ends(phase, axis)[1])
        use = np.divmod(np.flatnonzero((first != second) & ends(is_kept, axis)[0] & is_present), max(first.shape[1], 1))
        along = arcs(phase, quality, axis, use)
        costs = whole_costs(along.leaning(None if rise is None else ends(rise, axis)[0][use], axis).costs)
        own, usual, jump = (np.array([end[use] for end in ends(each, axis)]) for each in (quality, around, jumps))
        # A narrow line of low quality in good phase is a discontinuity if it is abrupt, and else a steep face.
        is_line = np.maximum(usual - own / GOOD_QUALITY, 0)
        objection = _AT_DISCONTINUITY * is_line * (2 * smoothstep(jump, *_ABRUPT) - 1)
        against = np.rint(FULL_COST * objection.mean(axis=0))
        each = Borders._make([first[use], second[use], along.cycles, *costs, *_proofs(along.costs), against])
        found.append(each.reversed_where(each.first > each.second))
    return pooled(found)


def _jumps_nearby(phase: Array) -> Array:
    """Of an arc over its neighbours, and to either side, since a border may miss a discontinuity by a pixel or two."""
    _jumps(np.ascontiguousarray(phase, np.float32), jumps := np.zeros(phase.shape, np.float32))
    return dilation(jumps, 5)


@kernel
def _jumps(phase: Array, jumps: Array) -> None:
    (height, width), half = phase.shape, np.float32(0.5)
    steps = np.empty(width + 3, np.float32)
    for y in range(height - 1):
        above, below = max(y - 2, 0), min(y + 2, height - 2)
        for x in range(width):
            beside = (phase[above + 1, x] - phase[above, x]) + (phase[below + 1, x] - phase[below, x])
            jump = abs(phase[y + 1, x] - phase[y, x] - half * beside)
            jumps[y, x] = jump if jump > 0 else np.float32(0)
    for y in range(height if width > 1 else 0):
        for x in range(width - 1):
            steps[np.uint64(x + 2)] = phase[y, np.uint64(x + 1)] - phase[y, x]
        steps[:2], steps[-2:] = steps[2], steps[-3]
        for x in range(width - 1):
            jump = abs(steps[np.uint64(x + 2)] - half * (steps[x] + steps[np.uint64(x + 4)]))
            jumps[y, x] = jump if jump > jumps[y, x] else jumps[y, x]


def _proofs(costs: Array) -> Array:
    return whole_costs(costs * costs.mean(axis=0))


def cheapest_cycles(count: int, between: Borders) -> Array:
    """The shift of each region, numbered from 0: the potentials of the dual problem, a flow (Ahuja et al. 2003)."""
    from pylmcf.pylmcf_cpp import lmcf

    rising = between.reversed_where(between.cycles < 0)
    first, second, cycles, less = rising.first, rising.second, rising.cycles, rising.cost_of_less
    if not cycles.any():
        return np.zeros(count, np.int64)
    # The solver takes no negative cost, so such an arc starts full, and flow is taken back out of it.
    full, level = less * (cycles > 0), cycles == 0
    supply = np.bincount(first, full, count) - np.bincount(second, full, count)
    sources, sinks = np.append(first, second[level]), np.append(second, first[level])
    capacities, costs = np.append(rising.cost_of_more + full, less[level]), np.append(cycles, cycles[level])
    return lmcf(supply.astype(np.int64), sources, sinks, capacities, costs, return_potentials=True)[1]


def holding_costs(between: Borders, cycles: Array) -> Array:
    """For each border, the proof against shifting its second region up a cycle, and down one; and its objection.

    A cut counts against either: true discontinuities show, so one through good phase suggests that another is missing.
    """
    excess = between.excess(cycles)[:, None]
    proofs = np.column_stack([between.proof_against_more, between.proof_against_less])
    of_cut = np.where(excess > 0, between.proof_against_more[:, None], between.proof_against_less[:, None])
    return np.column_stack([np.where(excess == 0, proofs, -of_cut), between.objection])


def bridged(phase: Array, weight: Array, widest: int = _WIDEST_BRIDGE) -> tuple[Array, Array]:
    """Both with their gaps of up to `widest` pixels filled in, the phase by a straight line."""
    phase, weight = phase.copy(), weight.copy()
    for values, weights in ((phase, weight), (phase.T, weight.T)):
        present, places = np.isfinite(values), np.arange(len(values))[:, None]
        before = np.maximum.accumulate(np.where(present, places, -2 * widest))
        after = np.minimum.accumulate(np.where(present, places, len(values) + 2 * widest)[::-1])[::-1]
        y, x = np.nonzero(~present & (after - before <= widest + 1))
        low, high = before[y, x], after[y, x]
        values[y, x] = values[low, x] + (values[high, x] - values[low, x]) * (y - low) / (high - low)
        weights[y, x] = np.minimum(weights[low, x], weights[high, x])
    return phase, weight
