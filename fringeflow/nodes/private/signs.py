"""The regions of one frame's phase that may have the opposite sign."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Phase, Region, Scalar, Table, node
from fringeflow.nodes._shared import Place, Places, covered, each_place
from fringeflow.nodes.private.bins import Bins, bin_side, weighted_bins, weighted_means
from fringeflow.numerics.kernels.angles import CYCLE
from fringeflow.numerics.kernels.resampling import interpolated
from fringeflow.numerics.kernels.smoothing import gaussian, zero_missing
from fringeflow.numerics.unwrapping import folds

_MOST_BINS = 160  # along a side
_SOFTENING = 1.0  # bins, over which the ambiguity of one region passes into that of the next


class Resolved(NamedTuple):
    table: Table  # the maps of `Signs`
    spread: Scalar


def _resolved(tiles: list[Bins]) -> Resolved:
    weight, phase, fold, *places = weighted_means(tiles)
    found = folds.resolve_signs(phase, weight, fold, places[0], places[1:])
    mean = np.average(phase, weights=weight + 1e-9)
    spread = np.sqrt(np.average((phase - mean) ** 2, weights=weight + 1e-9))
    return Resolved(np.array(found._replace(ambiguity=gaussian(found.ambiguity, _SOFTENING))), float(spread))


@node(merge=operator.add, finish=_resolved, bytes_per_pixel=32)
def _resolve_signs(
    phase: Phase, confidence: Image, fold: Image, *, fixed: Place = None, rises_at: Places = None, region: Region
) -> list[Bins]:
    """How likely each place is to have the opposite sign, and what several hints make of that; the phase's spread."""
    weight = zero_missing(confidence + 0 * phase)
    places = [covered(fixed, "fixed", region), *(covered(each, "rises_at", region) for each in each_place(rises_at))]
    return weighted_bins(weight, (phase, fold, *places), bin_side(region, _MOST_BINS), region)


class Signed(NamedTuple):
    phase: Phase
    confidence: Image
    uncertainty: Phase


@node(bytes_per_pixel=32)
def _apply_signs(
    phase: Phase, confidence: Image, uncertainty: Phase, table: Table, spread: Scalar, *, region: Region
) -> Signed:
    """With the opposite sign a region is off by about twice the phase's spread, and by a cycle at least."""
    found, factor = folds.Signs(*table), bin_side(region, _MOST_BINS)
    if (found.signs < 0).any():
        bins = tuple(at // factor for at in region.coordinates())
        phase = (found.signs[bins] * phase + CYCLE * found.cycles[bins]).astype(np.float32)
    padded = np.pad(found.ambiguity, ((0, 1), (0, 1)), "edge")  # interpolation needs two bins
    ambiguity = np.clip(interpolated(padded, factor, region.origin, region.shape), 0, 1)
    # An error that is unlikely but huge has no useful standard deviation: `confidence` speaks for it.
    error = np.clip(2 * ambiguity - np.float32(0.5), 0, 1) * np.float32(np.hypot(2 * spread, CYCLE))
    return Signed(phase, confidence * (1 - ambiguity), np.hypot(uncertainty, error))
