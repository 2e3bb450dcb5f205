"""Finding local flaws in a phase map."""

import math
import operator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, Phase, Region, Table, WrappedPhase, node
from fringeflow.nodes._shared import IN_MILLIMETRES, PixelSize
from fringeflow.numerics.inspection import flaw_search
from fringeflow.numerics.inspection.edges import noisy_rim
from fringeflow.numerics.inspection.flaws import EXTENT, Flaw, distinct
from fringeflow.numerics.inspection.gaps import continued
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.overlaps import even_spans
from fringeflow.numerics.kernels.smoothing import slow_mean, zero_missing

_PATCH, _OVERLAP = 2048, 768  # pixels; half the overlap is the radius of the widest disc
_NOISE_SIGMA = 16.0  # pixels
_LEAST_VARIANCE = 0.05  # squared radians; below it a map's noise is its texture, which is alike everywhere
COLUMNS = ("label", "row", "column", "size_px", "size_mm", "strength_rad", "significance")


def patches(length: int) -> list[tuple[int, int]]:
    return even_spans(length, _PATCH, _OVERLAP)


class Searched(NamedTuple):
    """From `sigma` on, each is 0 except at the centre of a flaw, where it has that field of the `Flaw`."""

    anomaly: Phase
    confidence: Image  # 0 on a noisy rim and on thin bars, which are not inspected
    sigma: Image
    strength: Image
    significance: Image
    energy: Image


MARKS = Searched._fields[2:]
FalseCalls = Annotated[float, Field(gt=0, le=100, description="Expected in the map of a defect-free part.")]
Shear = Annotated[
    float,
    Field(
        ge=0, description="On the part, in millimetres; it is taken off `size_mm`.", json_schema_extra=IN_MILLIMETRES
    ),
]


@node(patches=patches, blend=dict.fromkeys(MARKS, "nearest"), bytes_per_pixel=120)
def _search_flaws(
    noisy: WrappedPhase, phase: Phase, confidence: Image, *, false_calls: FalseCalls = 0.02, region: Region
) -> Searched:
    """The phase less its whole-body deformation, and marks at the centres of flaws.

    The search is in the noisy values, unwrapped by `phase`, so a flaw that the filter smoothed away still counts.
    """
    is_reliable, residual = confidence + 0 * phase > 0.5, zero_missing(noisy - phase)
    is_rim = noisy_rim(phase + np.sin(residual), is_reliable)
    is_reliable &= ~is_rim
    coherence = np.maximum(slow_mean(np.cos(residual), is_reliable, _NOISE_SIGMA), 0.1)
    error = np.sin(residual) / coherence
    weight = is_reliable / (slow_mean(error**2, is_reliable, _NOISE_SIGMA) + np.float32(_LEAST_VARIANCE))
    with one_thread():
        searched = continued(phase, error, is_reliable)
        flaws = flaw_search.find_flaws(searched, weight, false_calls / math.prod(region.image_shape))
        anomaly = phase - flaw_search.whole_body(zero_missing(phase), weight, flaws)
    marks = {name: np.zeros(phase.shape, np.float32) for name in MARKS}
    for flaw in flaws:
        centre = np.clip([round(flaw.row), round(flaw.column)], 0, np.subtract(phase.shape, 1))
        for name, values in marks.items():
            values[tuple(centre)] = getattr(flaw, name)
    return Searched(anomaly, confidence * (~is_rim & flaw_search.searched_area(searched)), **marks)


def table_of(flaws: list[Flaw], pixel_size: float | list[float] | None, shear: float) -> Table:
    rows, pixel_size = [], math.sqrt(abs(math.prod(pixel_size))) if isinstance(pixel_size, list) else pixel_size
    for label, flaw in enumerate(sorted(distinct(flaws), key=lambda flaw: -flaw.significance), 1):
        size = 2 * EXTENT * flaw.sigma
        millimetres = max(size * pixel_size - shear, size * pixel_size / 4) if pixel_size else math.nan
        rows.append((label, flaw.row, flaw.column, size, millimetres, flaw.strength, flaw.significance))
    return np.reshape(rows, (-1, len(COLUMNS))).round(3)


@node(merge=operator.add, finish=table_of, columns=COLUMNS)
def _list_flaws(
    sigma: Image,
    strength: Image,
    significance: Image,
    energy: Image,
    *,
    pixel_size: PixelSize = None,
    shear: Shear = 0,
    region: Region,
) -> list[Flaw]:
    """One row a flaw, the most significant first. `size_px` is its length in the map, both lobes included."""
    (top, left), marks = region.origin, (sigma, strength, significance, energy)
    return [Flaw(top + y, left + x, *(float(each[y, x]) for each in marks)) for y, x in np.argwhere(sigma > 0).tolist()]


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
