"""Resolving the 2π ambiguities across a whole unwrapped map, and saying where they remain."""

from typing import NamedTuple

import numpy as np

from fringeflow import Image, Labels, Phase, Region, Scalar, Table, node
from fringeflow.nodes._shared import Place, Places, covered, each_place
from fringeflow.numerics.kernels.angles import CYCLE
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import has_gaps, keep_missing, zero_missing
from fringeflow.numerics.unwrapping import ambiguity, blocks, flow
from fringeflow.numerics.unwrapping import regions as coarse
from fringeflow.numerics.unwrapping.orientation import orient

_FIXED_WEIGHT = 1e15  # pixels; a region at the fixed place outweighs any image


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
    by_region: Array  # for each of those, rows of the reliable pixels, their summed phase, and those that are fixed
    at_hints: Array  # for each place that rises: the greatest number of a region there, its pixels and summed phase
    moments: Array  # of the phase: orders 0, 1 and 2

    def joined(self, other: "RegionSums") -> "RegionSums":
        at_hints = self.at_hints + other.at_hints
        at_hints[:, 0] = np.maximum(self.at_hints[:, 0], other.at_hints[:, 0])
        return RegionSums(
            coarse.pooled([self.borders, other.borders]),
            np.append(self.numbers, other.numbers),
            np.hstack([self.by_region, other.by_region]),
            at_hints,
            self.moments + other.moments,
        )


class Resolved(NamedTuple):
    table: Table
    spread: Scalar


def resolved(sums: RegionSums) -> Resolved:
    numbers, which = np.unique(sums.numbers, return_inverse=True)
    first, second = np.searchsorted(numbers, [sums.borders.first, sums.borders.second])
    borders, pairs = sums.borders._replace(first=first, second=second), np.column_stack([first, second])
    areas, phases, fixed = (np.bincount(which, each) for each in sums.by_region)
    cycles, signs = coarse.cheapest_cycles(len(numbers), borders), np.ones(len(numbers))
    tree = ambiguity.RegionTree(len(numbers), pairs, coarse.holding_costs(borders, cycles))
    ambiguities, main = tree.ambiguities(areas + _FIXED_WEIGHT * fixed)
    changes, cycles = coarse.rival_cycles(borders, cycles) - cycles, cycles - cycles[main]
    if len(places := sums.at_hints[sums.at_hints[:, 1] > 0]) > 1:
        regions = np.searchsorted(numbers, places[:, 0])
        hints = list(zip(regions.tolist(), places[:, 2] / places[:, 1] + CYCLE * cycles[regions], strict=True))
        levels = phases / np.maximum(areas, 1) + CYCLE * cycles
        signs, more, ambiguities = orient(tree, pairs, areas, levels, hints, main)
        cycles = signs * cycles + more
    ambiguities[changes != changes[main]] = 1
    count, total, squares = sums.moments
    spread = np.sqrt(max(squares / (count or 1) - (total / (count or 1)) ** 2, 0))
    return Resolved(np.column_stack([numbers, cycles, ambiguities, signs]), spread)


@node(halo=coarse.BORDER_HALO, merge=RegionSums.joined, finish=resolved, bytes_per_pixel=80)
def _resolve_ambiguities(
    phase: Phase,
    weight: Image,
    regions: Labels,
    fold: Image | None = None,
    *,
    fixed: Place = None,
    rises_at: Places = None,
    region: Region,
) -> RegionSums:
    """Rows of a region, the cycles to add, the probability that it is still off, and its sign; and the phase's spread.

    Cycles are reckoned from the largest reliable area, or from the fixed place. Only a phase from one frame, which has
    a `fold`, can have regions of the wrong sign.
    """
    own, is_reliable = regions[region.keep], (zero_missing(weight + 0 * phase) > 0.5)[region.keep]
    values = np.where(is_reliable, phase[region.keep], 0).astype(float)
    lowest, is_fixed = own.min(), is_reliable & covered(fixed, "fixed", region)[region.keep]
    planes = (None, is_reliable.ravel(), values.ravel(), is_fixed.ravel())
    counts, *by_region = (np.bincount((own - lowest).ravel(), each) for each in planes)
    hints = [is_reliable & covered(each, "rises_at", region)[region.keep] for each in each_place(rises_at)]
    at_hints = [[own[at].max(initial=0), at.sum(), values[at].sum()] for at in hints if fold is not None]
    return RegionSums(
        coarse.borders(phase, weight, regions, region.keep, fold),
        lowest + np.flatnonzero(counts),
        np.array(by_region)[:, counts > 0],
        np.reshape(at_hints, (-1, 3)),
        np.array([is_reliable.sum(), values.sum(), (values**2).sum()]),
    )


class Shifted(NamedTuple):
    phase: Phase
    ambiguity: Image


@node(bytes_per_pixel=40)
def _shift_regions(phase: Phase, regions: Labels, table: Table) -> Shifted:
    """Apply what `_resolve_ambiguities` found."""
    numbers, cycles, ambiguities, signs = table.T
    rows = np.searchsorted(numbers, np.arange(regions.min(), regions.max() + 1)).take(regions - regions.min())
    signs, shifts, ambiguities = (
        each.astype(np.float32).take(rows) for each in (signs, 2 * np.pi * cycles, ambiguities)
    )
    return Shifted(signs * phase + shifts, ambiguities)


@node(patches=blocks.straddling_spans, bytes_per_pixel=500)
def _move_cuts(phase: Phase, weight: Image, *, region: Region) -> Phase:
    """Unwrap again across the seams between blocks, so that no cut is left along one."""
    (top, left), (height, width), (rows, columns) = region.origin, region.shape, region.image_shape
    return flow.recut(phase, weight, flow.Held(top > 0, top + height < rows, left > 0, left + width < columns))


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


@node(bytes_per_pixel=16)
def _sign_weight(confidence: Image, fold: Image) -> Image:
    """For a phase from one frame: `confidence`, lowered where the sign may be the opposite on one side."""
    return confidence * (1 - smoothstep(fold, coarse.FOLD_THAT_PARTS, 5 * coarse.FOLD_THAT_PARTS))


@node(bytes_per_pixel=16)
def _fold_on_part(confidence: Image, fold: Image) -> Image:
    """The judge's `fold` holds only where there are fringes."""
    return confidence * fold
