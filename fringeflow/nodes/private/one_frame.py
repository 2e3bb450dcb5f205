"""One frame of fringes: an overview of the whole, and then each block as finely as it needs."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Region, Stack, Table, node
from fringeflow.nodes.private.bins import Bins, gathered
from fringeflow.numerics.demodulation import coarse_to_fine
from fringeflow.numerics.demodulation.missed_flaws import with_missed_flaws
from fringeflow.numerics.demodulation.one_frame import Estimate
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.extremes import closing
from fringeflow.numerics.kernels.smoothing import has_gaps, keep_missing, zero_missing
from fringeflow.numerics.unwrapping import blocks

_ON_PART = (0.1, 0.5)  # probabilities, over which the fringes come to be shown
_OUTLIER = 4.0  # amplitudes, at which a pixel's residual is clipped
_WIDEST_STRIP = 33  # pixels. The network also doubts broad areas, but only since a coarser scale sees them better


def _solved(tiles: list[Bins]) -> Table:
    """The maps of an `Estimate`."""
    if not tiles:
        return np.zeros(0)
    (height, width), factor = tiles[0].image_shape, tiles[0].factor
    total, count = gathered(tiles)[:, : height // factor, : width // factor]
    return np.array(coarse_to_fine.demodulate((total / np.where(count > 0, count, np.nan)).astype(np.float32)))


@node(merge=operator.add, finish=_solved, bytes_per_pixel=16)
def _overview(image: Image, *, region: Region) -> list[Bins]:
    """The estimate for the whole frame, binned to a bounded size. A small frame has none."""
    factor = coarse_to_fine.overview_factor(region.image_shape)
    return [Bins.of([image, np.isfinite(image)], factor, region)] if factor else []


class Demodulated(NamedTuple):
    """Those of `Estimate`. Where the overview is unsure, blocks may differ in sign and cycles: hence the layers."""

    phases: Stack
    fringes: Image  # 0 off the part
    continued: Image  # the same with no edge at the rim, which would look like a ridge; off the part they mean nothing
    model: Image
    mean: Image
    amplitude: Image
    variance: Image
    confidence: Image
    judged_confidence: Image  # before the test for flaws, whose suspicions are mostly false and should break no line
    phase_confidence: Image
    part: Image
    fold: Image
    seen: Image
    time_averaged: Image
    cos_2b: Image
    sin_2b: Image
    slope: Image


def as_fields(estimate: Estimate, judged: Estimate, image: Array) -> Demodulated:
    fields = estimate._asdict() | {"judged_confidence": judged.confidence}
    fields["phases"] = fields.pop("phase")
    fields["continued"] = estimate.fringes
    fields["fringes"] = estimate.fringes * smoothstep(estimate.part, *_ON_PART)
    fields = {name: np.asarray(each, np.float32) for name, each in fields.items()}
    return Demodulated(
        **{name: keep_missing(each, image) for name, each in fields.items()} if has_gaps(image) else fields
    )


@node(patches=blocks.fringe_spans, blend={"phases": "layers"}, bytes_per_pixel=1100)
def _demodulate_blocks(image: Image, overview: Table, *, region: Region) -> Demodulated:
    """The overview, refined wherever it is unsure or the pixels disagree with it."""
    factor = coarse_to_fine.overview_factor(region.image_shape)
    whole = coarse_to_fine.Overview(Estimate(*overview), factor) if factor else None
    judged = coarse_to_fine.demodulate(image, whole, region.origin)
    return as_fields(with_missed_flaws(image, judged), judged, image)


@node(bytes_per_pixel=16)
def _residual(image: Image, model: Image, amplitude: Image) -> Image:
    """What the pixels add to the model, in amplitudes of the fringes."""
    return np.clip((image - model) / (np.abs(amplitude) + np.float32(1e-20)), -_OUTLIER, _OUTLIER)


@node(halo=_WIDEST_STRIP - 1, bytes_per_pixel=32)
def _counting_weight(confidence: Image, seen: Image) -> Image:
    """Low also along strips that the network could not read. The fit draws over them, but they may hide cycles."""
    seen = zero_missing(seen)
    return confidence * (1 + seen - closing(seen, _WIDEST_STRIP))
