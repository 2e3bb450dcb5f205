"""One frame of fringes: an overview of the whole, and then each block as finely as it needs."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Region, Stack, Table, node
from fringeflow.numerics.demodulation import coarse_to_fine
from fringeflow.numerics.demodulation.one_frame import Estimate
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import has_gaps, keep_missing, zero_missing
from fringeflow.numerics.unwrapping import blocks


class _Bins(NamedTuple):
    """Those that a tile touches."""

    image_shape: tuple[int, int]
    corner: tuple[int, int]
    sums: Array  # of the grey levels, and of the pixels with data


def _solved(tiles: list[_Bins]) -> Table:
    if not tiles:
        return np.zeros(0)
    factor = coarse_to_fine.overview_factor(shape := tiles[0].image_shape)
    sums = np.zeros((2, *(-(-length // factor) for length in shape)))
    for _, (top, left), part in tiles:
        sums[:, top : top + part.shape[1], left : left + part.shape[2]] += part
    total, count = sums[:, : shape[0] // factor, : shape[1] // factor]
    return np.array(coarse_to_fine.demodulate((total / np.where(count > 0, count, np.nan)).astype(np.float32)))


@node(merge=operator.add, finish=_solved, bytes_per_pixel=16)
def _overview(image: Image, *, region: Region) -> list[_Bins]:
    """The maps of an `Estimate` for the whole frame, binned to a bounded size. A small frame has none."""
    if not (factor := coarse_to_fine.overview_factor(region.image_shape)):
        return []
    (top, left), (height, width) = region.origin, region.shape
    rows, columns = (np.unique([0, *range(-at % factor, n, factor)]) for at, n in ((top, height), (left, width)))
    sums = [
        np.add.reduceat(np.add.reduceat(each, columns, 1, float), rows, 0)  # in double, so that no tiling shows
        for each in (zero_missing(image), np.isfinite(image))
    ]
    return [_Bins(region.image_shape, (top // factor, left // factor), np.array(sums))]


class Demodulated(NamedTuple):
    """Those of `Estimate`. Where the overview is unsure, blocks may differ in sign and cycles: hence the layers."""

    phases: Stack
    regions: Stack
    fringes: Image
    model: Image
    mean: Image
    amplitude: Image
    variance: Image
    confidence: Image
    phase_confidence: Image
    part: Image
    fold: Image
    time_averaged: Image
    cos_2b: Image
    sin_2b: Image
    slope: Image


def as_fields(estimate: Estimate, image: Array, region: Region) -> Demodulated:
    fields = estimate._asdict()
    fields["phases"] = fields.pop("phase")
    fields["regions"] = blocks.regions_of_block(np.isfinite(image), region.origin, region.image_shape)
    fields = {name: np.asarray(each, np.float32) for name, each in fields.items()}
    return Demodulated(
        **{name: keep_missing(each, image) for name, each in fields.items()} if has_gaps(image) else fields
    )


@node(patches=blocks.block_spans, blend={"phases": "layers", "regions": "layers"}, bytes_per_pixel=1100)
def _demodulate_blocks(image: Image, overview: Table, *, region: Region) -> Demodulated:
    """The overview, refined wherever it is unsure or the pixels disagree with it."""
    factor = coarse_to_fine.overview_factor(region.image_shape)
    whole = coarse_to_fine.Overview(Estimate(*overview), factor) if factor else None
    return as_fields(coarse_to_fine.demodulate(image, whole, region.origin), image, region)
