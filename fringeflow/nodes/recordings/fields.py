"""The complex field of one state, from raw speckle steps or from a carrier; and its change between two states."""

import math
import operator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from fringeflow import Complex, Image, InputError, Region, Scalar, Stack, Table, node
from fringeflow.numerics.demodulation import carriers
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.overlaps import even_spans
from fringeflow.numerics.wrapped_input.scale import PADDING_HALO, wide_areas

_TAKEDA_1982 = (
    "Takeda, Ina and Kobayashi (1982), Fourier-transform method of fringe-pattern analysis, J. Opt. Soc. Am. 72, 156"
)
_SATURATED_WEIGHT = 0.2  # for each frame at full scale; such a speckle is bright, so it still says something
_PATCH, _OVERLAP = 1536, 256  # pixels
_MOST_PATCHES = 12  # along a side, for the spectrum


@node(merge=np.fmax)
def brightest_value(frames: Stack) -> Scalar:
    """The greatest value in a stack, which is the camera's full scale if anything saturates."""
    return float(np.fmax.reduce(frames, None))


@node(bytes_per_pixel=24)
def discount_saturation(field: Complex, frames: Stack, full_scale: Scalar) -> Complex:
    """The field of stepped frames, made weak where any of them is at full scale."""
    return field * np.float32(_SATURATED_WEIGHT) ** (frames >= full_scale).sum(axis=0, dtype=np.float32)


@node(halo=PADDING_HALO, bytes_per_pixel=24)
def _without_blank_areas(field: Complex, frames: Stack) -> Complex:
    """No data where a whole area is the same in every frame: it is masked, padded or clipped."""
    is_blank = wide_areas((frames == frames[0]).all(axis=0))
    return np.where(is_blank, np.complex64(np.nan), field) if is_blank.any() else field


@node(bytes_per_pixel=24)
def field_change(before: Complex, after: Complex) -> Complex:
    """`after` times the conjugate of `before`: its angle is the change of phase, and dark speckles count little."""
    return after * np.conj(before)


def _resolved(frequency: tuple[float, float] | None) -> tuple[float, float] | None:
    if frequency and not (max(map(abs, frequency)) <= 0.5 and math.hypot(*frequency) >= 1 / 128):
        raise ValueError("it is in cycles a pixel: each at most 0.5, and together at least 1/128")
    return frequency


Carrier = Annotated[
    tuple[float, float] | None,
    AfterValidator(_resolved),
    Field(description="The carrier as [down, across] in cycles a pixel, whose sign is the phase's; null: find it."),
]


def _band(sums: Array, frequency: tuple[float, float] | None) -> Table:
    if (band := carriers.find_band(sums, frequency)) is not None:
        return np.array(band)
    if pattern := carriers.sensor_pattern(sums):
        raise InputError(f"no carrier stands out from {pattern}. Remove that first, or give the carrier's frequency.")
    raise InputError("no carrier stands out. Give its frequency, or use `phase` for fringes without a carrier.")


def _round_band(sums: Array, frequency: tuple[float, float] | None) -> Table:
    return _band(sums, frequency)[:4]


@node(halo=carriers.SIDE, merge=operator.add, finish=_round_band, cite=[_TAKEDA_1982])
def find_carrier(image: Image, *, frequency: Carrier = None, region: Region) -> Array:
    """The carrier's frequency down and across, the radius of its sideband, and the noise power within that."""
    return _summed_power(image, region)


@node(halo=carriers.SIDE, merge=operator.add, finish=_band, cite=[_TAKEDA_1982])
def _find_band(image: Image, *, frequency: Carrier = None, region: Region) -> Array:
    """As `find_carrier`, and then the band's radius across the carrier."""
    return _summed_power(image, region)


@node(frame=0)
def _first_band(band: Table) -> Table:
    """That of a series' first frame."""
    return band


@node
def _same_side(band: Table, first: Table) -> Table:
    """Of a band and its conjugate, the one nearer to the first frame's, so that a series has one sign."""
    own, start = carriers.Band(*band), carriers.Band(*first)
    sign = 1 if own.down * start.down + own.across * start.across >= 0 else -1
    return np.array(own._replace(down=sign * own.down, across=sign * own.across))


def _summed_power(image: Array, region: Region) -> Array:
    corners = []
    for axis, length in enumerate(region.image_shape):
        room = max(length - carriers.SIDE, 0)
        starts = np.linspace(0, room, min(_MOST_PATCHES, 1 + -(-2 * room // carriers.SIDE))).astype(int).tolist()
        corners.append([start - region.origin[axis] for start in starts if start in region.kept(axis)])
    return carriers.summed_power(image, *corners)


class Demodulated(NamedTuple):
    field: Complex
    modulation: Image


def _patches(length: int) -> list[tuple[int, int]]:
    return even_spans(length, _PATCH, _OVERLAP)


class _Sideband(NamedTuple):
    field: Complex
    spare_power: Image  # over what the noise alone would give


def _demodulated(sideband: _Sideband) -> Demodulated:
    return Demodulated(
        np.where(sideband.spare_power >= 0, sideband.field, np.complex64(np.nan)), np.abs(sideband.field)
    )


@node(patches=_patches, finish=_demodulated, bytes_per_pixel=140, cite=[_TAKEDA_1982])
def demodulate(image: Image, band: Table, *, region: Region) -> _Sideband:
    """b exp(i phase) for fringes a + b cos(phase + carrier), and b. `field` has no data where b is lost in noise."""
    return _Sideband(*carriers.sideband(image, carriers.Band(*band.tolist()), region.origin))
