"""The plane, the offset and the sign of a phase, from sums over its tiles."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import InputError, Region, Scalar, Table
from fringeflow.nodes._shared import Place, Places, covered, each_place
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.unwrapping.hints import sign_from

Side = Annotated[
    Literal["left", "right", "top", "bottom"] | None, Field(description="The side to which the phase tilts up.")
]
_DIRECTIONS = {"top": (1, -1), "bottom": (1, 1), "left": (2, -1), "right": (2, 1)}  # a term of the plane, and its sign


def plane_terms(region: Region) -> list[Array]:
    """1, y and x, from the image's centre."""
    y, x = (at - (length - 1) / 2 for at, length in zip(region.coordinates(), region.image_shape, strict=True))
    return [np.ones((1, 1)), y, x]


def plane_sums(phase: Array, weight: Array, region: Region) -> Array:
    terms = [*plane_terms(region), np.nan_to_num(phase)]
    return np.array([[(weight * first * second).sum() for second in terms] for first in terms[:3]])


def plane_of(sums: Array, tilt: bool) -> Table:
    count = 3 if tilt else 1
    scale = np.sqrt(sums.diagonal()[:count]) + 1e-30
    found = np.linalg.lstsq(sums[:count, :count] / np.outer(scale, scale), sums[:count, 3] / scale, rcond=1e-10)[0]
    return np.pad(found / scale, (0, 3 - count))


class Anchor(NamedTuple):
    sign: Scalar
    offset: Scalar
    error: Scalar


def one_hint(rises_at: Places, rises_towards: Side) -> None:
    if rises_at and rises_towards:
        raise ValueError("give rises_at or rises_towards, not both")


def hinted_places(fixed: Place, rises_at: Places, region: Region) -> list[Array]:
    """The pixels of `fixed`, and then those of each place that rises."""
    return [covered(fixed, "fixed", region), *(covered(each, "rises_at", region) for each in each_place(rises_at))]


def anchor_sums(
    phase: Array, confidence: Array, uncertainty: Array, fixed: Place, rises_at: Places, rises_towards: Side,
    region: Region,
) -> Array:  # fmt: skip
    """Rows: the plane's three; tiles and frames; and the reliable pixels everywhere, at `fixed` and at each rise."""
    sums, is_reliable = np.zeros((6 + len(each_place(rises_at)), 4)), confidence + 0 * (phase + uncertainty) > 0.5
    sums[3, :2] = 1, region.frame
    if fixed or rises_at or rises_towards:
        sums[:3] = plane_sums(phase, is_reliable, region)
        places = hinted_places(fixed, rises_at, region)
        for row, use in enumerate([is_reliable, *(is_reliable & place for place in places)], 4):
            sums[row, :3] = use.sum(), phase[use].sum(dtype=float), uncertainty[use].sum(dtype=float)
    return sums


def anchor_of(sums: Array, fixed: Place, rises_at: Places, rises_towards: Side) -> Anchor:
    (tiles, frames, *_), everywhere, at_fixed, *at_rises = sums[3:]
    frame = f" in frame {round(frames / tiles)}, counting from 0" if frames else ""

    def level(at_place: Array, name: str) -> tuple[float, float]:
        """The mean phase, and its uncertainty, which is taken to be common to the place's pixels."""
        if not at_place[0]:
            raise InputError(
                f"the phase is not reliable anywhere at {name}{frame}. Choose a place where `confidence` is high, or "
                "a box [top, bottom, left, right] that holds some."
            )
        return at_place[1] / at_place[0], at_place[2] / at_place[0]

    offset, error = level(at_fixed, "`fixed`") if fixed else (0.0, 0.0)
    rises = {}
    for place, at_rise in zip(each_place(rises_at), at_rises, strict=True):
        height, doubt = level(at_rise, f"`rises_at` {place}")
        rises[str(place)] = height - (offset if fixed else level(everywhere, "`rises_at`")[0]), math.hypot(doubt, error)
    if rises_towards:
        doubt, (axis, sense) = level(everywhere, "`rises_towards`")[1], _DIRECTIONS[rises_towards]
        variance = sums[axis, axis] / sums[0, 0] - (sums[0, axis] / sums[0, 0]) ** 2
        side_to_side = plane_of(sums[:3], True)[axis] * math.sqrt(12 * max(variance, 0))
        rises[f"the {rises_towards}"] = sense * side_to_side, doubt
    return Anchor(sign_from(rises) if rises else 1, offset, error)
