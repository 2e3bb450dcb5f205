"""Between an image and its binned copies."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from fringeflow.numerics.kernels.compiling import Array, loop_kernel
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


@lru_cache(64)
def _cubic_weights(first: float, step: float, count: int, length: int) -> tuple[slice, sparse.csr_array]:
    """Keys' (1981) cubic convolution, as the samples that it reads and a matrix. Past the ends it runs straight on."""
    places = first + step * np.arange(count)
    below = np.floor(places).astype(int)
    samples = slice(max(min(below[0] - 1, length - 2), 0), min(max(below[-1] + 3, 2), length))
    matrix, rows = np.zeros((count, samples.stop - samples.start)), np.arange(count)
    for at in (below + offset for offset in range(-1, 3)):
        far = np.abs(places - at)
        weight = np.where(far < 1, (1.5 * far - 2.5) * far**2 + 1, ((2.5 - 0.5 * far) * far - 4) * far + 2)
        left = np.clip(at, samples.start, samples.stop - 2)
        matrix[rows, left - samples.start] += weight * (1 - (at - left))
        matrix[rows, left + 1 - samples.start] += weight * (at - left)
    return samples, sparse.csr_array(matrix, dtype=np.float32)


def interpolated(bins: Array, zoom: int, corner: tuple[float, float], shape: tuple[int, ...]) -> Array:
    """A window of pixels `zoom` times smaller than the bins, whose top left `corner` is given in those pixels."""
    (rows, down), (columns, across) = (
        _cubic_weights((start + 0.5) / zoom - 0.5, 1 / zoom, count, length)
        for start, count, length in zip(corner, shape, bins.shape, strict=True)
    )
    return down @ (across @ bins[rows, columns].astype(np.float32).T).T
