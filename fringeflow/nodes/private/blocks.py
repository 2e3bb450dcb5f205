"""Unwrapping by blocks, and joining blocks into one phase map."""

import operator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Complex, Image, Phase, Region, Stack, Table, WrappedPhase, node
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import keep_missing
from fringeflow.numerics.unwrapping import block_facets, blocks
from fringeflow.numerics.unwrapping.flow import unwrap

Signs = Annotated[bool, Field(description="Blocks may differ in sign, as those from one fringe frame do.")]


class Blocks(NamedTuple):
    phases: Stack
    regions: Stack


@node(patches=blocks.block_spans, blend={"phases": "layers", "regions": "layers"}, bytes_per_pixel=500)
def _unwrap_blocks(
    phase: WrappedPhase, confidence: Image | None = None, rise: Complex | None = None, *, region: Region
) -> Blocks:
    """Unwrap each block by minimum-cost flow, cutting where `confidence` is low or the slope kinks."""
    weight = np.where(np.isnan(phase), 0, 1 if confidence is None else confidence)
    block = blocks.block_number(region.origin, region.image_shape, blocks.block_spans)
    return Blocks(unwrap(phase, weight, rise), blocks.regions_of_block(weight > 0.5, block))


def resolved(votes: blocks.Votes) -> Table:
    return blocks.resolve(votes)


@node(merge=operator.add, finish=resolved, bytes_per_pixel=64)
def _reconcile_blocks(
    phases: Stack, regions: Stack, confidence: Image | None = None, *, signs: Signs = False
) -> blocks.Votes:
    """The sign and the 2π cycles for each region of each block that make their overlaps agree."""
    weight = np.ones(phases.shape[1:]) if confidence is None else confidence.astype(float)
    return blocks.count_votes(phases, regions, weight, (1, -1) if signs else (1,))


def regions_where_known(values: Array, block: int, facets: Array | None = None) -> Array:
    return keep_missing(blocks.regions_of_block(np.isfinite(values), block, facets).astype(np.float32), values)


@node(patches=blocks.fringe_spans, blend={"out": "layers"}, bytes_per_pixel=80)
def _cut_into_facets(phases: Stack, confidence: Image, fold: Image, *, region: Region) -> Stack:
    """The regions of each block of one frame. A block that has no neighbours is left whole."""
    block = blocks.block_number(region.origin, region.image_shape, blocks.fringe_spans)
    phase = phases[blocks.layer_of(block, region.image_shape, blocks.fringe_spans)]
    facets = None if region.shape == region.image_shape else block_facets.facets_of_block(phase, fold, confidence)
    return regions_where_known(phase, block, facets)


@node(halo=1, merge=operator.add, finish=resolved, bytes_per_pixel=64)
def _reconcile_facets(phases: Stack, regions: Stack, confidence: Image, fold: Image, *, region: Region) -> blocks.Votes:
    """`_reconcile_blocks` with signs, for regions that are facets."""
    is_own = np.zeros(region.shape, bool)
    is_own[region.keep] = True
    votes = block_facets.overlap_votes(phases, regions, confidence, is_own)
    votes.update(block_facets.border_votes(phases, regions, fold, confidence, is_own))
    return votes


class Joined(NamedTuple):
    phase: Phase
    confidence: Image


def _agreed(joined: blocks.Joined, confidence: Array | float, covered: Array) -> Joined:
    agreed = np.clip(2 * joined.agreement - 1, 0, 1) * confidence
    return Joined(keep_missing(joined.phase, covered), keep_missing(agreed, covered))


@node(bytes_per_pixel=96)
def _join_blocks(
    phases: Stack, regions: Stack, table: Table, confidence: Image | None = None, *, region: Region
) -> Joined:
    """One phase map from reconciled blocks. The confidence is lowered where they still disagree."""
    joined = blocks.join(phases, regions, table, region.origin, region.image_shape, blocks.block_spans)
    return _agreed(joined, 1 if confidence is None else confidence, np.fmax.reduce(phases))


class JoinedFacets(NamedTuple):
    phase: Phase
    confidence: Image
    seam: Image  # the confidence at stake where blocks differ by other than whole cycles, or did before a reflection


@node(halo=block_facets.FOLD_REACH, bytes_per_pixel=112)
def _join_facets(phases: Stack, regions: Stack, table: Table, confidence: Image, *, region: Region) -> JoinedFacets:
    """`_join_blocks` for facets. Where one was reflected to mend a seam, its border is in doubt instead."""
    joined = blocks.join(phases, regions, table, region.origin, region.image_shape, blocks.fringe_spans)
    seam = np.maximum(np.minimum(2 * joined.dissent, 1), block_facets.overruled_borders(regions, table)) * confidence
    covered = np.fmax.reduce(phases)
    return JoinedFacets(*_agreed(joined, confidence, covered), keep_missing(seam, covered))
