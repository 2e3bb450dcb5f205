"""Derivatives and integrals of a displacement or a slope. x runs along the columns, and y down the rows."""

import math
import operator
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, InputError, Region, Table, node
from fringeflow.nodes._shared import IN_MILLIMETRES, PixelSize
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.derivatives import error_gain, local_quadratic
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius, keep_missing

Gauge = Annotated[float, Field(ge=1, le=100, description="Width of the Gaussian window of the fit, in pixels.")]
ErrorLength = Annotated[float, Field(gt=0, description="Pixels over which the input's errors are alike.")]
Side = Annotated[Literal["left", "top"], Field(description="The edge from which the shear runs, and that stood still.")]
_SLOPES = {"slope": "um/mm", "uncertainty": "um/mm"}
_RUN = 256  # pixels that are summed at once


class Gradient(NamedTuple):
    x: Image
    y: Image
    x_uncertainty: Image
    y_uncertainty: Image


class Hessian(NamedTuple):
    xx: Image
    yy: Image
    xy: Image
    xx_uncertainty: Image
    yy_uncertainty: Image
    xy_uncertainty: Image


def _steps(pixel_size: PixelSize) -> tuple[float, float]:
    """Of y from row to row, and of x from column to column."""
    if pixel_size is None:
        raise InputError("the size of a pixel on the part is needed. Give --pixel-size 0.05mm, or pixel_size=0.05.")
    return (pixel_size[0], pixel_size[1]) if isinstance(pixel_size, list) else (pixel_size, pixel_size)


def _derivatives(
    field: Array, uncertainty: Array, pixel_size: PixelSize, gauge: float, length: float, orders: list[tuple[int, int]]
) -> Array:
    """For each (order in x, order in y) the derivative by millimetres; then their uncertainties."""
    down, across = _steps(pixel_size)
    spans = np.array([across**in_x * down**in_y for in_x, in_y in orders], np.float32)[:, None, None]
    found, inflation = local_quadratic(field, gauge, orders)
    level = np.sqrt(gaussian((uncertainty + 0 * field) ** 2, gauge))
    errors = [level * each * error_gain(order, gauge, length) for order, each in zip(orders, inflation, strict=True)]
    return keep_missing(np.array([*(found / spans), *(errors / np.abs(spans))]), field)


def _field_unit(unit: str) -> str:
    return "um" if unit == "um/m" else "um/mm"


@node(
    halo=lambda gauge: gaussian_radius(gauge),
    units=lambda unit: unit,
    expects=dict.fromkeys(("field", "uncertainty"), _field_unit),
    bytes_per_pixel=300,
)
def gradient(
    field: Image,
    uncertainty: Image,
    *,
    pixel_size: PixelSize = None,
    gauge: Gauge = 4,
    error_length: ErrorLength = 8,
    unit: Annotated[
        Literal["um/m", "1/m"],
        Field(description="um/m: strain from a displacement in um. 1/m: curvature from a slope in um/mm."),
    ] = "um/m",
) -> Gradient:
    """First derivatives, from a quadratic fitted to the pixels with data round each one."""
    scale = 1e3 if unit == "um/m" else 1
    return Gradient(*scale * _derivatives(field, uncertainty, pixel_size, gauge, error_length, [(1, 0), (0, 1)]))


@node(
    halo=lambda gauge: gaussian_radius(gauge),
    units="1/m",
    expects={"displacement": "um", "uncertainty": "um"},
    bytes_per_pixel=300,
)
def second_derivatives(
    displacement: Image,
    uncertainty: Image,
    *,
    pixel_size: PixelSize = None,
    gauge: Gauge = 6,
    error_length: ErrorLength = 8,
) -> Hessian:
    """The curvatures and twist of an out-of-plane displacement in um, fitted as in `gradient`."""
    orders = [(2, 0), (0, 2), (1, 1)]
    return Hessian(*_derivatives(displacement, uncertainty, pixel_size, gauge, error_length, orders))


class Measured(NamedTuple):
    value: Image
    uncertainty: Image


@node(
    units="um/m",
    expects=dict.fromkeys(("u_y", "v_x", "u_y_uncertainty", "v_x_uncertainty"), "um/m"),
    bytes_per_pixel=24,
)
def shear_strain(u_y: Image, v_x: Image, u_y_uncertainty: Image, v_x_uncertainty: Image) -> Measured:
    """The tensor's shear strain, which is half the engineering one."""
    return Measured((u_y + v_x) / 2, np.hypot(u_y_uncertainty, v_x_uncertainty) / 2)


@node(units="um/m", expects={"curvature": "1/m", "uncertainty": "1/m"}, bytes_per_pixel=16)
def bending_strain(
    curvature: Image,
    uncertainty: Image,
    *,
    thickness: Annotated[float, Field(gt=0, description="In millimetres.", json_schema_extra=IN_MILLIMETRES)] = 1,
) -> Measured:
    """On the face of a thin plate towards which the displacement is positive: -curvature * thickness / 2."""
    return Measured(-500 * thickness * curvature, 500 * thickness * uncertainty)


def _lines(slope: Array, uncertainty: Array, start: str, region: Region) -> tuple[Array, int, int, tuple[int, int]]:
    """Planes to sum along rows: the slope, its uncertainty, and where data follows a gap; and their place."""
    planes = np.array([slope, uncertainty + 0 * slope, np.isfinite(slope)], float)
    planes = planes if start == "left" else planes.swapaxes(1, 2)
    planes[2] = np.diff(planes[2], prepend=0) > 0
    (top, left), (height, width) = (
        pair if start == "left" else pair[::-1] for pair in (region.origin, region.image_shape)
    )
    return np.nan_to_num(planes), top, left, (height, width)


@node(halo=1, merge=operator.add, expects=_SLOPES, bytes_per_pixel=64)
def slope_sums(slope: Image, uncertainty: Image, *, start: Side = "left", region: Region) -> Table:
    """Sums over runs of each line, for `integrate_slope`."""
    planes, top, left, (height, width) = _lines(slope, uncertainty, start, region)
    rows, columns = region.keep[:: 1 if start == "left" else -1]
    runs = np.arange(left + columns.start, left + columns.stop) // _RUN
    sums = np.zeros((3, height, math.ceil(width / _RUN)))
    for run in np.unique(runs):
        sums[:, top + rows.start : top + rows.stop, run] = planes[:, rows, columns][..., runs == run].sum(axis=2)
    return sums


@node(halo=_RUN + 1, units="um", expects=_SLOPES, bytes_per_pixel=96)
def integrate_slope(
    slope: Image, uncertainty: Image, sums: Table, *, pixel_size: PixelSize = None, start: Side = "left", region: Region
) -> Measured:
    """The displacement from a slope in um/mm, with 0 at the part's first edge. A hole ends it: there is no data beyond.

    The uncertainty is that of errors which are the same all along a line, as that of the phase's offset is.
    """
    planes, top, left, _ = _lines(slope, uncertainty, start, region)
    first = -(left + 1) % _RUN + 1 if left else 0  # the first whole run, with a pixel before it
    before = sums[:, top : top + planes.shape[1], : (left + first) // _RUN].sum(axis=2, keepdims=True)
    totals = np.zeros_like(planes)
    totals[..., first:] = before + planes[..., first:].cumsum(axis=2)
    step = _steps(pixel_size)[start == "left"]
    found = np.where(totals[2] == 1, totals[:2] - planes[:2] / 2, np.nan) * [[[step]], [[abs(step)]]]
    return Measured(*keep_missing(found if start == "left" else found.swapaxes(1, 2), slope))
