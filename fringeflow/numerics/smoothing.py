"""Separable smoothing that ignores missing data, and gives a pixel the same bits wherever its tile starts."""

from collections.abc import Callable

import numpy as np

from fringeflow.numerics.compiling import Array, kernel


def gaussian_radius(sigma: float) -> int:
    return int(3 * sigma + 0.5)


def gaussian_taps(sigma: float, radius: int | None = None) -> Array:
    radius = gaussian_radius(sigma) if radius is None else radius
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / max(sigma, 1e-6)) ** 2)
    return (taps / taps.sum()).astype(np.float32)


def gaussian(image: Array, sigma: float) -> Array:
    """NaN only where no data is in reach."""
    return weighted_mean(image, gaussian_taps(sigma))


def box_mean(image: Array, window: int) -> Array:
    return weighted_mean(image, np.full(window, 1 / window, np.float32))


def weighted_mean(image: Array, taps: Array) -> Array:
    image = np.ascontiguousarray(image, np.float32)
    result, missing = np.empty_like(image), np.isnan(image)
    if not missing.any():
        _convolve(image, taps, 0, result)
        return result
    _convolve(np.where(missing, np.float32(0), image), taps, 0, result)
    with np.errstate(invalid="ignore"):
        return np.divide(result, _coverage(missing, taps), out=result)


def _coverage(missing: Array, taps: Array) -> Array:
    """The share of the window that has data: exactly 1 away from gaps, as it is in a tile without any."""
    lost = np.empty(missing.shape, np.float32)
    _convolve(missing.astype(np.float32), taps, 0, lost)
    present = np.empty_like(lost)
    _convolve((~missing).astype(np.float32), taps, 0, present)
    return np.where(lost == 0, np.float32(1), present)


def repeated_gaussian(image: Array, sigma: float) -> Callable[[Array, Array], None]:
    """`smooth(source, into)` for arrays with the gaps of `image`, and a replicated column at each side."""
    taps, missing = gaussian_taps(sigma), np.isnan(image)
    coverage = np.pad(_coverage(missing, taps), ((0, 0), (1, 1)), "edge") if missing.any() else None

    def smooth(source: Array, into: Array) -> None:
        _convolve(source if coverage is None else np.nan_to_num(source), taps, 1, into)
        into[:, 0], into[:, -1] = into[:, 1], into[:, -2]
        if coverage is not None:
            with np.errstate(invalid="ignore"):
                into /= coverage

    return smooth


def binned(values: Array, factor: int) -> Array:
    """Sums over squares; the last may be short."""
    padded = np.pad(values, [(0, -length % factor) for length in values.shape])
    rows = padded.reshape(-1, factor, padded.shape[1]).sum(axis=1)
    return sum((rows[:, k::factor] for k in range(1, factor)), rows[:, ::factor])


def keep_missing(result: Array, image: Array) -> Array:
    """`result`, with NaN wherever `image` has it."""
    np.copyto(result, np.nan, where=np.isnan(image))
    return result


def fill_missing(block: Array) -> Array:
    """Continue the data smoothly into its gaps. It looks at the whole array, so it is for fixed blocks only."""
    missing = np.isnan(block)
    if not missing.any():
        return block
    filled, sigma = block.copy(), 2.0
    while sigma < max(block.shape) and not missing.all() and (gaps := np.isnan(filled)).any():
        filled[gaps] = gaussian(filled, sigma)[gaps]
        sigma *= 2
    return np.nan_to_num(filled, nan=0.0 if missing.all() else float(np.nanmean(block)))


@kernel
def _convolve(image: Array, taps: Array, border: int, result: Array) -> None:
    """Symmetric taps along both axes, leaving out `border` columns at each side. The image is mirrored at its edges."""
    height, width = image.shape[0], image.shape[1] - 2 * border
    radius = len(taps) // 2
    rows, columns = _mirrored(height, radius), _mirrored(width, radius)
    line = np.empty(width + 2 * radius, np.float32)
    middle = line[radius : radius + width]
    for y in range(height):
        centre, out = image[y, border:], result[y, border : border + width]
        for x in range(width):
            middle[x] = taps[radius] * centre[x]
        for k in range(radius):
            _add_pair(middle, taps[k], image[rows[y + k], border:], image[rows[y + 2 * radius - k], border:])
        for k in range(radius):
            line[k] = middle[columns[k]]
            line[radius + width + k] = middle[columns[radius + width + k]]
        for x in range(width):
            out[x] = taps[radius] * middle[x]
        for k in range(radius):
            _add_pair(out, taps[k], line[k:], line[2 * radius - k :])


@kernel
def _add_pair(total: Array, tap: float, first: Array, second: Array) -> None:
    for x in range(len(total)):
        total[x] += tap * (first[x] + second[x])


@kernel
def _mirrored(length: int, radius: int) -> Array:
    index = np.empty(length + 2 * radius, np.int64)
    for k in range(len(index)):
        cycle = (k - radius) % (2 * length)
        index[k] = min(cycle, 2 * length - 1 - cycle)
    return index
