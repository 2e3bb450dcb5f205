"""From smooth fringes to centre lines."""

import operator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from fringeflow import Frequency, Image, Mask, Orientation, Region, Table, node
from fringeflow.numerics.filters import centre_lines, thinning
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius


@node(halo=lambda sigma: gaussian_radius(sigma or 0))
def binarise(
    image: Image,
    *,
    sigma: Annotated[
        float | None, Field(gt=0, le=1000, description="Width of the local mean, in pixels; null: threshold at zero.")
    ] = 16,
    fringes: Annotated[Literal["dark", "bright"], Field(description="Which fringes to mark.")] = "dark",
) -> Mask:
    """Mark the pixels that are darker (or brighter) than the local mean."""
    mean = gaussian(image, sigma) if sigma else np.float32(0)
    return (mean - image if fringes == "dark" else image - mean) > 1e-5 * np.abs(mean)


@node(halo=centre_lines.REACH, bytes_per_pixel=80)
def fringe_crests(bands: Mask, fringes: Image, orientation: Orientation, frequency: Frequency) -> Mask:
    """Within bands, the pixels where fringes about zero are at their darkest or brightest across their direction."""
    return centre_lines.ridges(bands, fringes, orientation, frequency)


_SHALLOWEST = 0.35  # of the amplitude; a dip that is less is the phase turning back, and no fringe
_LEAST_CONFIDENCE = 0.4  # a little under a half, or a line would break at each dip in confidence


@node(halo=gaussian_radius(2), bytes_per_pixel=24)
def keep_sound_lines(
    lines: Mask,
    fringes: Image,
    confidence: Image,
    frequency: Frequency,
    *,
    marked: Annotated[Literal["dark", "bright"], Field(description="Which fringes the lines follow.")] = "dark",
    max_period: Annotated[float, Field(gt=0, description="Wider fringes count as flat, in pixels.")] = 300,
) -> Mask:
    """Keep lines only on fringes that the network finds reliable: not off the part, across fringes or where flat."""
    depth = -fringes if marked == "dark" else fringes
    return lines & (depth > _SHALLOWEST) & (gaussian(confidence, 2) > _LEAST_CONFIDENCE) & (frequency * max_period > 1)


def _margin(max_width: int) -> int:
    return int(0.75 * max_width) + 8


@node(
    halo=lambda max_width: thinning.cell_reach(_margin(max_width)),
    bytes_per_pixel=8,
    cite=["Lam, Lee and Suen (1992), Thinning methodologies, IEEE Trans. Pattern Anal. Mach. Intell. 14, 869"],
)
def hilditch_thin(
    mask: Mask,
    *,
    max_width: Annotated[int, Field(ge=1, le=1000, description="The widest band, in pixels.")] = 80,
    overhang: Annotated[
        int, Field(ge=0, description="Pixels by which bands continue past the edge, so lines reach it.")
    ] = 8,
    region: Region,
) -> Mask:
    """Thin bands to 8-connected lines one pixel wide, by Hilditch's algorithm."""
    kept = (region.kept(0), region.kept(1))
    return thinning.thin_by_cells(mask, _margin(max_width), overhang, region.origin, kept, region.image_shape)


@node(halo=lambda length: length + 2 + thinning.TIDY_REACH, bytes_per_pixel=8)
def prune_spurs(
    skeleton: Mask,
    *,
    length: Annotated[
        int, Field(ge=0, le=1000, description="The longest spur or loose fragment removed, in pixels.")
    ] = 12,
    region: Region,
) -> Mask:
    """Remove short side branches and loose fragments. Longer lines keep their ends."""
    return thinning.prune(skeleton, length, region.origin)


def _polylines(tiles: list[Array]) -> Table:
    points = np.concatenate(tiles)
    points = points[np.lexsort((points[:, 1], points[:, 0]))]
    chains = list(centre_lines.chains(*points[:, :2].astype(np.int64).T))
    numbers = np.repeat(np.arange(1, len(chains) + 1), [len(chain) for chain in chains])
    ordered = points[[pixel for chain in chains for pixel in chain]]
    return np.column_stack([numbers, np.round(ordered[:, :2] + ordered[:, 2:], 2)])


@node(halo=1, merge=operator.add, finish=_polylines, columns=("line", "row", "column"))
def trace_lines(skeleton: Mask, image: Image, *, region: Region) -> list[Array]:
    """A skeleton as polylines, each point moved to the centre of its fringe in a smooth image.

    A row holds a line's number, from 1, and a point on it, in pixels from the centre of the first pixel. The points
    of a line are in order. Lines end at forks, and a ring ends where it began.
    """
    y, x = (at + keep.start for at, keep in zip(np.nonzero(skeleton[region.keep]), region.keep, strict=True))
    return [np.column_stack([y + region.origin[0], x + region.origin[1], *centre_lines.offsets_to_centre(image, y, x)])]
