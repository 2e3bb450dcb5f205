"""A phase that was added up in time, held against each frame's own continuity."""

from typing import NamedTuple

import numpy as np

from fringeflow import Image, Labels, Phase, Region, Table, WrappedPhase, node
from fringeflow.numerics.kernels.angles import CYCLE
from fringeflow.numerics.kernels.estimates import confidence_of
from fringeflow.numerics.kernels.smoothing import keep_missing, zero_missing
from fringeflow.numerics.unwrapping import ambiguity, blocks, flow
from fringeflow.numerics.unwrapping import regions as coarse
from fringeflow.numerics.unwrapping.growing import grown

_TIME = -1  # the number of a region that stands for the sum in time, and borders on every other
_PIXEL_WEIGHT = 0.01  # a reliable pixel's say against an arc's: a slip takes thousands of pixels with it at once
_LEAST_WEIGHT = 0.2  # below it a map is noise


class Weighted(NamedTuple):
    phase: Phase
    weight: Image


@node(patches=blocks.core_spans, bytes_per_pixel=500)
def _prefer_own_map(summed: Phase, in_time: Image, own: WrappedPhase, variance: Image, part: Image) -> Weighted:
    """Where the sum is unreliable, the frame's `own` map stands, continued from the rim; and its confidence."""
    weight = part * confidence_of(variance)
    is_open = (in_time < weight / 2) & (weight > _LEAST_WEIGHT) & np.isfinite(summed)
    return Weighted(grown(own, weight, summed, is_open) if is_open.any() else summed.copy(), weight)


def _resolved(borders: coarse.Borders) -> Table:
    numbers = np.unique(borders[:2])
    first, second = np.searchsorted(numbers, borders[:2])
    borders = borders._replace(first=first, second=second)
    cycles = coarse.cheapest_cycles(len(numbers), borders)
    tree = ambiguity.RegionTree(
        len(numbers), np.column_stack([first, second]), coarse.holding_costs(borders, cycles), last=0
    )
    return np.column_stack([numbers, cycles - cycles[0], tree.ambiguities(numbers == _TIME)[0]])


@node(halo=coarse.BORDER_HALO, merge=lambda *both: coarse.pooled(both), finish=_resolved, bytes_per_pixel=80)
def _resolve_against_time(
    phase: Phase, weight: Image, regions: Labels, in_time: Image, *, region: Region
) -> coarse.Borders:
    """The table for `_shift_regions`: the cycles that best suit both the neighbours and the confidence `in_time`."""
    numbers, which = np.unique(regions[region.keep], return_inverse=True)
    costs = flow.whole_costs(_PIXEL_WEIGHT * np.bincount(which.ravel(), zero_missing(in_time)[region.keep].ravel()))
    nothing = np.zeros_like(numbers)
    ties = coarse.Borders(nothing + _TIME, numbers, nothing, costs, costs, costs, costs, nothing)
    # A slip is of one cycle. A jump of more, or one that grew while the sum was reliable, is a true discontinuity.
    agreeing, jumping = (coarse.borders(phase, each, regions, region.keep) for each in (weight, weight * (1 - in_time)))
    return coarse.pooled(
        [np.array(agreeing)[:, agreeing.cycles == 0], np.array(jumping)[:, np.abs(jumping.cycles) == 1], ties]
    )


class Mended(NamedTuple):
    phase: Phase
    confidence: Image
    uncertainty: Phase


@node(halo=ambiguity.CUT_HALO, bytes_per_pixel=64)
def _surer_of_time_and_space(
    summed: Phase, in_time: Image, shifted: Phase, of_region: Image, weight: Image, error: Phase
) -> Mended:
    """A pixel's order stands if it never slipped in time, or if it is joined to those that did not."""
    in_space = weight * (1 - of_region) * (1 - ambiguity.ambiguity_near_cuts(shifted, weight))
    confidence = np.maximum(in_space, in_time * (np.abs(shifted - summed) < np.pi))
    is_ambiguous = np.clip(1 - 2 * confidence, 0, 1)
    return Mended(keep_missing(shifted.copy(), summed), confidence, np.sqrt(error**2 + is_ambiguous * CYCLE**2))
