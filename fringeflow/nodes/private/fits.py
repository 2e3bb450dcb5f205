"""The phase fit, block by block."""

from typing import NamedTuple

import numpy as np

from fringeflow import Complex, Image, Phase, Region, Stack, WrappedPhase, node
from fringeflow.numerics.kernels.smoothing import keep_missing
from fringeflow.numerics.networks.fringes import FringePrediction
from fringeflow.numerics.unwrapping import blocks


class FittedFringes(NamedTuple):
    """Those of `FringeFit`. The phase of each block has a sign and an offset of its own, so it is kept in layers."""

    phases: Stack
    regions: Stack
    fringes: Image
    model: Image
    mean: Image
    amplitude: Image
    deviation: Image
    part: Image
    confidence: Image
    variance: Image


@node(patches=blocks.block_spans, blend={"phases": "layers", "regions": "layers"}, bytes_per_pixel=400)
def _fit_fringes(
    image: Image,
    clean: Image,
    fringes: Image,
    variance: Image,
    part: Image,
    confidence: Image,
    sine_y: Image,
    sine_x: Image,
    cos_2b: Image,
    sin_2b: Image,
    slope: Image,
    *,
    region: Region,
) -> FittedFringes:
    """Refine the outputs of `_predict_fringes` by fitting a smooth phase to the noisy frame."""
    from fringeflow.numerics.demodulation.one_frame import fit_fringes

    prediction = FringePrediction(
        fringes=fringes, clean=clean, variance=variance, part=part, confidence=confidence,
        time_averaged=np.zeros_like(image), sine_y=sine_y, sine_x=sine_x, cos_2b=cos_2b, sin_2b=sin_2b, slope=slope,
    )  # fmt: skip
    fields = fit_fringes(image, clean, prediction)._asdict()
    fields |= {"phases": fields.pop("phase")}
    fields["regions"] = blocks.regions_of_block(np.isfinite(image), region.origin, region.image_shape)
    return FittedFringes(**{name: keep_missing(each.astype(np.float32), image) for name, each in fields.items()})


class _WrappedFields(NamedTuple):
    phasor: Complex
    confidence: Image
    variance: Image
    weight: Image


class FittedPhase(NamedTuple):
    filtered: WrappedPhase
    confidence: Image
    uncertainty: Phase
    weight: Image


def _fitted_phase(fields: _WrappedFields) -> FittedPhase:
    confidence, weight = np.minimum(fields.confidence, 1), np.minimum(fields.weight, 1)
    return FittedPhase(np.angle(fields.phasor), confidence, np.sqrt(fields.variance), weight)


@node(patches=blocks.block_spans, finish=_fitted_phase, bytes_per_pixel=500)
def _fit_wrapped(
    phase: WrappedPhase, pilot: WrappedPhase, variance: Image, part: Image, step: Image, amplitude: Image | None = None
) -> _WrappedFields:
    """Refine the outputs of `_predict_wrapped` by fitting a smooth phase to the noisy map."""
    from fringeflow.numerics.demodulation.wrapped_map import fit_wrapped

    fit = fit_wrapped(phase, amplitude, pilot, variance, part, step)
    fields = _WrappedFields(np.cos(fit.phase) + 1j * np.sin(fit.phase), fit.confidence, fit.variance, fit.weight)
    return _WrappedFields(*(keep_missing(each, phase) for each in fields))


@node(bytes_per_pixel=8)
def _standard_deviation(variance: Image) -> Phase:
    """Of a phase, from its variance."""
    return np.sqrt(variance)
