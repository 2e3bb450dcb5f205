"""Resolving the 2π ambiguities across a whole unwrapped map, and saying where they remain."""

from typing import NamedTuple

import numpy as np

from fringeflow import Complex, Image, Labels, Phase, Region, Scalar, Table, node
from fringeflow.nodes._shared import Place, covered
from fringeflow.numerics.kernels.angles import CYCLE
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import has_gaps, keep_missing, zero_missing
from fringeflow.numerics.unwrapping import ambiguity, blocks, flow
from fringeflow.numerics.unwrapping import regions as coarse

_FIXED_WEIGHT = 1e11  # pixels; a region at the fixed place outweighs any image


class Bridged(NamedTuple):
    phase: Phase
    weight: Image


@node(halo=coarse.BRIDGE_HALO, bytes_per_pixel=48)
def _bridge_gaps(phase: Phase, weight: Image) -> Bridged:
    """Fill gaps of up to three pixels, so that a dead column does not cut a part in two."""
    return Bridged(*coarse.bridged(phase, weight)) if has_gaps(phase) else Bridged(phase, weight)


@node(patches=blocks.core_spans, bytes_per_pixel=80)
def _label_regions(phase: Phase, weight: Image, *, region: Region) -> Labels:
    """Number small regions of an unwrapped phase, which end at its cuts and wherever `weight` is low."""
    block = blocks.block_number(region.origin, region.image_shape, blocks.core_spans)
    return coarse.label_regions(phase, weight, block, region.image_shape)


class RegionSums(NamedTuple):
    borders: coarse.Borders
    numbers: Array  # of the regions, once for each tile that they touch
    sizes: Array  # for each of those, its reliable pixels
    moments: Array  # of the phase: orders 0, 1 and 2

    def joined(self, other: "RegionSums") -> "RegionSums":
        numbers, sizes = np.append(self.numbers, other.numbers), np.append(self.sizes, other.sizes)
        return RegionSums(coarse.pooled([self.borders, other.borders]), numbers, sizes, self.moments + other.moments)


class Resolved(NamedTuple):
    table: Table
    spread: Scalar


def resolved(sums: RegionSums) -> Resolved:
    numbers, which = np.unique(sums.numbers, return_inverse=True)
    first, second = np.searchsorted(numbers, [sums.borders.first, sums.borders.second])
    borders, pairs = sums.borders._replace(first=first, second=second), np.column_stack([first, second])
    cycles = coarse.cheapest_cycles(len(numbers), borders)
    tree = ambiguity.RegionTree(len(numbers), pairs, coarse.holding_costs(borders, cycles))
    ambiguities, main = tree.ambiguities(np.bincount(which, sums.sizes))
    count, total, squares = sums.moments
    spread = np.sqrt(max(squares / (count or 1) - (total / (count or 1)) ** 2, 0))
    return Resolved(np.column_stack([numbers, cycles - cycles[main], ambiguities]), spread)


@node(halo=coarse.BORDER_HALO, merge=RegionSums.joined, finish=resolved, bytes_per_pixel=80)
def _resolve_ambiguities(
    phase: Phase, weight: Image, regions: Labels, rise: Complex | None = None, confidence: Image | None = None,
    *, fixed: Place = None, region: Region,
) -> RegionSums:  # fmt: skip
    """Rows of a region, the cycles to add, and the probability that it is still off; and the phase's spread.

    Cycles are reckoned from the largest reliable area, or from the fixed place. Its pixels count by `confidence`, so
    that it is the area from which the signs were reckoned: else one doubt or the other would cover every part.
    """
    own, is_reliable = regions[region.keep], (zero_missing(weight + 0 * phase) > 0.5)[region.keep]
    values, lowest = phase[region.keep][is_reliable].astype(float), own.min()
    weights = is_reliable * (1 + _FIXED_WEIGHT * covered(fixed, "fixed", region)[region.keep])
    weights = weights if confidence is None else weights * zero_missing(confidence[region.keep])
    counts, sizes = (np.bincount((own - lowest).ravel(), each) for each in (None, weights.ravel()))
    moments = np.array([len(values), values.sum(), values @ values])
    borders = coarse.borders(phase, weight, regions, region.keep, rise)
    return RegionSums(borders, lowest + np.flatnonzero(counts), sizes[counts > 0], moments)


class Shifted(NamedTuple):
    phase: Phase
    ambiguity: Image


@node(bytes_per_pixel=40)
def _shift_regions(phase: Phase, regions: Labels, table: Table) -> Shifted:
    """Apply what `_resolve_ambiguities` found."""
    numbers, cycles, ambiguities = table.T
    rows = np.searchsorted(numbers, np.arange(regions.min(), regions.max() + 1)).take(regions - regions.min())
    shifts, ambiguities = (each.astype(np.float32).take(rows) for each in (2 * np.pi * cycles, ambiguities))
    return Shifted(phase + shifts, ambiguities)


@node(patches=blocks.straddling_spans, bytes_per_pixel=500)
def _move_cuts(phase: Phase, weight: Image, rise: Complex | None = None, *, region: Region) -> Phase:
    """Unwrap again across the seams between blocks, so that no cut is left along one."""
    (top, left), (height, width), (rows, columns) = region.origin, region.shape, region.image_shape
    return flow.recut(phase, weight, flow.Held(top > 0, top + height < rows, left > 0, left + width < columns), rise)


class Qualified(NamedTuple):
    phase: Phase
    confidence: Image
    uncertainty: Phase


@node(halo=ambiguity.CUT_HALO, bytes_per_pixel=64)
def _allow_for_ambiguity(
    phase: Phase, weight: Image, of_region: Image, spread: Scalar, confidence: Image, uncertainty: Phase
) -> Qualified:
    """Lower `confidence` and raise `uncertainty` by the ambiguity of each region, and near cuts.

    Such a region may be off by a cycle; or, with the opposite sign, by twice as much as the phase spreads.
    """
    near_cut = ambiguity.ambiguity_near_cuts(phase, weight)
    variance = uncertainty**2 + (near_cut + of_region) * CYCLE**2 + of_region * (2 * spread) ** 2
    lowered = confidence * (1 - of_region) * (1 - near_cut)
    return Qualified(keep_missing(phase.copy(), confidence), lowered, np.sqrt(variance))
