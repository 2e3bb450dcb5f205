"""The regions of one frame's phase that may have the opposite sign, or lie beyond a slip."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Frequency, Image, Phase, Region, Scalar, Table, node
from fringeflow.nodes._anchors import Anchor, Side, anchor_of, anchor_sums, hinted_places, one_hint
from fringeflow.nodes._shared import Place, Places, each_place
from fringeflow.nodes.private.bins import Bins, bin_side, weighted_means
from fringeflow.numerics.kernels.angles import CYCLE
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.resampling import interpolated
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.breaks import BinnedPhase, predict_breaks
from fringeflow.numerics.unwrapping.breaks import Ambiguities
from fringeflow.numerics.unwrapping.hints import Signs, oriented

_MOST_BINS = 160  # along a side
_SOFTENING = 1.0  # bins, over which the ambiguity of one region passes into that of the next


def _with_seams(confidence: Array, fold: Array, seam: Array) -> tuple[Array, Array]:
    """Weight and fold. Where two sure blocks disagree, one has the wrong sign: that is as good as a certain fold."""
    weight = confidence + seam
    return weight, (confidence * fold + seam) / (weight + np.float32(1e-9))


def _means(tiles: list[tuple[Bins, Bins]]) -> Table:
    plain, weighted = (weighted_means(list(each)) for each in zip(*tiles, strict=True))
    return np.array([np.full_like(plain[0], tiles[0][0].factor), *plain, *weighted])


@node(merge=operator.add, finish=_means, bytes_per_pixel=48)
def _bin_phase(
    phase: Phase, confidence: Image, uncertainty: Phase, fold: Image, seam: Image, judged_fold: Image,
    judged_confidence: Image, seen: Image, part: Image, frequency: Frequency, residual: Image, amplitude: Image,
    *, fixed: Place = None, rises_at: Places = None, region: Region,
) -> list[tuple[Bins, Bins]]:  # fmt: skip
    """The maps of `BinnedPhase`, and then the `hinted_places`."""
    side, present = bin_side(region, _MOST_BINS), np.isfinite(phase)
    weight, fold = _with_seams(confidence, fold, seam)
    plain = (phase, confidence, seam, judged_fold, judged_confidence, seen, part, frequency, amplitude, residual)
    products = (residual * each for each in (residual, np.cos(phase), np.sin(phase)))
    weighted = (uncertainty, fold, *hinted_places(fixed, rises_at, region))
    return [
        (
            Bins.weighted(present, (*plain, *products), side, region),
            Bins.weighted(weight * present, weighted, side, region),
        )
    ]


class Resolved(NamedTuple):
    table: Table  # the maps of `Signs`
    spread: Scalar


@node
def _resolve_signs(table: Table, *, rises_at: Places = None) -> Resolved:
    """How likely each place is to lie beyond a break, and what several hints make of that; the phase's spread."""
    maps, (fixed, *places) = np.split(table.astype(np.float32), [len(BinnedPhase._fields)])
    binned = BinnedPhase(*maps)
    breaks = Ambiguities(predict_breaks(binned), binned.present * binned.part, binned.fold, binned.weight)
    if len(places) > 1:
        rising = dict(zip(map(str, each_place(rises_at)), places, strict=True))
        found = oriented(binned.phase, binned.uncertainty, binned.weight, breaks, rising)
    else:
        found = Signs.unchanged(breaks.from_main(binned.weight, fixed))
    return Resolved(np.array(found._replace(ambiguity=gaussian(found.ambiguity, _SOFTENING))), binned.spread())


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
