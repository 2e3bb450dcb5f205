"""Thresholds for the coefficients of a block, which follow the noise from pixel to pixel."""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy.fft

from fringeflow.numerics.filters.noise import informative_bins, power_at, radial_frequency
from fringeflow.numerics.kernels.compiling import Array, inline, kernel
from fringeflow.numerics.kernels.smoothing import gaussian


def local_deviation(block: Array, spectrum: tuple[float, ...]) -> Array:
    """At each pixel of a square block, the noise's standard deviation over that of `spectrum`.

    Speckle follows the light. Its mean level comes from the block's spectrum, and its course from the fine detail.
    """
    window, bins, expected = _block_geometry(len(block), spectrum)
    if not len(bins):
        return np.zeros_like(block)
    tapered, detail = _tapered_and_detail(block, gaussian(block, 1.5), window)
    return _scaled_course(scipy.fft.rfft2(tapered).ravel(), bins, expected, gaussian(detail, 3.5), len(block))


@lru_cache(8)
def _block_geometry(size: int, spectrum: tuple[float, ...]) -> tuple[Array, Array, Array]:
    rise = np.minimum(1, 2 * np.sin(np.pi * (np.arange(size) + 0.5) / size)) ** 2
    frequency = radial_frequency((size, size))
    expected = power_at(np.array(spectrum), frequency)
    bins = np.flatnonzero(informative_bins(expected, frequency) & (expected > 0))
    bins = bins[:: 1 + len(bins) // 2400 * 2]
    return np.outer(rise, rise).astype(np.float32), bins, expected.ravel()[bins]


@kernel
def _tapered_and_detail(block: Array, smooth: Array, window: Array) -> tuple[Array, Array]:
    """The block without its mean, under a window of unit energy; and its squared detail at half the resolution."""
    size = len(block)
    total = weight = energy = 1e-30
    detail = np.zeros((size // 2, size // 2), np.float32)
    for y in range(size):
        for x in range(size):
            detail[y // 2, x // 2] += (block[y, x] - smooth[y, x]) ** 2
            if not np.isnan(block[y, x]):
                total, weight, energy = (
                    total + window[y, x] * block[y, x],
                    weight + window[y, x],
                    energy + window[y, x] ** 2,
                )
    tapered = np.empty_like(block)
    mean, scale = np.float32(total / weight), np.float32(energy**-0.5)
    for y in range(size):
        for x in range(size):
            tapered[y, x] = 0 if np.isnan(block[y, x]) else (block[y, x] - mean) * window[y, x] * scale
    return tapered, detail


@kernel
def _scaled_course(transform: Array, bins: Array, expected: Array, power: Array, size: int) -> Array:
    ratios = np.empty(len(bins), np.float32)
    for k in range(len(bins)):
        ratios[k] = (transform[bins[k]].real ** 2 + transform[bins[k]].imag ** 2) / expected[k]
    level, typical = np.median(ratios) / np.log(2), np.nanmean(power)
    deviation = np.empty((size, size), np.float32)
    for y in range(size // 2):
        for x in range(size // 2):
            share = power[y, x] / typical
            value = np.sqrt(level * (min(max(share, 0.05), 10) if share == share else 1))
            deviation[2 * y, 2 * x] = deviation[2 * y, 2 * x + 1] = value
            deviation[2 * y + 1, 2 * x] = deviation[2 * y + 1, 2 * x + 1] = value
    return deviation


@inline
def shrunk(coefficient: float, limit: float, soft: bool) -> Any:
    """What a hard or soft threshold leaves."""
    if soft:
        return coefficient - min(max(coefficient, -limit), limit)
    return coefficient if abs(coefficient) >= limit else np.float32(0)
