"""From phase to a measurement."""

import math
import operator
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, Phase, Region, Scalar, Table, node
from fringeflow.nodes._anchors import Anchor as Anchor  # released under this module
from fringeflow.nodes._anchors import Side, anchor_of, anchor_sums, one_hint, plane_of, plane_sums, plane_terms
from fringeflow.nodes._shared import IN_DEGREES, IN_MILLIMETRES, Place, Places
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
_NANOMETRES = {"nm": 1, "um": 1e3, "mm": 1e6, "m": 1e9}


@node(merge=operator.add, finish=plane_of)
def fit_plane(
    phase: Phase,
    confidence: Image | None = None,
    *,
    tilt: Annotated[bool, Field(description="Fit the tilt as well as the piston.")] = True,
    region: Region,
) -> Array:
    """The weighted least-squares plane: its value at the image's centre, and its slopes along y and x."""
    weight = np.isfinite(phase) * (1.0 if confidence is None else np.nan_to_num(confidence))
    return plane_sums(phase, weight, region)


@node(units="same")
def subtract_plane(phase: Phase, plane: Table, *, region: Region) -> Phase:
    """Remove the piston and tilt that `fit_plane` found."""
    return phase - sum(k * term for k, term in zip(plane, plane_terms(region), strict=True))


@node(bytes_per_pixel=8, units="same")
def flip_sign(phase: Phase, *, flip: Annotated[bool, Field(description="False leaves it as it is.")] = True) -> Phase:
    """Negate a phase. One fringe frame cannot tell a bulge from a dent; you must know which way the object moved."""
    return -phase if flip else phase


@node(merge=operator.add, finish=anchor_of, check=one_hint)
def find_anchor(
    phase: Phase,
    confidence: Image,
    uncertainty: Phase,
    *,
    fixed: Place = None,
    rises_at: Places = None,
    rises_towards: Side = None,
    region: Region,
) -> Array:
    """The offset that makes a phase 0 at the `fixed` place, its error, and the sign that a hint gives.

    At `rises_at` the phase is to be higher than at the fixed place, or else than its mean. Only reliable pixels count.
    """
    return anchor_sums(phase, confidence, uncertainty, fixed, rises_at, rises_towards, region)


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
