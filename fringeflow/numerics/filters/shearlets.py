"""Band-limited, cone-adapted shearlets (Haeuser and Steidl): a real Parseval frame for any image shape."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
import scipy.fft

from fringeflow.numerics.filters.noise import power_at, radial_frequency
from fringeflow.numerics.filters.thresholds import shrunk
from fringeflow.numerics.kernels.compiling import Array, kernel

_AT_ONCE = 8  # bands: few enough to stay in the cache, and enough that threads seldom wait for the GIL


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
    return scipy.fft.irfft2((scipy.fft.rfft2(coefficients) * bands(shape, scales)).sum(axis=0), shape)


def threshold(block: Array, scales: int, limits: Array, factor: Array, soft: bool) -> Array:
    """A coefficient's threshold is its band's entry in `limits` times `factor` at its pixel. The low-pass has none."""
    weights, spectrum = bands(block.shape, scales), scipy.fft.rfft2(block)
    total = weights[0] ** 2 * spectrum  # the low-pass is kept as it is
    for first, stop in pairwise([1, *range(5, len(weights) + 1, _AT_ONCE)]):  # the coarsest scale has four
        group = slice(first, stop)
        columns = _columns_in_use(block.shape, scales)[group].max()
        parts = scipy.fft.ifft(_split(spectrum[:, :columns].copy(), weights[group]), axis=1, overwrite_x=True)
        coefficients = scipy.fft.irfft(parts, block.shape[1])
        has_any = _shrink(coefficients, limits[group], factor, soft)
        parts[:] = 0
        parts[has_any] = scipy.fft.rfft(coefficients[has_any])[:, :columns]
        _add_joined(total, scipy.fft.fft(parts, axis=1, overwrite_x=True), weights[group])
    return scipy.fft.irfft2(total, block.shape)


@lru_cache(8)
def _columns_in_use(shape: tuple[int, int], scales: int) -> Array:
    is_used: Array = np.asarray((bands(shape, scales) > 1e-6).any(axis=1))
    return is_used.shape[1] - is_used[:, ::-1].argmax(axis=1)


@kernel
def _split(spectrum: Array, weights: Array) -> Array:
    parts = np.empty((len(weights), *spectrum.shape), np.complex64)
    for band in range(len(parts)):
        for y in range(len(spectrum)):
            for x in range(spectrum.shape[1]):
                weight = weights[band, y, x]
                parts[band, y, x] = complex(spectrum[y, x].real * weight, spectrum[y, x].imag * weight)
    return parts


@kernel
def _add_joined(spectrum: Array, parts: Array, weights: Array) -> None:
    for band in range(len(parts)):
        for y in range(len(spectrum)):
            for x in range(parts.shape[2]):
                weight = weights[band, y, x]
                spectrum[y, x] += complex(parts[band, y, x].real * weight, parts[band, y, x].imag * weight)


@kernel
def _shrink(coefficients: Array, limits: Array, factor: Array, soft: bool) -> Array:
    """Returns which rows of each band have anything left. Most have not, and need no transform."""
    has_any = np.zeros(coefficients.shape[:2], np.bool_)
    for band in range(len(limits)):
        for y in range(len(factor)):
            left = 0
            for x in range(factor.shape[1]):
                coefficients[band, y, x] = shrunk(coefficients[band, y, x], limits[band] * factor[y, x], soft)
                left += coefficients[band, y, x] != 0
            has_any[band, y] = left > 0
    return has_any


@lru_cache(8)
def noise_deviations(shape: tuple[int, int], scales: int, spectrum: tuple[float, ...]) -> Array:
    """The standard deviation of each band's coefficients under this noise."""
    column = np.arange(shape[1] // 2 + 1)
    counted = np.where((column == 0) | (2 * column == shape[1]), 1, 2)
    power = power_at(np.array(spectrum), radial_frequency(shape)) * counted
    return np.sqrt((bands(shape, scales) ** 2 * power).sum((1, 2)) / np.prod(shape)).astype(np.float32)
