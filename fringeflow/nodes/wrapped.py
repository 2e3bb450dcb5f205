"""Wrapped phase maps: their scale, and filtering them."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Complex, Image, InputError, Phase, Region, Scalar, Spectrum, WrappedPhase, node, note
from fringeflow.nodes._shared import QIAN_2004
from fringeflow.numerics.filters import windowed_fourier
from fringeflow.numerics.kernels.angles import angle_of
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.wrapped_input import scale as wrapped_scale

_NEARLY = 0.985  # of the nominal scale; a wrap that short leaves an error of under 0.05 rad

FullScale = Annotated[float | None, Field(gt=0, description="The value at which it wraps; null: from the values.")]
Widths = Annotated[
    tuple[Annotated[float, Field(ge=2, le=100)], ...],
    Field(min_length=1, description="Widths of the Gaussian windows whose results are averaged, in pixels."),
]


class Polar(NamedTuple):
    values: Image
    phase: WrappedPhase
    amplitude: Image


@node(bytes_per_pixel=24)
def split_complex(image: Complex) -> Polar:
    """The angle of a complex image, as both `values` and `phase`, and its modulus. A real one is its own angle."""
    if not np.iscomplexobj(image):
        return Polar(image, image, np.ones_like(image))
    return Polar(phase := angle_of(image), phase.copy(), np.abs(image))


@node(bytes_per_pixel=24)
def to_complex(phase: WrappedPhase, amplitude: Image) -> Complex:
    """amplitude * exp(i phase)."""
    return amplitude * (np.cos(phase) + 1j * np.sin(phase))


class _Sample(NamedTuple):
    low: float
    high: float
    is_whole: bool
    runs: Array

    @classmethod
    def of(cls, image: Array, region: Region) -> "_Sample":
        runs = wrapped_scale.sample_runs(image, region.origin, (region.kept(0), region.kept(1)), region.image_shape)
        low, high = (float(extreme.reduce(image, None)) for extreme in (np.fmin, np.fmax))
        return cls(low, high, not (image > np.floor(image)).any(), runs)

    def is_wrapped(self) -> bool:
        low, high, is_whole, runs = self
        return high > low and wrapped_scale.wraps_at(runs, low - is_whole / 2, (high - low + is_whole) * (1 + 1e-6))

    def joined(self, other: "_Sample") -> "_Sample":
        low, high = np.fmin(self.low, other.low), np.fmax(self.high, other.high)
        return _Sample(low, high, self.is_whole and other.is_whole, np.vstack([self.runs, other.runs]))


def _padding(sample: _Sample) -> Scalar:
    value = wrapped_scale.padding(sample.runs)
    if not np.isnan(value):
        note(f"its areas of the constant value {value:g} are taken for padding, with no data.")
    return value


@node(halo=wrapped_scale.RUN, merge=_Sample.joined, finish=_padding)
def padding_value(image: Image, *, region: Region) -> _Sample:
    """The value of a constant margin or mask in a wrapped map; NaN if there is none."""
    return _Sample.of(image, region)


@node(halo=wrapped_scale.PADDING_HALO, bytes_per_pixel=12, units="same")
def remove_padding(image: Image, value: Scalar) -> Image:
    """No data in the areas of this value. Single pixels of it stay."""

    if np.isnan(value):
        return image
    return np.where(wrapped_scale.wide_areas(image == np.float32(value)), np.nan, image)


def _nominal_scale(sample: _Sample, modulo_pi: bool) -> float | None:
    """What the range of values alone suggests."""
    low, high, is_whole, _ = sample
    if not high > low or max(high, -low) <= 2 * np.pi + 1e-3:
        return np.pi if modulo_pi else 2 * np.pi
    # A map with any wrap in it comes close to its full scale; 8 bits have nothing below to be taken for.
    fitting = (2.0**bits for bits in (8, 10, 12, 14, 16) if high < 2**bits and (bits == 8 or high > 0.9 * 2**bits))
    return next(fitting, None) if is_whole and low >= 0 else None


def _full_scale(sample: _Sample, full_scale: float | None, modulo_pi: bool) -> Scalar:
    low, high, is_whole, _ = sample
    scale, span = full_scale or _nominal_scale(sample, modulo_pi), high - low + is_whole
    extent = f"the values run from {low:g} to {high:g}"
    if sample.is_wrapped() and not (scale and span > _NEARLY * scale):
        if full_scale:
            note(f"{extent} and wrap there, although full_scale is {full_scale:g}. The phase is likely to be wrong.")
        elif is_whole:
            note(f"{extent} and wrap there, so {span:g} levels are taken for 2 pi (see full_scale).")
            return span
        elif _NEARLY * np.pi < span < np.pi / _NEARLY:
            raise InputError(f"{extent} and wrap at pi, not 2 pi, as those of atan do. Set modulo_pi=true.")
        else:
            raise InputError(f"{extent} and wrap there, so they are not radians. Set full_scale={span:.3g}.")
    if not full_scale and not is_whole and 0 <= low < 0.02 and 0.98 < high <= 1:
        raise InputError("the values run from 0 to 1. Set full_scale=1 if 1 is 2 pi, or 6.283185 for radians.")
    if scale is None:
        raise InputError(
            f"{extent}, which is neither radians nor a camera's whole range of grey levels. "
            "Say which value stands for 2 pi, as in full_scale=360."
        )
    return scale


@node(halo=wrapped_scale.RUN, merge=_Sample.joined, finish=_full_scale)
def phase_scale(
    image: Image,
    *,
    full_scale: FullScale = None,
    modulo_pi: Annotated[bool, Field(description="The map wraps at pi, as one made with atan does.")] = False,
    region: Region,
) -> _Sample:
    """The period of a wrapped map: 2 pi, a camera's range of grey levels, or the levels between which it wraps."""
    return _Sample.of(image, region)


def _false_slope(sample: _Sample, softest: float) -> Scalar:
    may_be_soft = sample.high - sample.low < 1 / _NEARLY and not sample.is_wrapped()
    steepness = wrapped_scale.steepness_of_soft_wraps(sample.runs) if may_be_soft else None
    if steepness is None or steepness > _NEARLY:
        return 0
    cause = "its wraps are soft: the map was blurred, resized or compressed as a picture"
    if steepness < softest:
        raise InputError(
            f"{cause}, too far to tell them from slopes. Use the map as it was recorded; to go on with this one, at "
            "your own risk, set softest_wrap=0."
        )
    note(f"{cause}. Their pixels are left out, but the map as it was recorded would give a better result.")
    return wrapped_scale.usual_slope(sample.runs)


@node(halo=wrapped_scale.RUN, merge=_Sample.joined, finish=_false_slope)
def find_soft_wraps(
    image: Image,
    full_scale: Scalar,
    *,
    softest: Annotated[float, Field(ge=0, description="Wraps of fewer cycles a pixel are refused.")] = 0.15,
    region: Region,
) -> _Sample:
    """0, unless a map's wraps were blurred into false slopes: then its usual true slope, in cycles a pixel."""
    return _Sample.of(image / np.float32(full_scale), region)._replace(is_whole=False)


@node(halo=wrapped_scale.SOFT_HALO, bytes_per_pixel=32)
def discount_soft_wraps(image: Image, amplitude: Image, full_scale: Scalar, slope: Scalar) -> Image:
    """`amplitude`, lowered on the false slopes that `find_soft_wraps` found."""
    return amplitude * wrapped_scale.true_slope_weight(image / np.float32(full_scale), slope) if slope else amplitude


@node(merge=max)
def black_level(image: Image, full_scale: Scalar) -> Scalar:
    """The grey level that stands for a phase of 0. That is 0, unless the levels pass the full scale, as in video."""
    brightest = float(np.fmax.reduce(image, None))
    is_raised = brightest > full_scale and full_scale.is_integer() and brightest.is_integer()
    return brightest + 1 - full_scale if is_raised else 0.0


@node(bytes_per_pixel=16)
def to_wrapped_phase(image: Image, full_scale: Scalar | None = None, black: Scalar | None = None) -> WrappedPhase:
    """Values as radians from -pi to pi. Without `full_scale`, from `phase_scale`, they are radians already."""
    cycles = (image - np.float32(black or 0)) / np.float32(full_scale or 2 * np.pi)
    return (cycles - np.rint(cycles)) * np.float32(2 * np.pi)


class Halved(NamedTuple):
    filtered: WrappedPhase
    phase: Phase
    uncertainty: Phase


@node(bytes_per_pixel=24)
def halve_phase(
    filtered: WrappedPhase,
    phase: Phase,
    uncertainty: Phase,
    *,
    halve: Annotated[bool, Field(description="False leaves them as they are.")] = True,
) -> Halved:
    """The results for a map modulo pi, which was doubled to be unwrapped."""
    return Halved(*(each / (1 + halve) for each in (filtered, phase, uncertainty)))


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
