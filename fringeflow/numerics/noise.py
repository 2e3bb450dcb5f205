"""The power spectrum of speckle noise, estimated beside the fringes.

A spectrum is a table over radial frequency, in steps of 1/64 cycle a pixel. White noise of variance v has the value v.
"""

from functools import cache

import numpy as np
import scipy.fft

from fringeflow.numerics.compiling import Array, kernel
from fringeflow.numerics.smoothing import gaussian

PATCH = 64
RINGS = 46
_TRUSTED_RINGS = np.arange(5, 12)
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


def patch_spectrum(patch: Array) -> tuple[Array, float]:
    """The noise power in each ring of a patch of at most PATCH pixels a side, and the share of it that has data."""
    window = np.outer(*(np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2 for length in patch.shape))
    whole = (window**2).sum()
    window = np.where(np.isnan(patch), 0, window)
    energy = (window**2).sum()
    if energy == 0:
        return np.zeros(RINGS), 0.0
    values = np.nan_to_num(patch).astype(float)
    values -= (values * window).sum() / window.sum()
    power = np.abs(scipy.fft.rfft2(values * window, (PATCH, PATCH))) ** 2 / energy
    return _ring_floors(power, _ring_of_bin()), energy / whole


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


def settled(rings: Array) -> Array:
    """Fringes swamp the innermost rings, so continue the outer ones inwards: speckle is flat or a cone there."""
    if not rings[_TRUSTED_RINGS].all():
        return np.zeros(RINGS)
    slope, level = np.polyfit(_TRUSTED_RINGS, np.log(rings[_TRUSTED_RINGS]), 1)
    first = _TRUSTED_RINGS[0]
    start = np.exp(level + slope * first)
    spectrum = rings.copy()
    spectrum[:first] = start * (1 + np.clip(-slope, 0, 0.25) * (first - np.arange(first)))
    spectrum[1:-1] = (spectrum[:-2] + 2 * spectrum[1:-1] + spectrum[2:]) / 4
    return spectrum


def patch_starts(length: int, step: int) -> list[int]:
    """Evenly spread, from one edge to the other."""
    room = max(length - PATCH, 0)
    count = -(-room // step)
    return [room * number // max(count, 1) for number in range(count + 1)]


def array_spectrum(image: Array) -> Array:
    """The spectrum of one whole array, such as a block."""
    corners = [(top, left) for top in patch_starts(image.shape[0], 32) for left in patch_starts(image.shape[1], 32)]
    measured = [patch_spectrum(image[top : top + PATCH, left : left + PATCH]) for top, left in corners]
    weight = sum(share for _, share in measured)
    return settled(sum((rings * share for rings, share in measured), np.zeros(RINGS)) / (weight or 1))


def informative_bins(expected: Array, frequency: Array) -> Array:
    """Where a block's noise level shows: away from zero frequency, and where the speckle has power."""
    return (frequency > 0.03) & (expected >= 0.1 * expected[frequency > 0.03].max())


def block_level(block: Array, spectrum: Array) -> float:
    """How many times stronger than `spectrum` the noise of this block is: speckle follows the illumination."""
    window, frequency = _block_geometry(block.shape)
    if (missing := np.isnan(block)).any():
        window = np.where(missing, np.float32(0), window)
    if not window.any() or not spectrum.any():
        return 0.0
    values = np.nan_to_num(block)
    power = np.abs(scipy.fft.rfft2((values - (values * window).sum() / window.sum()) * window)[::2, ::2]) ** 2
    expected = power_at(spectrum, frequency)
    bins = informative_bins(expected, frequency)
    return float(np.median(power[bins] / expected[bins]) / np.log(2) / (window**2).sum())


def relative_deviation(block: Array) -> Array:
    """How the noise's standard deviation varies within a block, about a mean square of 1: bright speckle is noisier."""
    detail = np.square(block - gaussian(block, 1.5))
    power = np.nan_to_num(gaussian(detail, 7))
    typical = np.nanmean(detail) if power.any() else 0
    return np.sqrt(np.clip(power / typical, 0.05, 10)) if typical else np.ones_like(block)


@cache
def _block_geometry(shape: tuple[int, int]) -> tuple[Array, Array]:
    rises = (np.minimum(1, 2 * np.sin(np.pi * (np.arange(length) + 0.5) / length)) ** 2 for length in shape)
    return np.outer(*rises).astype(np.float32), radial_frequency(shape)[::2, ::2]


def grain_area(residual: Array) -> float:
    """Over how many pixels the noise is shared: the sum of its autocorrelation."""
    area, power = 1.0, float((residual * residual).sum()) or 1.0
    for values in (residual, residual.T):
        width = 1.0
        for lag in range(1, min(9, len(values))):
            likeness = float((values[lag:] * values[:-lag]).sum()) / power
            width += 2 * max(likeness, 0)
            if likeness < 0.03:
                break
        area *= width
    return area
