"""Fringe orientation and density from grey-level differences."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, Orientation, node
from fringeflow.nodes._shared import YANG_2007, Odd
from fringeflow.numerics.kernels import gradients
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius, keep_missing, zero_missing

Presmoothing = Annotated[float, Field(ge=0, le=100, description="Gaussian blur before differencing, in pixels.")]


@node(halo=lambda presmoothing, sigma: gaussian_radius(presmoothing) + 1 + gaussian_radius(sigma), bytes_per_pixel=48)
def structure_tensor_orientation(
    image: Image,
    *,
    presmoothing: Presmoothing = 1.5,
    sigma: Annotated[float, Field(gt=0, le=300, description="Width of the averaging window, in pixels.")] = 7,
) -> Orientation:
    """The direction along the fringes, from the local mean of the gradient's outer product."""
    return keep_missing(
        gradients.along_fringes(*gradients.structure_tensor(gaussian(image, presmoothing), sigma)), image
    )


class Differences(NamedTuple):
    density: Image
    orientation: Orientation


@node(
    halo=lambda presmoothing, window: gaussian_radius(presmoothing) + 1 + window // 2,
    bytes_per_pixel=48,
    cite=[YANG_2007],
)
def accumulated_differences(
    image: Image,
    *,
    presmoothing: Presmoothing = 0,
    window: Annotated[int, Field(ge=3, le=1001, description="Side of the summing window, in pixels."), Odd] = 51,
) -> Differences:
    """Fringe density and orientation, from differences in four directions summed over a window.

    The density is in grey levels and grows with contrast, so it is no frequency. `rescale` brings it to [0, 1].
    """
    straight, diagonal = gradients.accumulated_differences(gaussian(image, presmoothing), window)
    density = zero_missing(np.abs(straight) + np.abs(diagonal))
    return Differences(keep_missing(density, image), keep_missing(gradients.along_fringes(straight, diagonal), image))
