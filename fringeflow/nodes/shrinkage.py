"""Filters that drop the weak coefficients of a transform."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from fringeflow import Image, Region, Scalar, Spectrum, node
from fringeflow.nodes._shared import DEMANET_2007, JIA_2015, QIAN_2004, XU_2018
from fringeflow.numerics.filters import shearlets, wave_atoms, windowed_fourier
from fringeflow.numerics.filters.noise import array_spectrum, grain_size
from fringeflow.numerics.filters.thresholds import local_deviation
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import fill_missing, keep_missing

Mode = Annotated[Literal["hard", "soft"], Field(description="Whether the coefficients that stay are also reduced.")]
Deviations = Annotated[float, Field(ge=0, le=100, description="In standard deviations of the noise's coefficients.")]
_BLOCK, _OVERLAP = 128, 32
_PAPERS_THRESHOLD = 2.12
# Coarse speckle shares the fringes' band, where a high threshold costs more than it gains. Fitted to sweeps.
_FINE_THRESHOLD, _GRAIN_POWER = 2.7, -0.22
_SHIFTS = np.array([(0, 0), (4, 4), (2, 6), (6, 2), (1, 3), (5, 7), (3, 1), (7, 5), (8, 8)])


def _block_noise(block: Array, noise: Array | None) -> tuple[tuple[float, ...], Array]:
    """A spectrum, and the factor on its standard deviation at each pixel of this block."""
    spectrum = tuple((array_spectrum(block) if noise is None else noise).tolist())
    return spectrum, local_deviation(block, spectrum)


@node(
    block=_BLOCK, overlap=_OVERLAP, bytes_per_pixel=8,
    cite=[DEMANET_2007, JIA_2015], units="same")  # fmt: skip
def wave_atom_threshold(
    image: Image,
    noise: Spectrum | None = None,
    image_std: Scalar | None = None,
    *,
    threshold: Annotated[
        float | None, Field(ge=0, le=100, description="In units of sigma; null: what suits the speckle size.")
    ] = 2.12,
    sigma: Annotated[
        Literal["noise", "image"], Field(description="Whose standard deviation sigma is; Jia et al. take the image's.")
    ] = "noise",
    mode: Mode = "hard",
    shifts: Annotated[int, Field(ge=1, le=9, description="Shifted copies to average, against ringing.")] = 4,
) -> Image:
    """Threshold the directional wave-atom coefficients. 2.12 sigma is three of their standard deviations.

    `noise` comes from `noise_spectrum` and `image_std` from `image_statistics`; without them each block
    measures its own.
    """
    filled = fill_missing(image)
    mean = filled.mean()
    spectrum: tuple[float, ...]
    if sigma == "image":
        spectrum, factor = (1.0, 1.0), np.full_like(image, filled.std() if image_std is None else image_std)
    else:
        spectrum, factor = _block_noise(image, noise)
    if threshold is None:
        threshold = (
            _PAPERS_THRESHOLD if sigma == "image" else _FINE_THRESHOLD * grain_size(np.array(spectrum)) ** _GRAIN_POWER
        )
    limits = wave_atoms.noise_deviations(_BLOCK, spectrum)
    kept = wave_atoms.threshold(filled - mean, limits, threshold * factor, _SHIFTS[:shifts], mode == "soft")
    return keep_missing(kept + mean, image)


@node(block=_BLOCK, overlap=_OVERLAP // 2, bytes_per_pixel=8, cite=[XU_2018], units="same")
def shearlet_shrinkage(
    image: Image,
    noise: Spectrum | None = None,
    *,
    threshold: Deviations = 3,
    mode: Mode = "hard",
    scales: Annotated[int, Field(ge=1, le=5, description="Number of scales; each doubles the directions.")] = 3,
) -> Image:
    """Threshold the shearlet coefficients, the finest scale a third higher, and keep the low-pass.

    `noise` comes from `noise_spectrum`; without it each block measures its own.
    """
    spectrum, factor = _block_noise(image, noise)
    limits = threshold * shearlets.noise_deviations(image.shape, scales, spectrum)
    limits[-(2 ** (scales + 1)) :] *= 4 / 3
    filled = fill_missing(image)
    mean = filled.mean()
    return keep_missing(shearlets.threshold(filled - mean, scales, limits, factor, mode == "soft") + mean, image)


@node(halo=lambda sigma: windowed_fourier.block_size(sigma), cite=[QIAN_2004], units="same")
def windowed_fourier_filter(
    image: Image,
    noise: Spectrum | None = None,
    *,
    sigma: Annotated[float, Field(ge=2, le=100, description="Width of the Gaussian window, in pixels.")] = 12,
    threshold: Deviations = 2.7,
    region: Region,
) -> Image:
    """Keep the strong coefficients of a windowed Fourier transform.

    `noise`, from `noise_spectrum`, gives the noise's colour; without it the noise is white. Its level is found in
    each window. A threshold of 0 keeps the image as it is.
    """
    if threshold == 0:
        return image
    return windowed_fourier.windowed_filter(image, sigma, threshold, noise, region.origin, region.keep)
