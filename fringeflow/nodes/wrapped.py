"""Wrapped phase maps: their scale, and filtering them."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, InputError, Region, Scalar, Spectrum, WrappedPhase, node
from fringeflow.nodes._shared import QIAN_2004, spans
from fringeflow.numerics.filters import windowed_fourier
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import keep_missing
from fringeflow.numerics.phase import phase_blocks

FullScale = Annotated[float | None, Field(gt=0, description="The value that stands for 2 pi; null: from the values.")]
Widths = Annotated[
    tuple[Annotated[float, Field(ge=2, le=100)], ...],
    Field(min_length=1, description="Widths of the Gaussian windows whose results are averaged, in pixels."),
]


class _Extent(NamedTuple):
    low: float
    high: float
    is_whole: bool

    def joined(self, other: "_Extent") -> "_Extent":
        return _Extent(np.fmin(self.low, other.low), np.fmax(self.high, other.high), self.is_whole and other.is_whole)


def _full_scale(extent: _Extent, full_scale: float | None) -> Scalar:
    low, high, is_whole = extent
    if full_scale:
        return full_scale
    if not high > low or max(high, -low) <= 2 * np.pi + 1e-3:
        if not is_whole and low >= 0 and 0.98 < high <= 1 and low < 0.02:
            raise InputError("the values run from 0 to 1. Set full_scale=1 if 1 is 2 pi, or 6.283185 for radians.")
        return 2 * np.pi
    if is_whole and low >= 0:
        for bits in (8, 10, 12, 14, 16):
            # A map with any wrap in it comes close to its full scale; 8 bits have nothing below to be taken for.
            if high < 2**bits and (bits == 8 or high > 0.9 * 2**bits):
                return 2.0**bits
    raise InputError(
        f"the values run from {low:g} to {high:g}, which is neither radians nor a camera's whole range of greys. "
        "Say which value stands for 2 pi, as in full_scale=360."
    )


@node(merge=_Extent.joined, finish=_full_scale)
def phase_scale(image: Image, *, full_scale: FullScale = None) -> _Extent:
    """The value that stands for 2 pi in a wrapped map: radians, or greys of 8, 10, 12, 14 or 16 bits."""
    return _Extent(np.fmin.reduce(image, None), np.fmax.reduce(image, None), not (image % 1 > 0).any())


@node(bytes_per_pixel=16)
def to_wrapped_phase(image: Image, full_scale: Scalar | None = None) -> WrappedPhase:
    """Values as radians from -pi to pi. Without `full_scale`, from `phase_scale`, they are radians already."""
    turns = image / np.float32(full_scale or 2 * np.pi)
    return (turns - np.rint(turns)) * np.float32(2 * np.pi)


@node(bytes_per_pixel=8)
def phase_to_fringes(phase: WrappedPhase) -> Image:
    """The cosine of a phase."""
    return np.cos(phase)


@node(halo=lambda sigmas: windowed_fourier.block_size(max(sigmas)), bytes_per_pixel=64, cite=[QIAN_2004])
def wrapped_fourier_filter(
    phase: WrappedPhase,
    noise: Spectrum | None = None,
    *,
    sigmas: Widths = (5, 8, 13),
    threshold: Annotated[float, Field(ge=0, le=100, description="In standard deviations of the noise.")] = 2.6,
    region: Region,
) -> WrappedPhase:
    """Windowed Fourier filtering of exp(i phase). `noise` is the `noise_spectrum` of the phase's cosine."""
    phasor = np.exp(1j * phase)
    parts = (
        windowed_fourier.windowed_filter(phasor, sigma, threshold, noise, region.origin, region.keep)
        for sigma in sigmas
    )
    return np.angle(sum(parts, np.zeros_like(phasor)))


class Refined(NamedTuple):
    filtered: WrappedPhase
    confidence: Image


def _blended(sums: Array) -> Refined:
    return Refined(np.arctan2(sums[1], sums[0]), np.minimum(sums[2], 1))


@node(patches=phase_blocks.block_spans, planes=3, finish=_blended, bytes_per_pixel=200)
def fit_wrapped_phase(phase: WrappedPhase, pilot: WrappedPhase, *, region: Region) -> Array:
    """Fit a smooth phase to a noisy wrapped map, and keep the pilot at steps and wherever else it is better.

    `confidence` falls to 0 where the map holds only noise.
    """
    from fringeflow.numerics.phase.wrapped_model import refine

    refined, trust = refine(phase, pilot)
    return phase_blocks.fade(*spans(region)) * np.array([np.cos(refined), np.sin(refined), keep_missing(trust, phase)])
