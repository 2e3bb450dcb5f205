"""Filters over a small window. The image is mirrored at its edges."""

from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from fringeflow import Image, Scalar, node
from fringeflow.nodes._shared import JIA_2015, Odd
from fringeflow.numerics.filters import weighted_windows
from fringeflow.numerics.kernels.smoothing import box_mean, gaussian, gaussian_radius, keep_missing

Window = Annotated[int, Field(ge=3, le=101, description="Side of the window, in pixels; odd."), Odd]
Sigma = Annotated[float, Field(gt=0, le=1000, description="Width of the Gaussian, in pixels.")]


@node(halo=lambda sigma: gaussian_radius(sigma), units="same")
def gaussian_blur(image: Image, *, sigma: Sigma = 2) -> Image:
    """A Gaussian blur, cut at three standard deviations."""
    return keep_missing(gaussian(image, sigma), image)


@node(halo=lambda window: window // 2, units="same")
def median_filter(image: Image, *, window: Window = 7) -> Image:
    """The median of a square window."""
    from scipy import ndimage

    missing = np.isnan(image)
    padded = np.pad(image, window // 2, "symmetric")
    inner = (slice(window // 2, -(window // 2)),) * 2
    result = ndimage.median_filter(np.nan_to_num(padded), window)[inner]
    if missing.any():
        beside_gap = np.argwhere(ndimage.maximum_filter(missing, window) & ~missing)
        windows = sliding_window_view(padded, (window, window))
        for rows, columns in (part.T for part in np.array_split(beside_gap, 1 + len(beside_gap) * window**2 // 2**22)):
            result[rows, columns] = (
                np.nanmedian(windows[rows, columns].reshape(-1, window**2), axis=1) if len(rows) else 0
            )
    return keep_missing(result, image)


@node(
    halo=lambda window: window // 2, cite=["Lee (1980), IEEE Trans. Pattern Anal. Mach. Intell. 2, 165"], units="same"
)
def lee_filter(image: Image, noise: Scalar, level: Scalar | None = None, *, window: Window = 5) -> Image:
    """Move each pixel towards the local mean, by the share of the local variance that is noise.

    `noise` is its standard deviation. With `level`, the image's mean, the noise is taken as multiplicative.
    """
    offset = np.float32(np.nan_to_num(level or 0))  # keeps the variance of a bright image from drowning in rounding
    centred = image - offset
    mean = box_mean(centred, window)
    variance = box_mean(centred * centred, window) - mean * mean
    gain = np.clip((mean + offset) / offset, 0, 3) if offset > noise / 2 else np.float32(1)
    noise_variance = np.maximum((np.float32(noise) * gain) ** 2, np.float32(1e-37))
    return offset + mean + (1 - noise_variance / np.maximum(variance, noise_variance)) * (centred - mean)


@node(
    halo=lambda window, iterations: iterations * (window // 2),
    rounds="iterations",
    bytes_per_pixel=12,
    cite=[JIA_2015],
    units="same",
)
def spin_filter(
    image: Image,
    *,
    window: Annotated[int, Field(ge=5, le=17, description="Side of the window, in pixels; odd."), Odd] = 7,
    iterations: Annotated[int, Field(ge=0, le=1000, description="Number of passes.")] = 1,
) -> Image:
    """The improved spin filter: a weighted mean over whichever of four strips through the pixel varies least.

    The strips are 3 pixels thick, or 5 for windows above 11.
    """
    for _ in range(iterations):
        image = weighted_windows.spin(image, window)
    return image


@node(halo=lambda window: window // 2, bytes_per_pixel=12, units="same")
def bilateral_filter(
    image: Image,
    noise: Scalar | None = None,
    *,
    window: Window = 11,
    sigma: Sigma = 2,
    tolerance: Annotated[
        float, Field(gt=0, description="Width of the grey-level weight, in units of `noise`, or else in grey levels.")
    ] = 4,
) -> Image:
    """A mean weighted by nearness and by likeness of grey level."""
    return weighted_windows.bilateral(image, window, sigma, max(tolerance * (1 if noise is None else noise), 1e-30))
