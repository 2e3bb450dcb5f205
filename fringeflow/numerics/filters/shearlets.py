"""Band-limited, cone-adapted shearlets (Haeuser and Steidl): a real Parseval frame for any image shape."""

from functools import lru_cache

import numpy as np
import scipy.fft

from fringeflow.numerics.filters.noise import power_at, radial_frequency
from fringeflow.numerics.filters.thresholds import shrunk
from fringeflow.numerics.kernels.compiling import Array, kernel


def _meyer(x: Array) -> Array:
    x = np.clip(x, 0, 1)
    return x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3)


def _radial(w: Array) -> Array:
    return np.where(w <= 2, np.sin(np.pi / 2 * _meyer(2 * w - 1)), np.cos(np.pi / 2 * _meyer(w / 2 - 1)))


@lru_cache(8)
def bands(shape: tuple[int, int], scales: int) -> Array:
    """The low-pass, then 4, 8, 16... bands a scale, each on the bins of rfft2."""
    xi_y, xi_x = np.meshgrid(
        *(2 * 4 ** (scales - 1) * np.fft.fftfreq(n, 1 / n) / max(n // 2, 1) for n in shape), indexing="ij"
    )
    is_horizontal, reach = np.abs(xi_x) >= np.abs(xi_y), np.maximum(np.abs(xi_x), np.abs(xi_y))
    slope = np.where(is_horizontal, xi_y, xi_x) / np.where(reach == 0, 1, np.where(is_horizontal, xi_x, xi_y))
    found = [np.cos(np.pi / 2 * _meyer(2 * reach - 1))]
    for scale in range(scales):
        for shear in range(-(2**scale), 2**scale + 1):
            wedge = _radial(reach / 4**scale) * np.sqrt(np.abs(_meyer(1 - np.abs(2**scale * slope + shear))))
            found += [wedge] if abs(shear) == 2**scale else [wedge * is_horizontal, wedge * ~is_horizontal]
    power = np.array(found) ** 2
    opposite = np.roll(power[:, ::-1, ::-1], 1, (1, 2))  # an even length has an unpaired Nyquist line
    return np.ascontiguousarray(np.sqrt((power + opposite) / 2)[:, :, : shape[1] // 2 + 1], np.float32)


def analyse(image: Array, scales: int) -> Array:
    return scipy.fft.irfft2(_split(scipy.fft.rfft2(image), bands(image.shape, scales)), image.shape)


def synthesise(coefficients: Array, scales: int) -> Array:
    shape = coefficients.shape[1:]
    return scipy.fft.irfft2(_joined(scipy.fft.rfft2(coefficients), bands(shape, scales)), shape)


def threshold(block: Array, scales: int, limits: Array, factor: Array, soft: bool) -> Array:
    """A coefficient's threshold is its band's entry in `limits` times `factor` at its pixel."""
    coefficients = analyse(block, scales)
    _shrink(coefficients, limits, factor, soft)
    return synthesise(coefficients, scales)


@kernel
def _split(spectrum: Array, weights: Array) -> Array:
    parts = np.empty(weights.shape, np.complex64)
    whole = spectrum.reshape(-1)
    for band in range(len(parts)):
        part, weight = parts[band].reshape(-1), weights[band].reshape(-1)
        for k in range(len(whole)):
            part[k] = complex(whole[k].real * weight[k], whole[k].imag * weight[k])
    return parts


@kernel
def _joined(parts: Array, weights: Array) -> Array:
    spectrum = np.zeros(weights.shape[1:], np.complex64)
    whole = spectrum.reshape(-1)
    for band in range(len(parts)):
        part, weight = parts[band].reshape(-1), weights[band].reshape(-1)
        for k in range(len(whole)):
            whole[k] += complex(part[k].real * weight[k], part[k].imag * weight[k])
    return spectrum


@kernel
def _shrink(coefficients: Array, limits: Array, factor: Array, soft: bool) -> None:
    local = factor.reshape(-1)
    for band in range(len(limits)):
        values, limit = coefficients[band].reshape(-1), limits[band]
        for k in range(len(values)):
            values[k] = shrunk(values[k], limit * local[k], soft)


@lru_cache(8)
def noise_deviations(shape: tuple[int, int], scales: int, spectrum: tuple[float, ...]) -> Array:
    """The standard deviation of each band's coefficients under this noise."""
    column = np.arange(shape[1] // 2 + 1)
    counted = np.where((column == 0) | (2 * column == shape[1]), 1, 2)
    power = power_at(np.array(spectrum), radial_frequency(shape)) * counted
    return np.sqrt((bands(shape, scales) ** 2 * power).sum((1, 2)) / np.prod(shape)).astype(np.float32)
