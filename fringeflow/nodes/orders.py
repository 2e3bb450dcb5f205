"""Settling the fringe order across a whole unwrapped map, and saying where it is in doubt."""

from typing import NamedTuple

import numpy as np

from fringeflow import Image, Phase, Region, Scalar, Table, node
from fringeflow.nodes._shared import Place, covered, spans
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import has_gaps, keep_missing, zero_missing
from fringeflow.numerics.phase import order_doubt, phase_blocks, unwrapping
from fringeflow.numerics.phase import pieces as coarse

_FIXED_WEIGHT = 1e15  # pixels; a piece at the fixed place outweighs any image


class Bridged(NamedTuple):
    phase: Phase
    weight: Image


@node(halo=coarse.BRIDGE_REACH, bytes_per_pixel=48)
def bridge_gaps(phase: Phase, weight: Image) -> Bridged:
    """Fill gaps of up to three pixels, so that a dead column does not cut a part in two."""
    return Bridged(*coarse.bridged(phase, weight)) if has_gaps(phase) else Bridged(phase, weight)


def _numbers(sums: Array) -> Image:
    return sums[0]


@node(patches=phase_blocks.core_spans, planes=1, finish=_numbers, bytes_per_pixel=80)
def cut_into_pieces(phase: Phase, weight: Image, *, region: Region) -> Array:
    """Number small pieces of an unwrapped phase, which end at its cuts and wherever `weight` is low."""
    block = phase_blocks.block_number(*spans(region), phase_blocks.core_spans)
    return coarse.cut_up(phase, weight, block, region.image_shape)[None]


class _Survey(NamedTuple):
    borders: Array
    sizes: Array  # rows of a piece and its weight
    moments: Array  # of the phase: orders 0, 1 and 2

    def joined(self, other: "_Survey") -> "_Survey":
        borders = coarse.pooled(np.vstack([self.borders, other.borders]))
        return _Survey(borders, np.vstack([self.sizes, other.sizes]), self.moments + other.moments)


class Orders(NamedTuple):
    table: Table
    spread: Scalar


def _orders(survey: _Survey) -> Orders:
    numbers, which = np.unique(survey.sizes[:, 0], return_inverse=True)
    rows = np.column_stack([np.searchsorted(numbers, survey.borders[:, :2]), survey.borders[:, 2:]])
    turns, sizes = coarse.cheapest_turns(len(numbers), rows), np.bincount(which, survey.sizes[:, 1])
    doubts, main = order_doubt.piece_doubts(rows[:, :2], coarse.holding_costs(rows, turns), sizes)
    changes = coarse.rival_turns(rows, turns) - turns
    doubts[changes != changes[main]] = 1
    mean, square = survey.moments[1:] / (survey.moments[0] or 1)
    return Orders(np.column_stack([numbers, turns - turns[main], doubts]), np.sqrt(max(square - mean**2, 0)))


@node(halo=unwrapping.LINK_REACH, merge=_Survey.joined, finish=_orders, bytes_per_pixel=80)
def order_pieces(phase: Phase, weight: Image, pieces: Image, *, fixed: Place = None, region: Region) -> _Survey:
    """Rows of a piece, the turns to add to it, and the chance that it is still out of order; and the phase's spread.

    Order is reckoned from the largest sound region, or from the fixed place.
    """
    sound = (zero_missing(weight + 0 * phase) > 0.5)[region.keep]
    heft = sound * (1 + _FIXED_WEIGHT * covered(fixed, "fixed", region)[region.keep])
    numbers, which = np.unique(pieces[region.keep], return_inverse=True)
    values = phase[region.keep][sound].astype(float)
    return _Survey(
        coarse.borders(phase, weight, pieces, region.keep),
        np.column_stack([numbers, np.bincount(which.ravel(), heft.ravel())]),
        np.array([len(values), values.sum(), (values**2).sum()]),
    )


class Shifted(NamedTuple):
    phase: Phase
    doubt: Image


@node(bytes_per_pixel=40)
def shift_pieces(phase: Phase, pieces: Image, table: Table) -> Shifted:
    """Apply what `order_pieces` found."""
    rows = np.searchsorted(table[:, 0], pieces)
    return Shifted(phase + 2 * np.pi * table[rows, 1], table[rows, 2])


def _phase(sums: Array) -> Phase:
    return sums[0]


@node(patches=phase_blocks.straddling_spans, planes=1, finish=_phase, bytes_per_pixel=500)
def move_cuts(phase: Phase, weight: Image, *, region: Region) -> Array:
    """Unwrap again across the seams between blocks, so that no cut is left along one."""
    (top, left), (height, width), (rows, columns) = region.origin, region.shape, region.image_shape
    return unwrapping.recut(phase, weight, (top > 0, top + height < rows, left > 0, left + width < columns))[None]


class Doubted(NamedTuple):
    phase: Phase
    confidence: Image
    uncertainty: Phase


@node(halo=order_doubt.CUT_REACH, bytes_per_pixel=64)
def doubt_orders(
    phase: Phase, weight: Image, doubt: Image, spread: Scalar, confidence: Image, uncertainty: Phase
) -> Doubted:
    """Lower `confidence` and raise `uncertainty` by the doubt of each piece, and near cuts.

    A piece that is out of order or mirrored may be off by a turn, or by as much as the phase spreads.
    """
    near = order_doubt.doubt_near_cuts(phase, weight)
    variance = uncertainty**2 + (near + doubt) * unwrapping.TURN**2 + doubt * (2 * spread) ** 2
    return Doubted(keep_missing(phase.copy(), confidence), confidence * (1 - doubt) * (1 - near), np.sqrt(variance))


@node(halo=order_doubt.MIRROR_REACH, bytes_per_pixel=40)
def mirror_weight(phase: Phase, confidence: Image) -> Image:
    """For a phase from one frame: `confidence`, lowered on crests beyond which the phase may be mirrored."""
    return order_doubt.mirror_weight(phase, confidence)
