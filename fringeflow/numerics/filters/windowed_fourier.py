"""Windowed Fourier filtering (Qian 2004) by overlap-added FFT blocks, for real or complex images.

Windows sit on a lattice anchored to the image. Each is transformed, has its weak coefficients removed, and is added
back. The noise level is taken in each window, since it follows the illumination. The outside counts as missing data.
"""

import math

import numpy as np
import scipy.fft

from fringeflow.numerics.filters.noise import informative_bins, power_at
from fringeflow.numerics.kernels.compiling import Array, kernel

_RAMP = 0.15  # the gain rises from 0 to 1 within this share of the threshold, so that rounding cannot flip it
_CUT = 3.0
_CUT_MEAN = 1 - math.exp(-_CUT)  # of exponential values capped at _CUT times their mean


def block_size(sigma: float) -> int:
    return 2 * scipy.fft.next_fast_len(math.ceil(2.4 * sigma), real=True)


def windowed_filter(
    image: Array, sigma: float, threshold: float, spectrum: Array | None, origin: tuple[int, int] = (0, 0),
    keep: tuple[slice, slice] | None = None,
) -> Array:  # fmt: skip
    """`threshold` is in standard deviations of the noise's coefficients. Without a spectrum the noise is white."""
    size, hop, is_real = block_size(sigma), max(1, round(sigma)), not np.iscomplexobj(image)
    keep = keep or (slice(0, image.shape[0]), slice(0, image.shape[1]))
    window = np.exp(-0.5 * ((np.arange(size) - (size - 1) / 2) / sigma) ** 2)
    window = (window - 0.7 * window[0]).astype(np.float32)
    forward, inverse = (scipy.fft.rfft, scipy.fft.irfft) if is_real else (scipy.fft.fft, scipy.fft.ifft)
    whole_window = np.outer(forward(window), scipy.fft.fft(window))
    frequency = np.hypot((np.fft.rfftfreq if is_real else np.fft.fftfreq)(size)[:, None], np.fft.fftfreq(size))
    expected = (
        np.ones(frequency.shape, np.float32)
        if spectrum is None or not spectrum.any()
        else power_at(spectrum, frequency)
    )
    expected = np.maximum(expected / expected.max(), np.float32(1e-8))
    probes = np.flatnonzero(informative_bins(expected, frequency))
    probes = probes[:: 1 + len(probes) // 600 * 2]

    # Window positions, in an array padded by one block all round.
    tops, lefts = (
        np.arange(part.start + 1 + -(start + part.start + 1) % hop, part.stop + size, hop)
        for part, start in zip(keep, origin, strict=True)
    )
    present = np.pad(~np.isnan(image), size)
    values = np.pad(np.nan_to_num(image), size)
    total = np.zeros(values.shape, values.dtype)

    def transform(strip: Array, starts: Array) -> Array:
        return scipy.fft.fft(_cut_out(forward(strip * window[:, None], axis=0), starts, window), overwrite_x=True)

    for top in tops:
        rows = slice(top, top + size)
        blocks = transform(values[rows], lefts)
        gaps = np.concatenate([[0], np.cumsum(~present[rows].all(axis=0))])
        is_partial = gaps[lefts + size] > gaps[lefts]
        partial_windows = transform(present[rows].astype(np.float32), lefts[is_partial])
        _shrink(
            blocks, whole_window, partial_windows, is_partial, 1 / expected, probes, np.float32(threshold**2), is_real
        )
        strip = _add_back(scipy.fft.ifft(blocks, overwrite_x=True), lefts, window, values.shape[1])
        total[rows] += inverse(strip, size, axis=0) * window[:, None]
    cover = [np.bincount((starts[:, None] + np.arange(size)).ravel(), np.tile(window**2, len(starts)), length)
             for starts, length in zip((tops, lefts), values.shape, strict=True)]  # fmt: skip
    inner = total[size:-size, size:-size]
    inner /= np.maximum(np.outer(*(each[size:-size].astype(np.float32) for each in cover)), np.float32(1e-6))
    return np.where(present[size:-size, size:-size], inner, np.float32(np.nan))


@kernel
def _cut_out(strip: Array, starts: Array, window: Array) -> Array:
    blocks = np.empty((len(starts), len(strip), len(window)), np.complex64)
    for block in range(len(starts)):
        for row in range(len(strip)):
            source, into = strip[row, starts[block] :], blocks[block, row]
            for x in range(len(window)):
                into[x] = complex(source[x].real * window[x], source[x].imag * window[x])
    return blocks


@kernel
def _add_back(blocks: Array, starts: Array, window: Array, width: int) -> Array:
    strip = np.zeros((blocks.shape[1], width), np.complex64)
    for block in range(len(starts)):
        for row in range(len(strip)):
            source, into = blocks[block, row], strip[row, starts[block] :]
            for x in range(len(window)):
                into[x] += complex(source[x].real * window[x], source[x].imag * window[x])
    return strip


@kernel
def _shrink(
    blocks: Array, whole_window: Array, partial_windows: Array, is_partial: Array, whitening: Array, probes: Array,
    threshold: float, has_background: bool,
) -> None:  # fmt: skip
    """In place. A block's mean is set aside, so that it does not ring. A background, unlike a phasor, fills gaps."""
    whole, white = whole_window.ravel(), whitening.ravel()
    power, probed = np.empty(len(whole), np.float32), np.empty(len(probes), np.float32)
    partial = 0
    for number in range(len(blocks)):
        block, own = blocks[number].ravel(), whole
        if is_partial[number]:
            own, partial = partial_windows[partial].ravel(), partial + 1
        if own[0].real < 1e-9:
            block[:] = 0
            continue
        mean = np.complex64(block[0] / own[0].real)
        for k in range(len(block)):
            block[k] -= mean * own[k]
            power[k] = (block[k].real * block[k].real + block[k].imag * block[k].imag) * white[k]
        for k in range(len(probes)):
            probed[k] = power[probes[k]]
        limit = max(threshold * _noise_level(probed), 1e-36)
        slope, start = np.float32(1 / (4 * _RAMP * limit)), np.float32(0.5 - 1 / (4 * _RAMP))
        restored = whole if has_background else own
        for k in range(len(block)):
            gain = min(max(start + slope * power[k], np.float32(0)), np.float32(1))
            block[k] = complex(block[k].real * gain, block[k].imag * gain) + mean * restored[k]


@kernel
def _noise_level(power: Array) -> float:
    """The mean of the noise's exponential values. Capping makes it deaf to the few that belong to fringes."""
    level = 0.0
    for value in power:
        level += np.sqrt(np.sqrt(value))
    level = (level / len(power) / 0.9064) ** 4  # the mean fourth root of an exponential value is Gamma(5/4)
    for _ in range(2):
        cap, total = np.float32(_CUT * level), np.float32(0)
        for value in power:
            total += min(value, cap)
        level = float(total) / len(power) / _CUT_MEAN
    return level
