"""From phase to a measurement."""

import math
import operator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from fringeflow import Image, Phase, Region, Table, node
from fringeflow.numerics.kernels.compiling import Array

Wavelength = Annotated[float, Field(ge=100, le=20_000, description="Of the laser, in nanometres.")]
Angle = Annotated[float, Field(gt=-90, lt=90, description="From the surface normal, in degrees.")]
_NANOMETRES = {"nm": 1, "um": 1e3, "mm": 1e6, "m": 1e9}


def _plane_terms(region: Region) -> list[Array]:
    """1, y and x, from the image's centre."""
    y, x = (at - (length - 1) / 2 for at, length in zip(region.coordinates(), region.image_shape, strict=True))
    return [np.ones((1, 1)), y, x]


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
    terms = [*_plane_terms(region), np.nan_to_num(phase)]
    return np.array([[(weight * first * second).sum() for second in terms] for first in terms[:3]])


@node
def subtract_plane(phase: Phase, plane: Table, *, region: Region) -> Phase:
    """Remove the piston and tilt that `fit_plane` found."""
    return phase - sum(k * term for k, term in zip(plane, _plane_terms(region), strict=True))


@node(bytes_per_pixel=8)
def flip_sign(phase: Phase, *, flip: Annotated[bool, Field(description="False leaves it as it is.")] = True) -> Phase:
    """Negate a phase. One fringe frame cannot tell a bulge from a dent; you must know which way the object moved."""
    return -phase if flip else phase


def _sensitivity(direction: str, illumination_angle: float, viewing_angle: float) -> float:
    """The change of optical path for a unit displacement."""
    if direction == "out-of-plane":
        return math.cos(math.radians(illumination_angle)) + math.cos(math.radians(viewing_angle))
    if not illumination_angle:
        raise ValueError("in-plane sensitivity needs the illumination_angle of the two beams, which cannot be 0")
    return 2 * math.sin(math.radians(illumination_angle))


@node(check=_sensitivity, units=lambda unit: unit, bytes_per_pixel=8)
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
) -> Image:
    """Displacement: phase * wavelength / (2 pi s).

    Out of plane, s = cos(illumination_angle) + cos(viewing_angle); in plane, s = 2 sin(illumination_angle).
    """
    return phase * (
        wavelength / _NANOMETRES[unit] / (2 * np.pi * _sensitivity(direction, illumination_angle, viewing_angle))
    )


@node(units="um/mm", bytes_per_pixel=8)
def phase_to_slope(
    phase: Phase,
    *,
    wavelength: Wavelength = 632.8,
    shear: Annotated[float, Field(gt=0, description="On the object, in millimetres.")] = 5,
    illumination_angle: Angle = 0,
    viewing_angle: Angle = 0,
) -> Image:
    """For shearography, the slope of the out-of-plane displacement along the shear: that displacement over `shear`."""
    return phase * (
        wavelength / 1e3 / shear / (2 * np.pi * _sensitivity("out-of-plane", illumination_angle, viewing_angle))
    )
