"""Unwrapping by blocks, and joining blocks into one phase map."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, Phase, Region, Stack, Table, WrappedPhase, node
from fringeflow.nodes._shared import spans
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import keep_missing
from fringeflow.numerics.phase import phase_blocks
from fringeflow.numerics.phase.unwrapping import unwrap


def _layers(sums: Array) -> Stack:
    return phase_blocks.from_sums(sums)


@node(
    patches=phase_blocks.block_spans, planes=phase_blocks.DEPTH, finish=_layers, depth=phase_blocks.DEPTH,
    bytes_per_pixel=500,
)  # fmt: skip
def unwrap_blocks(phase: WrappedPhase, confidence: Image | None = None, *, region: Region) -> Array:
    """Unwrap each block of a fixed grid by minimum-cost flow, cutting where `confidence` is low or the slope kinks.

    The pipeline `join-blocks` makes one map of them, and `settle-orders` mends its seams.
    """
    trust = np.where(np.isnan(phase), 0, 1 if confidence is None else confidence)
    return phase_blocks.as_layers(*spans(region), unwrap(phase, trust), trust > 0.5)


def _pooled(first: phase_blocks.Votes, second: phase_blocks.Votes) -> phase_blocks.Votes:
    return first + second


def _settled(votes: phase_blocks.Votes) -> Table:
    return phase_blocks.settle(votes)


@node(merge=_pooled, finish=_settled, bytes_per_pixel=64)
def reconcile_blocks(
    blocks: Stack,
    confidence: Image | None = None,
    *,
    signs: Annotated[bool, Field(description="Blocks may differ in sign, as those from one fringe frame do.")] = False,
) -> phase_blocks.Votes:
    """The sign and the whole turns for each part of each block that make their overlaps agree."""
    weight = np.ones(blocks.shape[1:]) if confidence is None else confidence.astype(float)
    return phase_blocks.count_votes(blocks, weight, (1, -1) if signs else (1,))


class Joined(NamedTuple):
    phase: Phase
    confidence: Image


@node(bytes_per_pixel=96)
def join_blocks(blocks: Stack, table: Table, confidence: Image | None = None, *, region: Region) -> Joined:
    """One phase map from reconciled blocks. The confidence is lowered where they still disagree."""
    phase, agreement = phase_blocks.join(blocks, table, *spans(region))
    covered = np.fmax.reduce(blocks[:4], axis=0)
    trust = np.clip(2 * agreement - 1, 0, 1) * (1 if confidence is None else confidence)
    return Joined(keep_missing(phase, covered), keep_missing(trust, covered))
