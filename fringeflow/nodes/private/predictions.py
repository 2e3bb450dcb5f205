"""Our own two networks, on patches."""

from typing import NamedTuple

import numpy as np

from fringeflow import Complex, Frequency, Image, Orientation, WrappedPhase, node
from fringeflow.numerics.kernels.angles import angle_of, arctan2, complex_of
from fringeflow.numerics.kernels.overlaps import even_spans
from fringeflow.numerics.kernels.smoothing import keep_missing
from fringeflow.numerics.networks.fringes import predict_fringes
from fringeflow.numerics.networks.wrapped import predict_wrapped

_PATCH, _OVERLAP = 1024, 128  # pixels; a patch is all that a network is shown of the widest fringes


def patches(length: int) -> list[tuple[int, int]]:
    return even_spans(length, _PATCH, _OVERLAP)


def _wrapped_patches(length: int) -> list[tuple[int, int]]:
    """A wrapped map shows its phase at each pixel, so it needs less context."""
    return even_spans(length, _PATCH, _OVERLAP // 2)


class PredictedFringes(NamedTuple):
    """The fields of `FringePrediction`, as ports."""

    fringes: Image
    clean: Image
    variance: Image
    part: Image
    confidence: Image
    time_averaged: Image
    sine_y: Image
    sine_x: Image
    cos_2b: Image
    sin_2b: Image
    slope: Image


@node(patches=patches, bytes_per_pixel=260)
def _predict_fringes(image: Image) -> PredictedFringes:
    """What the fringe network finds in a noisy frame, at any gain and offset."""
    return PredictedFringes(
        **{name: keep_missing(each, image) for name, each in predict_fringes(image)._asdict().items()}
    )


class Geometry(NamedTuple):
    frequency: Frequency
    orientation: Orientation


@node(bytes_per_pixel=16)
def _fringe_geometry(cos_2b: Image, sin_2b: Image, slope: Image) -> Geometry:
    """The network's slope and its direction, as the fringes' frequency and orientation."""
    orientation = (arctan2(sin_2b, cos_2b) + np.float32(np.pi)) / 2
    orientation[orientation >= np.float32(np.pi)] = 0
    return Geometry(slope / np.float32(2 * np.pi), orientation)


@node(expects={"image": "1"}, bytes_per_pixel=8)
def _as_probability(image: Image) -> Image:
    """From 0 to 1, which a cross-fade can pass by its rounding."""
    return np.clip(image, 0, 1)


class _WrappedFields(NamedTuple):
    phasor: Complex  # an expected value, so that an unsure patch counts little in the blend
    variance: Image
    part: Image
    step: Image
    rise: Complex


class PredictedPhase(NamedTuple):
    filtered: WrappedPhase
    variance: Image
    part: Image
    step: Image
    rise: Complex


def _with_angle(fields: _WrappedFields) -> PredictedPhase:
    return PredictedPhase(angle_of(fields.phasor), fields.variance, fields.part, fields.step, fields.rise)


@node(patches=_wrapped_patches, finish=_with_angle, bytes_per_pixel=480)
def _predict_wrapped(phase: WrappedPhase, amplitude: Image | None = None) -> _WrappedFields:
    """A noisy wrapped phase, filtered by our network. Pixels count by their `amplitude`."""
    found = predict_wrapped(phase, amplitude)
    fields = _WrappedFields(complex_of(found.cosine, found.sine), found.variance, found.part, found.step, found.rise)
    return _WrappedFields(*(keep_missing(each, phase) for each in fields))
