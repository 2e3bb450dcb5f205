"""Changing grey levels."""

from typing import Annotated

import numpy as np
from pydantic import Field

from fringeflow import AnyMap, Image, Mask, Scalar, node
from fringeflow.numerics.filters import outliers
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius

Gain = Annotated[float, Field(gt=0, description="The factor on the logarithm.")]


@node(halo=lambda sigma: gaussian_radius(sigma), units="same")
def remove_dc(
    image: Image,
    *,
    sigma: Annotated[float, Field(gt=0, le=1000, description="Width of the local mean, in pixels.")] = 30,
) -> Image:
    """Subtract the local mean."""
    mean = gaussian(image, sigma)
    difference = image - mean
    # What is left of a flat image is rounding error, in which later nodes would find fringes.
    return np.where(np.abs(difference) <= 1e-6 * np.abs(mean), np.float32(0), difference)


@node(halo=outliers.REACH, bytes_per_pixel=8, units="same")
def replace_outliers(image: Image, low: Scalar, high: Scalar, brightest: Scalar, typical: Scalar) -> Image:
    """Replace hot pixels and burnt-in text by their surroundings. The limits come from `outlier_limits`."""
    return outliers.replace_outliers(image, low, high, brightest, typical)


@node(bytes_per_pixel=12)
def rescale(
    image: Image,
    low: Scalar,
    high: Scalar,
    *,
    bottom: Annotated[float, Field(description="What `low` becomes.")] = 0,
    top: Annotated[float, Field(description="What `high` becomes.")] = 255,
    clip: Annotated[bool, Field(description="Keep the result between bottom and top.")] = False,
) -> Image:
    """Map [low, high] linearly to [bottom, top]. The limits come from `value_range`."""
    result = (image - low) * ((top - bottom) / (high - low) if high > low else 0.0) + bottom
    return np.clip(result, min(bottom, top), max(bottom, top)) if clip else result


@node(bytes_per_pixel=12)
def restore_scale(
    image: Image,
    low: Scalar,
    high: Scalar,
    *,
    top: Annotated[float, Field(gt=0, description="What `high` had become.")] = 255,
) -> Image:
    """Undo `rescale`: map [0, top] back to [low, high]."""
    return image * ((high - low) / top) + low


@node(bytes_per_pixel=12)
def apply_levels(image: Image, gain: Scalar, offset: Scalar) -> Image:
    """gain * image + offset, with the numbers from `fit_levels`."""
    return image * gain + offset


@node(bytes_per_pixel=12)
def log_transform(image: Image, *, gain: Gain = 100) -> Image:
    """gain * log10(image + 1), which turns multiplicative noise into additive. Negative values count as 0."""
    return gain * np.log10(np.maximum(image, 0) + 1)


@node(bytes_per_pixel=12)
def exp_transform(image: Image, *, gain: Gain = 100) -> Image:
    """The inverse of `log_transform`."""
    return np.exp(image * np.float32(np.log(10) / gain)) - 1


@node(bytes_per_pixel=12)
def mix_images(
    first: Image,
    second: Image,
    *,
    weights: Annotated[tuple[float, float], Field(description="The factors on the first and the second.")] = (0.5, 0.5),
) -> Image:
    """A weighted sum of two images."""
    return weights[0] * first + weights[1] * second


@node(bytes_per_pixel=12, units="same")
def apply_mask(image: AnyMap, mask: Mask) -> AnyMap:
    """No data wherever the mask is false."""
    return np.where(mask, image, np.float32(np.nan))
