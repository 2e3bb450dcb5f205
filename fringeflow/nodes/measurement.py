"""From phase to a measurement."""

import math
import operator
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, InputError, Phase, Region, Scalar, Table, node
from fringeflow.nodes._shared import IN_DEGREES, IN_MILLIMETRES, Place, Places, covered, each_place
from fringeflow.numerics.kernels.compiling import Array

Wavelength = Annotated[
    float,
    Field(
        ge=100, le=20_000, description="Of the laser, in nanometres.", json_schema_extra={"unit": "nm", "assumed": True}
    ),
]
Angle = Annotated[
    float, Field(gt=-90, lt=90, description="From the surface normal, in degrees.", json_schema_extra=IN_DEGREES)
]
_DIRECTIONS = {"top": (1, -1), "bottom": (1, 1), "left": (2, -1), "right": (2, 1)}  # a term of the plane, and its sign
_PLAIN_RISE = 4.0  # times its uncertainty
_NANOMETRES = {"nm": 1, "um": 1e3, "mm": 1e6, "m": 1e9}


def _plane_terms(region: Region) -> list[Array]:
    """1, y and x, from the image's centre."""
    y, x = (at - (length - 1) / 2 for at, length in zip(region.coordinates(), region.image_shape, strict=True))
    return [np.ones((1, 1)), y, x]


def _plane_sums(phase: Array, weight: Array, region: Region) -> Array:
    terms = [*_plane_terms(region), np.nan_to_num(phase)]
    return np.array([[(weight * first * second).sum() for second in terms] for first in terms[:3]])


def _plane(sums: Array, tilt: bool) -> Table:
    count = 3 if tilt else 1
    scale = np.sqrt(sums.diagonal()[:count]) + 1e-30
    found = np.linalg.lstsq(sums[:count, :count] / np.outer(scale, scale), sums[:count, 3] / scale, rcond=1e-10)[0]
    return np.pad(found / scale, (0, 3 - count))


@node(merge=operator.add, finish=_plane)
def fit_plane(
    phase: Phase,
    confidence: Image | None = None,
    *,
    tilt: Annotated[bool, Field(description="Fit the tilt as well as the piston.")] = True,
    region: Region,
) -> Array:
    """The weighted least-squares plane: its value at the image's centre, and its slopes along y and x."""
    weight = np.isfinite(phase) * (1.0 if confidence is None else np.nan_to_num(confidence))
    return _plane_sums(phase, weight, region)


@node(units="same")
def subtract_plane(phase: Phase, plane: Table, *, region: Region) -> Phase:
    """Remove the piston and tilt that `fit_plane` found."""
    return phase - sum(k * term for k, term in zip(plane, _plane_terms(region), strict=True))


@node(bytes_per_pixel=8, units="same")
def flip_sign(phase: Phase, *, flip: Annotated[bool, Field(description="False leaves it as it is.")] = True) -> Phase:
    """Negate a phase. One fringe frame cannot tell a bulge from a dent; you must know which way the object moved."""
    return -phase if flip else phase


class Anchor(NamedTuple):
    sign: Scalar
    offset: Scalar
    error: Scalar


def _level(sums: Array, name: str, frame: str) -> tuple[float, float]:
    """The mean phase at a place, and its uncertainty, which is taken to be common to the place's pixels."""
    if not sums[0]:
        raise InputError(
            f"the phase is not reliable anywhere at `{name}`{frame}. Choose a place where `confidence` is high."
        )
    return sums[1] / sums[0], sums[2] / sums[0]


def _anchor(sums: Array, fixed: list[int] | None, rises_at: Places, rises_towards: str | None) -> Anchor:
    everywhere, at_fixed, at_rise, (tiles, frames, *_) = sums[3:]
    frame = f" in frame {round(frames / tiles)}, counting from 0" if frames else ""
    offset, error = _level(at_fixed, "fixed", frame) if fixed else (0.0, 0.0)
    if rises_at:
        (level, doubt), base = (
            _level(at_rise, "rises_at", frame),
            offset if fixed else _level(everywhere, "rises_at", frame)[0],
        )
        rise, doubt = level - base, math.hypot(doubt, error)
    elif rises_towards:
        doubt, (axis, sense) = _level(everywhere, "rises_towards", frame)[1], _DIRECTIONS[rises_towards]
        variance = sums[axis, axis] / sums[0, 0] - (sums[0, axis] / sums[0, 0]) ** 2
        rise = sense * _plane(sums[:3], True)[axis] * math.sqrt(12 * max(variance, 0))  # from side to side
    else:
        return Anchor(1, offset, error)
    if abs(rise) <= _PLAIN_RISE * doubt:
        raise InputError(
            f"the hint cannot give the sign: the phase changes there by {abs(rise):.2g} rad, and is uncertain by "
            f"{doubt:.2g}. Choose a place or a direction in which the part plainly moved."
        )
    return Anchor(math.copysign(1, rise), offset, error)


def _one_hint(rises_at: Places, rises_towards: str | None) -> None:
    if rises_at and rises_towards:
        raise ValueError("give rises_at or rises_towards, not both")


@node(merge=operator.add, finish=_anchor, check=_one_hint)
def find_anchor(
    phase: Phase,
    confidence: Image,
    uncertainty: Phase,
    *,
    fixed: Place = None,
    rises_at: Places = None,
    rises_towards: Annotated[
        Literal["left", "right", "top", "bottom"] | None, Field(description="The side to which the phase tilts up.")
    ] = None,
    region: Region,
) -> Array:
    """The offset that makes a phase 0 at the `fixed` place, its error, and the sign that a hint gives.

    At `rises_at` the phase is to be higher than at the fixed place, or else than its mean. Only reliable pixels count.
    """
    sums, is_reliable = np.zeros((7, 4)), confidence + 0 * (phase + uncertainty) > 0.5
    sums[6, :2] = 1, region.frame
    if fixed or rises_at or rises_towards:
        sums[:3] = _plane_sums(phase, is_reliable, region)
        rising = np.any([covered(each, "rises_at", region) for each in each_place(rises_at)], axis=0)
        places = (True, covered(fixed, "fixed", region), rising)
        for row, use in enumerate((is_reliable & place for place in places), 3):
            sums[row, :3] = use.sum(), phase[use].sum(dtype=float), uncertainty[use].sum(dtype=float)
    return sums


class Anchored(NamedTuple):
    phase: Phase
    uncertainty: Phase


@node(bytes_per_pixel=16)
def apply_anchor(phase: Phase, uncertainty: Phase, sign: Scalar, offset: Scalar, error: Scalar) -> Anchored:
    """Apply what `find_anchor` found."""
    return Anchored(sign * (phase - offset), np.hypot(uncertainty, error))


def _sensitivity(direction: str, illumination_angle: float, viewing_angle: float) -> float:
    """The change of optical path for a unit displacement."""
    if direction == "out-of-plane":
        return math.cos(math.radians(illumination_angle)) + math.cos(math.radians(viewing_angle))
    if not illumination_angle:
        raise ValueError("in-plane sensitivity needs the illumination_angle of the two beams, which cannot be 0")
    return 2 * math.sin(math.radians(illumination_angle))


@node(check=_sensitivity, units=lambda unit: unit, expects={"phase": "rad"}, bytes_per_pixel=8)
def phase_to_displacement(
    phase: Phase,
    *,
    wavelength: Wavelength = 632.8,
    direction: Annotated[
        Literal["out-of-plane", "in-plane"], Field(description="In-plane is lit by two beams at opposite angles.")
    ] = "out-of-plane",
    illumination_angle: Angle = 0,
    viewing_angle: Angle = 0,
    unit: Annotated[Literal["nm", "um", "mm", "m"], Field(description="Of the result.")] = "um",
    unsigned: Annotated[bool, Field(description="Give the modulus, as an uncertainty needs.")] = False,
) -> Image:
    """Displacement: phase * wavelength / (2 pi s).

    Out of plane, s = cos(illumination_angle) + cos(viewing_angle); in plane, s = 2 sin(illumination_angle).
    """
    sensitivity = _sensitivity(direction, illumination_angle, viewing_angle)
    displacement = phase * (wavelength / _NANOMETRES[unit] / (2 * np.pi * sensitivity))
    return np.abs(displacement) if unsigned else displacement


@node(units="um/mm", expects={"phase": "rad"}, bytes_per_pixel=8)
def phase_to_slope(
    phase: Phase,
    *,
    wavelength: Wavelength = 632.8,
    shear: Annotated[
        float, Field(gt=0, description="On the object, in millimetres.", json_schema_extra=IN_MILLIMETRES)
    ] = 5,
    illumination_angle: Angle = 0,
    viewing_angle: Angle = 0,
) -> Image:
    """For shearography, the slope of the out-of-plane displacement along the shear: that displacement over `shear`."""
    return phase * (
        wavelength / 1e3 / shear / (2 * np.pi * _sensitivity("out-of-plane", illumination_angle, viewing_angle))
    )
