"""Between an image and its binned copies."""

from functools import lru_cache

import numpy as np

from fringeflow.numerics.kernels.angles import complex_of
from fringeflow.numerics.kernels.compiling import Array, kernel, loop_kernel
from fringeflow.numerics.kernels.lanes import fma
from fringeflow.numerics.kernels.smoothing import binned, has_gaps


def bin_means(values: Array) -> Array:
    """Of each 2 x 2 pixels. An odd row or column has bins of its own."""
    means = np.empty([-(-length // 2) for length in values.shape], np.float32)
    _bin_means(np.ascontiguousarray(values, np.float32), means)
    return means


@loop_kernel
def _bin_means(values: Array, means: Array) -> None:
    height, width = values.shape
    for y in range(len(means)):
        upper, lower = values[2 * y], values[min(2 * y + 1, height - 1)]
        for x in range(width // 2):
            left, right = np.uint64(2 * x), np.uint64(2 * x + 1)
            means[y, x] = ((upper[left] + lower[left]) + (upper[right] + lower[right])) * np.float32(0.25)
        if width % 2:
            means[y, -1] = (upper[-1] + lower[-1]) * np.float32(0.5)


def halved(image: Array) -> Array:
    """The mean of each 2 x 2 pixels that have data. An odd row or column is left out."""
    even = image[: len(image) // 2 * 2, : image.shape[1] // 2 * 2]
    if not has_gaps(even):
        return bin_means(even)
    count = binned(np.isfinite(even), 2)
    return binned(np.nan_to_num(even), 2) / np.where(count > 0, count, np.nan)


def upsampled(coarse: Array, factor: int, shape: tuple[int, ...]) -> Array:
    """Bilinear interpolation from the centres of bins to their pixels, along the last two axes."""
    if np.iscomplexobj(coarse):
        return complex_of(upsampled(coarse.real, factor, shape), upsampled(coarse.imag, factor, shape))
    planes = np.ascontiguousarray(coarse, np.float32).reshape(-1, *coarse.shape[-2:])
    size = [min(factor * bins, length) for bins, length in zip(coarse.shape[-2:], shape[-2:], strict=True)]
    fine = np.empty((len(planes), *size), np.float32)
    _upsample(planes, factor, fine)
    return fine.reshape(*coarse.shape[:-2], *size)


@kernel
def _upsample(planes: Array, factor: int, fine: Array) -> None:
    (height, width), offsets = planes.shape[1:], ((np.arange(factor) + 0.5) / factor - 0.5).astype(np.float32)
    wide = np.empty((height, width * factor), np.float32)
    for number in range(len(planes)):
        for y in range(height):
            for place in range(factor):
                bins, weight, side = planes[number, y], abs(offsets[place]), 1 if offsets[place] > 0 else -1
                for x in range(width):
                    beside = bins[np.uint64(min(max(x + side, 0), width - 1))]
                    wide[y, np.uint64(x * factor + place)] = bins[x] + weight * (beside - bins[x])
        for y in range(fine.shape[1]):
            offset, own = offsets[y % factor], wide[y // factor]
            other = wide[min(max(y // factor + (1 if offset > 0 else -1), 0), height - 1)]
            for x in range(fine.shape[2]):
                fine[number, y, x] = own[x] + abs(offset) * (other[x] - own[x])


@lru_cache(64)
def _cubic_weights(first: float, step: float, count: int, length: int) -> tuple[Array, Array]:
    """Keys' (1981) cubic convolution, as four samples a place and their weights. Past the ends it runs straight on."""
    places = first + step * np.arange(count)
    samples = np.floor(places).astype(int)[:, None] + np.arange(-1, 3)
    far, start = np.abs(places[:, None] - samples), np.clip(samples[:, :1], 0, max(length - 4, 0))
    taps = np.where(far < 1, (1.5 * far - 2.5) * far**2 + 1, ((2.5 - 0.5 * far) * far - 4) * far + 2)
    left = np.clip(samples, start, np.minimum(start + 2, length - 2))
    weights, rows = np.zeros((count, 4)), np.arange(count)[:, None]
    np.add.at(weights, (rows, left - start), taps * (1 - (samples - left)))
    np.add.at(weights, (rows, left + 1 - start), taps * (samples - left))
    return np.minimum(start + np.arange(4), length - 1), weights.astype(np.float32)


def interpolated(bins: Array, zoom: int, corner: tuple[float, float], shape: tuple[int, ...]) -> Array:
    """A window of pixels `zoom` times smaller than the bins, whose top left `corner` is given in those pixels."""
    (rows, down), (columns, across) = (
        _cubic_weights((start + 0.5) / zoom - 0.5, 1 / zoom, count, length)
        for start, count, length in zip(corner, shape, bins.shape, strict=True)
    )
    near = bins[rows[0, 0] : rows[-1, -1] + 1, columns[0, 0] : columns[-1, -1] + 1]
    for samples, weights in ((columns, across), (rows, down)):
        source, near = np.ascontiguousarray(near.T, np.float32), np.empty((len(samples), len(near)), np.float32)
        _mix_rows(source, samples - samples[0, 0], weights, near)
    return near


@loop_kernel
def _mix_rows(source: Array, rows: Array, weights: Array, mixed: Array) -> None:
    for y in range(len(mixed)):
        a, b, c, d = source[rows[y, 0]], source[rows[y, 1]], source[rows[y, 2]], source[rows[y, 3]]
        p, q, r, s = weights[y, 0], weights[y, 1], weights[y, 2], weights[y, 3]
        for x in range(len(a)):
            mixed[y, x] = fma(p, a[x], fma(q, b[x], fma(r, c[x], s * d[x])))
