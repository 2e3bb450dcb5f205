"""Reflecting the regions of one frame's phase that plainly have the wrong sign, and doubting those that may."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Phase, Region, Table, node
from fringeflow.nodes.private.bins import Bins, gathered
from fringeflow.numerics.demodulation.reflections import Reflection, try_reflections
from fringeflow.numerics.kernels.angles import CYCLE, wrap
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.resampling import interpolated
from fringeflow.numerics.kernels.smoothing import zero_missing

_MOST_BINS, _LEAST_BIN = 72, 3  # along a side, and pixels across one
_OUTLIER = 4.0  # amplitudes, at which a pixel's residual is clipped
_FITTED, _SETTLED = (1.5, 3.5), (3.0, 6.0)  # bins from a border, over which the fit gives way, and the doubt returns
_REDRAWN = (0.5, 1.0)  # rad by which the fit changes a pixel, over which it loses its confidence: it may be a flaw


def _factor(region: Region) -> int:
    return max(_LEAST_BIN, -(-max(region.image_shape) // _MOST_BINS))


@one_thread()
def _found(tiles: list[Bins]) -> Table:
    weight, *sums = gathered(tiles).astype(np.float32)
    phase, residual, fold = (each / (weight + np.float32(1e-9)) for each in sums)
    found = try_reflections(phase, residual, fold, weight / tiles[0].factor ** 2)
    return np.array([found.fold, *(found.reflection or ())])


@node(merge=operator.add, finish=_found, bytes_per_pixel=40)
def _find_reflection(
    phase: Phase, confidence: Image, fold: Image, image: Image, model: Image, amplitude: Image, *, region: Region
) -> list[Bins]:
    """The maps of `Trials`: the folds, and then the reflection's, if there is one."""
    weight = zero_missing(confidence + 0 * phase)
    residual = np.clip((model - image) / (np.abs(amplitude) + np.float32(1e-20)), -_OUTLIER, _OUTLIER)
    planes = (weight * zero_missing(each) for each in (phase, residual, fold))
    return [Bins.of([weight, *planes], _factor(region), region)]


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
    factor, (least_fold, *maps) = _factor(region), table.astype(np.float32)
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
