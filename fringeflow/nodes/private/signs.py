"""The regions of one frame's phase that may have the opposite sign."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Phase, Region, Scalar, Table, node
from fringeflow.nodes._anchors import Anchor, Side, anchor_of, anchor_sums, hinted_places, one_hint
from fringeflow.nodes._shared import Place, Places, each_place
from fringeflow.nodes.private.bins import Bins, bin_side, weighted_bins, weighted_means
from fringeflow.numerics.kernels.angles import CYCLE
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.resampling import interpolated
from fringeflow.numerics.kernels.smoothing import gaussian, zero_missing
from fringeflow.numerics.unwrapping.folds import sign_ambiguity
from fringeflow.numerics.unwrapping.hints import Signs, oriented

_MOST_BINS = 160  # along a side
_SOFTENING = 1.0  # bins, over which the ambiguity of one region passes into that of the next


class Resolved(NamedTuple):
    table: Table  # the maps of `Signs`
    spread: Scalar


def _resolved(tiles: list[Bins], rises_at: Places) -> Resolved:
    weight, phase, uncertainty, fold, fixed, *places = weighted_means(tiles)
    if len(places) > 1:
        rising = dict(zip(map(str, each_place(rises_at)), places, strict=True))
        found = oriented(phase, uncertainty, weight, fold, rising)
    else:
        found = Signs.unchanged(sign_ambiguity(phase, weight, fold, fixed))
    mean = np.average(phase, weights=weight + 1e-9)
    spread = np.sqrt(np.average((phase - mean) ** 2, weights=weight + 1e-9))
    return Resolved(np.array(found._replace(ambiguity=gaussian(found.ambiguity, _SOFTENING))), float(spread))


def _with_seams(confidence: Array, fold: Array, seam: Array) -> tuple[Array, Array]:
    """Weight and fold. Where two sure blocks disagree, one has the wrong sign: that is as good as a certain fold."""
    weight = confidence + seam
    return weight, (confidence * fold + seam) / (weight + np.float32(1e-9))


@node(merge=operator.add, finish=_resolved, bytes_per_pixel=32)
def _resolve_signs(
    phase: Phase, confidence: Image, uncertainty: Phase, fold: Image, seam: Image,
    *, fixed: Place = None, rises_at: Places = None, region: Region,
) -> list[Bins]:  # fmt: skip
    """How likely each place is to have the opposite sign, and what several hints make of that; the phase's spread."""
    weight, fold = _with_seams(confidence, fold, seam)
    weight, places = zero_missing(weight + 0 * phase), hinted_places(fixed, rises_at, region)
    return weighted_bins(weight, (phase, uncertainty, fold, *places), bin_side(region, _MOST_BINS), region)


class Signed(NamedTuple):
    phase: Phase
    confidence: Image
    uncertainty: Phase


@node(bytes_per_pixel=32)
def _apply_signs(
    phase: Phase, confidence: Image, uncertainty: Phase, table: Table, spread: Scalar, *, region: Region
) -> Signed:
    """With the opposite sign a region is off by about twice the phase's spread, and by a cycle at least."""
    found, factor = Signs(*table), bin_side(region, _MOST_BINS)
    if (found.signs < 0).any():
        phase = found.applied(phase, tuple(at // factor for at in region.coordinates()))
    padded = np.pad(found.ambiguity, ((0, 1), (0, 1)), "edge")  # interpolation needs two bins
    ambiguity = np.clip(interpolated(padded, factor, region.origin, region.shape), 0, 1)
    # An error that is unlikely but huge has no useful standard deviation: `confidence` speaks for it.
    error = np.clip(2 * ambiguity - np.float32(0.5), 0, 1) * np.float32(np.hypot(2 * spread, CYCLE))
    return Signed(phase, confidence * (1 - ambiguity), np.hypot(uncertainty, error))


def _if_single(rises_at: Places) -> Places:
    return rises_at if len(each_place(rises_at)) == 1 else None


def _anchor(sums: Array, fixed: Place, rises_at: Places, rises_towards: Side) -> Anchor:
    return anchor_of(sums, fixed, _if_single(rises_at), rises_towards)


@node(merge=operator.add, finish=_anchor, check=one_hint)
def _anchor_signed(
    phase: Phase, confidence: Image, uncertainty: Phase,
    *, fixed: Place = None, rises_at: Places = None, rises_towards: Side = None, region: Region,
) -> Array:  # fmt: skip
    """`find_anchor` after `_resolve_signs`, which has already given the regions of several places their signs."""
    return anchor_sums(phase, confidence, uncertainty, fixed, _if_single(rises_at), rises_towards, region)
