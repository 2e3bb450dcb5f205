"""The power spectrum of speckle noise, estimated beside the fringes.

A spectrum is a table over radial frequency, in steps of 1/64 cycle a pixel. White noise of variance v has the value v.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
import scipy.fft

from fringeflow.numerics.kernels.compiling import Array, block_kernel, kernel

PATCH = 64
RINGS = 46
_TRUSTED_RINGS = np.arange(5, 12)
_BATCH = 16  # patches transformed at once
_CUT = 2.5
# The mean of exponential values that lie below _CUT times their true mean, over that mean.
_CUT_MEAN = (1 - (1 + _CUT) * np.exp(-_CUT)) / (1 - np.exp(-_CUT))


@cache
def _ring_of_bin() -> Array:
    return np.rint(PATCH * radial_frequency((PATCH, PATCH))).astype(np.int64)


def radial_frequency(shape: tuple[int, int], half: bool = True) -> Array:
    """Of each bin of rfft2 (or of fft2), in cycles a pixel."""
    return np.hypot(np.fft.fftfreq(shape[0])[:, None], (np.fft.rfftfreq if half else np.fft.fftfreq)(shape[1]))


def power_at(spectrum: Array, frequency: Array) -> Array:
    return np.interp(frequency * PATCH, np.arange(len(spectrum)), spectrum).astype(np.float32)


def summed_spectra(image: Array, tops: Sequence[int], lefts: Sequence[int]) -> Array:
    """Over the patches at these corners: the noise power in each ring times the share of data, and last that share."""
    window = np.outer(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2 for n in np.minimum(image.shape, PATCH)))
    corners, sums = np.array(list(product(tops, lefts)), np.int64), np.zeros(RINGS + 1)
    for first in range(0, len(corners), _BATCH):
        patches, shares = _windowed_patches(image, corners[first : first + _BATCH], window)
        _add_spectra(scipy.fft.rfft2(patches, (PATCH, PATCH)), shares, _ring_of_bin(), sums)
    return sums


@kernel
def _windowed_patches(image: Array, corners: Array, window: Array) -> tuple[Array, Array]:
    """Each patch without its mean, under a window of unit energy on its data; and the share of it that has data."""
    height, width = window.shape
    patches, shares = np.zeros((len(corners), height, width)), np.zeros(len(corners))
    for number in range(len(corners)):
        patch = image[corners[number, 0] :, corners[number, 1] :]
        total = weight = energy = whole = 0.0
        for y in range(height):
            for x in range(width):
                whole += window[y, x] ** 2
                if not np.isnan(patch[y, x]):
                    total += window[y, x] * patch[y, x]
                    weight, energy = weight + window[y, x], energy + window[y, x] ** 2
        shares[number], mean, scale = energy / whole, total / weight, 1 / np.sqrt(energy)
        for y in range(height):
            for x in range(width):
                if not np.isnan(patch[y, x]):
                    patches[number, y, x] = (patch[y, x] - mean) * window[y, x] * scale
    return patches, shares


@kernel
def _add_spectra(transforms: Array, shares: Array, ring_of_bin: Array, sums: Array) -> None:
    power: Array = np.empty(ring_of_bin.shape)
    for number in range(len(shares)):
        for y in range(power.shape[0]):
            for x in range(power.shape[1]):
                power[y, x] = transforms[number, y, x].real ** 2 + transforms[number, y, x].imag ** 2
        floors = _ring_floors(power, ring_of_bin)
        for ring in range(RINGS):
            sums[ring] += shares[number] * floors[ring]
        sums[RINGS] += shares[number]


@kernel
def _ring_floors(power: Array, ring_of_bin: Array) -> Array:
    """Fringes fill a few bins of a ring and noise fills all, so take the mean of each ring without its peaks."""
    floors = np.zeros(RINGS)
    count = np.zeros(RINGS)
    for y in range(power.shape[0]):
        for x in range(power.shape[1]):
            floors[ring_of_bin[y, x]] += np.log(power[y, x] + 1e-300)
            count[ring_of_bin[y, x]] += 1
    for ring in range(RINGS):
        floors[ring] = 1.781 * np.exp(floors[ring] / count[ring])  # exp(Euler's constant) undoes the bias of logs
    for _ in range(4):
        total, count = np.zeros(RINGS), np.zeros(RINGS)
        for y in range(power.shape[0]):
            for x in range(power.shape[1]):
                ring = ring_of_bin[y, x]
                if power[y, x] <= _CUT * floors[ring]:
                    total[ring] += power[y, x]
                    count[ring] += 1
        for ring in range(RINGS):
            floors[ring] = total[ring] / max(count[ring], 1) / _CUT_MEAN
    return floors


def mean_spectrum(sums: Array) -> Array:
    """Fringes swamp the innermost rings, so continue the outer ones inwards: speckle is flat or a cone there."""
    rings = sums[:-1] / (sums[-1] or 1)
    if not rings[_TRUSTED_RINGS].all():
        return np.zeros(RINGS)
    slope, level = np.polyfit(_TRUSTED_RINGS, np.log(rings[_TRUSTED_RINGS]), 1)
    first = _TRUSTED_RINGS[0]
    start = np.exp(level + slope * first)
    spectrum = rings.copy()
    spectrum[:first] = start * (1 + np.clip(-slope, 0, 0.25) * (first - np.arange(first)))
    spectrum[1:-1] = (spectrum[:-2] + 2 * spectrum[1:-1] + spectrum[2:]) / 4
    return spectrum


def total_variance(spectrum: Array) -> float:
    return float(power_at(spectrum, radial_frequency((128, 128), half=False)).mean())


def grain_size(spectrum: Array) -> float:
    """The noise at low frequencies, over its variance, is the area within which pixels share their noise."""
    variance = total_variance(spectrum)
    return max(1.0, float(np.sqrt(spectrum[:3].mean() / variance))) if variance else 1.0


def patch_starts(length: int, step: int) -> list[int]:
    """Evenly spread, from one edge to the other."""
    room = max(length - PATCH, 0)
    count = -(-room // step)
    return [room * number // max(count, 1) for number in range(count + 1)]


def array_spectrum(image: Array) -> Array:
    """The spectrum of one whole array, such as a block."""
    return mean_spectrum(summed_spectra(image, *(patch_starts(length, 32) for length in image.shape)))


def informative_bins(expected: Array, frequency: Array) -> Array:
    """Where a block's noise level shows: away from zero frequency, and where the speckle has power."""
    return (frequency > 0.03) & (expected >= 0.1 * expected[frequency > 0.03].max())


@block_kernel
def _lagged_product(values: Array, down: int, across: int) -> float:
    total = 0.0
    for y in range(len(values) - down):
        first, second, in_row = values[y], values[y + down, across:], np.float32(0)
        for x in range(len(second)):
            in_row += first[x] * second[x]
        total += float(in_row)
    return total


def speckle_area(residual: Array) -> float:
    """Over how many pixels the noise is shared: the sum of its autocorrelation."""
    residual = np.ascontiguousarray(residual, np.float32)
    area, power = 1.0, _lagged_product(residual, 0, 0) or 1.0
    for (down, across), length in zip(((1, 0), (0, 1)), residual.shape, strict=True):
        width = 1.0
        for lag in range(1, min(9, length)):
            likeness = _lagged_product(residual, lag * down, lag * across) / power
            width += 2 * max(likeness, 0)
            if likeness < 0.03:
                break
        area *= width
    return area
