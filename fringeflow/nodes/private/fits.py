"""The phase fit of a wrapped map, block by block."""

from typing import NamedTuple

import numpy as np

from fringeflow import Complex, Image, Phase, Scalar, WrappedPhase, node
from fringeflow.numerics.kernels.angles import angle_of, complex_of
from fringeflow.numerics.kernels.smoothing import keep_missing
from fringeflow.numerics.unwrapping import blocks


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
    return FittedPhase(angle_of(fields.phasor), confidence, np.sqrt(fields.variance), weight)


@node(patches=blocks.block_spans, finish=_fitted_phase, bytes_per_pixel=500)
def _fit_wrapped(
    phase: WrappedPhase,
    pilot: WrappedPhase,
    variance: Image,
    part: Image,
    step: Image,
    amplitude: Image | None = None,
    ripple: Scalar | None = None,
) -> _WrappedFields:
    """Refine the outputs of `_predict_wrapped` by fitting a smooth phase to the noisy map."""
    from fringeflow.numerics.demodulation.wrapped_map import fit_wrapped

    fit = fit_wrapped(phase, amplitude, pilot, variance, part, step, ripple or 0.0)
    fields = _WrappedFields(complex_of(np.cos(fit.phase), np.sin(fit.phase)), fit.confidence, fit.variance, fit.weight)
    return _WrappedFields(*(keep_missing(each, phase) for each in fields))


@node(bytes_per_pixel=8)
def _standard_deviation(variance: Image, further: Image | None = None) -> Phase:
    """Of a phase, from the variance of its error, and that of a further one."""
    return np.sqrt(variance if further is None else variance + further)
