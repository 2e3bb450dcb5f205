"""From smooth fringes to centre lines."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from fringeflow import Image, Mask, Region, node
from fringeflow.numerics.filters import thinning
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
        int, Field(ge=0, le=1000, description="The longest spur or loose piece removed, in pixels.")
    ] = 12,
    region: Region,
) -> Mask:
    """Remove short side branches and loose pieces. Longer lines keep their ends."""
    return thinning.prune(skeleton, length, region.origin)
