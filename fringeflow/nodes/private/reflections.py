"""Reflecting the regions of one frame's phase that plainly have the wrong sign, and doubting those that may."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Phase, Region, Table, node
from fringeflow.nodes.private.bins import Bins, bin_side, weighted_means
from fringeflow.numerics.demodulation.reflections.trials import Reflection, try_reflections
from fringeflow.numerics.kernels.angles import CYCLE, wrap
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.resampling import interpolated

_MOST_BINS = 72  # along a side
_FITTED, _SETTLED = (1.5, 3.5), (3.0, 6.0)  # bins from a border, over which the fit gives way, and the doubt returns
_REDRAWN = (0.5, 1.0)  # rad by which the fit changes a pixel, over which it loses its confidence: it may be a flaw


@one_thread()
def _found(tiles: list[Bins]) -> Table:
    weight, phase, residual, fold = weighted_means(tiles)
    found = try_reflections(phase, residual, fold, weight)
    return np.array([found.fold, *(found.reflection or ())])


@node(merge=operator.add, finish=_found, bytes_per_pixel=24)
def _find_reflection(phase: Phase, confidence: Image, fold: Image, residual: Image, *, region: Region) -> list[Bins]:
    """The maps of `Trials`: the folds, and then the reflection's, if there is one."""
    return [Bins.weighted(confidence + 0 * phase, (phase, -residual, fold), bin_side(region, _MOST_BINS), region)]


class Reflected(NamedTuple):
    phase: Phase
    confidence: Image
    uncertainty: Phase
    fold: Image


@node(bytes_per_pixel=64)
def _reflect(
    phase: Phase, confidence: Image, uncertainty: Phase, fold: Image, table: Table, *, region: Region
) -> Reflected:
    """Along the border the phase was drawn for the other sign, so the fit takes its place. Cuts may remain."""
    factor, (least_fold, *maps) = bin_side(region, _MOST_BINS), table.astype(np.float32)
    bins = tuple(at // factor for at in region.coordinates())
    if not maps:
        return Reflected(phase, confidence, uncertainty, np.maximum(fold, least_fold[bins]) if table.any() else fold)
    found = Reflection(*maps)
    fitted, distance = (interpolated(each, factor, region.origin, region.shape) for each in found[2:])
    reflected, share = found.signs[bins] * phase + CYCLE * found.cycles[bins], 1 - smoothstep(distance, *_FITTED)
    blended = np.where(
        share > 0.5, fitted + (1 - share) * wrap(reflected - fitted), reflected + share * wrap(fitted - reflected)
    )
    change = share * np.abs(np.abs(wrap(fitted)) - np.abs(wrap(phase)))
    lowered = confidence * (1 - smoothstep(change, *_REDRAWN))
    fold = np.maximum(fold * smoothstep(distance, *_SETTLED), least_fold[bins])
    return Reflected(blended, lowered, np.hypot(uncertainty, change), fold)
