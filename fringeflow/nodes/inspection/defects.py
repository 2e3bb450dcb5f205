"""Finding local flaws in a phase map."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, Phase, Region, Stack, Table, WrappedPhase, node
from fringeflow.nodes._shared import spans
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.overlaps import even_spans
from fringeflow.numerics.kernels.smoothing import slow_mean, zero_missing
from fringeflow.numerics.phase import flaw_search, phase_blocks
from fringeflow.numerics.phase.flaw_search import EXTENT, Flaw

_PATCH, _OVERLAP = 2048, 768  # pixels; half the overlap is the radius of the widest disc
_NOISE_REACH = 16.0  # pixels
_LEAST_VARIANCE = 0.05  # squared radians; below it a map's noise is its texture, which is alike everywhere
COLUMNS = ("label", "row", "column", "size_px", "size_mm", "strength_rad", "significance")


def _patches(length: int) -> list[tuple[int, int]]:
    return even_spans(length, _PATCH, _OVERLAP)


class Searched(NamedTuple):
    anomaly: Phase
    marks: Stack


def _searched(sums: Array) -> Searched:
    return Searched(sums[0], sums[1:])


@node(patches=_patches, planes=5, finish=_searched, depth=4, bytes_per_pixel=120)
def search_flaws(
    noisy: WrappedPhase,
    phase: Phase,
    confidence: Image,
    *,
    false_calls: Annotated[float, Field(gt=0, le=100, description="Expected in a sound map.")] = 0.02,
    region: Region,
) -> Array:
    """The phase less its whole-body deformation, and marks at the centres of flaws for `list_flaws`.

    The search is in the noisy values, unwrapped by `phase`, so a flaw that the filter smoothed away still counts.
    """
    is_sound, residual = confidence + 0 * phase > 0.5, zero_missing(noisy - phase)
    coherence = np.maximum(slow_mean(np.cos(residual), is_sound, _NOISE_REACH), 0.1)
    error = np.sin(residual) / coherence
    weight = is_sound / (slow_mean(error**2, is_sound, _NOISE_REACH) + np.float32(_LEAST_VARIANCE))
    with one_thread():
        flaws = flaw_search.find_flaws(zero_missing(phase) + error, weight, false_calls / math.prod(region.image_shape))
        anomaly = phase - flaw_search.whole_body(zero_missing(phase), weight, flaws)
    fade, planes = phase_blocks.fade(*spans(region), _OVERLAP), np.zeros((5, *phase.shape), np.float32)
    planes[0] = fade * anomaly
    for flaw in flaws:
        y, x = (int(np.clip(round(at), 0, length - 1)) for at, length in zip(flaw[:2], phase.shape, strict=True))
        if fade[y].max() >= 0.5 and fade[:, x].max() >= 0.5:  # the other patch sees more of its surroundings
            planes[1:, y, x] = flaw[2:]
    return planes


def _listed(first: list[Flaw], second: list[Flaw]) -> list[Flaw]:
    return first + second


def _table(flaws: list[Flaw], pixel_size: float | None, shear: float) -> Table:
    rows = []
    for label, flaw in enumerate(sorted(flaw_search.distinct(flaws), key=lambda flaw: -flaw.significance), 1):
        size = 2 * EXTENT * flaw.sigma
        millimetres = max(size * pixel_size - shear, size * pixel_size / 4) if pixel_size else math.nan
        rows.append((label, flaw.row, flaw.column, size, millimetres, flaw.strength, flaw.significance))
    return np.reshape(rows, (-1, len(COLUMNS))).round(3)


@node(merge=_listed, finish=_table, columns=COLUMNS)
def list_flaws(
    marks: Stack,
    *,
    pixel_size: Annotated[float | None, Field(gt=0, description="On the part, in millimetres.")] = None,
    shear: Annotated[float, Field(ge=0, description="On the part, in millimetres; it is taken off `size_mm`.")] = 0,
    region: Region,
) -> list[Flaw]:
    """One row a flaw, the most significant first. `size_px` is its length in the map, both lobes included."""
    top, left = region.origin
    return [Flaw(top + y, left + x, *marks[:, y, x].tolist()) for y, x in np.argwhere(marks[0] > 0).tolist()]


@node(bytes_per_pixel=24)
def label_flaws(anomaly: Phase, flaws: Table, *, region: Region) -> Image:
    """Each flaw's label on a disc of its size, and 0 elsewhere."""
    labels, (y, x) = np.zeros_like(anomaly), region.coordinates()
    centres, radii = flaws[:, 1:3] - region.origin, flaws[:, 3:4] / 2
    firsts, ends = (np.clip(np.floor(centres + each), 0, region.shape).astype(int) for each in (-radii, radii + 1))
    for number in np.flatnonzero((ends > firsts).all(axis=1))[::-1]:
        (label, row, column, size), (rows, columns) = flaws[number, :4], map(slice, firsts[number], ends[number])
        labels[rows, columns][np.hypot(y[rows] - row, x[:, columns] - column) <= size / 2] = label
    return labels
