"""Separable smoothing that ignores missing data, and gives a pixel the same bits wherever its tile starts."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, kernel, loop_kernel
from fringeflow.numerics.kernels.lanes import LANES, fma, load, store


def gaussian_radius(sigma: float) -> int:
    return int(3 * sigma + 0.5)


def effective_pixels(sigma: float) -> float:
    """How many independent pixels a Gaussian mean is worth."""
    return 4 * np.pi * sigma**2


@lru_cache(64)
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
    result = np.empty_like(image)
    if not has_gaps(image):
        _convolve(image, taps, 0, result)
        return result
    missing = np.isnan(image)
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
        _convolve(source if coverage is None else zero_missing(source), taps, 1, into)
        into[:, 0], into[:, -1] = into[:, 1], into[:, -2]
        if coverage is not None:
            with np.errstate(invalid="ignore"):
                into /= coverage

    return smooth


def binned(values: Array, factor: int) -> Array:
    """Sums over squares; the last may be short."""
    sums = np.zeros([-(-length // factor) for length in values.shape], np.float32)
    _add_bins(np.ascontiguousarray(values, np.float32), factor, sums)
    return sums


@kernel
def _add_bins(values: Array, factor: int, sums: Array) -> None:
    line = np.empty(values.shape[1], np.float32)
    for row in range(len(sums)):
        line[:] = 0
        for y in range(row * factor, min((row + 1) * factor, len(values))):
            for x in range(len(line)):
                line[x] += values[y, x]
        for column in range(sums.shape[1]):
            for x in range(column * factor, min((column + 1) * factor, len(line))):
                sums[row, column] += line[x]


def binned_products(terms: Array, weight: Array, factor: int) -> Array:
    """[i, j] is `binned(weight * terms[i] * terms[j])`, for i ≥ j."""
    sums = np.zeros((len(terms), len(terms), *(-(-length // factor) for length in weight.shape)))
    _add_products(np.ascontiguousarray(terms, np.float32), np.ascontiguousarray(weight, np.float32), factor, sums)
    return sums


@kernel
def _add_products(terms: Array, weight: Array, factor: int, sums: Array) -> None:
    line = np.empty(weight.shape[1], np.float32)
    for row in range(sums.shape[2]):
        for i in range(len(terms)):
            for j in range(i + 1):
                line[:] = 0
                for y in range(row * factor, min((row + 1) * factor, len(weight))):
                    for x in range(len(line)):
                        line[x] += weight[y, x] * terms[i, y, x] * terms[j, y, x]
                for column in range(sums.shape[3]):
                    sums[i, j, row, column] = line[column * factor : (column + 1) * factor].sum()


def slow_mean(values: Array, weight: Array, sigma: float, side: int = 4) -> Array:
    """A wide Gaussian mean, taken on bins for speed."""
    total, count = (gaussian(binned(part, side), sigma / side) for part in (values * weight, weight))
    _spread_bins(total / np.maximum(count, np.float32(1e-6)), side, means := np.empty(values.shape, np.float32))
    return means


@loop_kernel
def _spread_bins(bins: Array, side: int, pixels: Array) -> None:
    height, width = pixels.shape
    for row in range(len(bins)):
        line = pixels[row * side]
        for place in range(side):
            for column in range((width - place + side - 1) // side):
                line[np.uint64(column * side + place)] = bins[row, column]
        for y in range(row * side + 1, min((row + 1) * side, height)):
            for x in range(width):
                pixels[y, x] = line[x]


def has_gaps(values: Array) -> bool:
    return bool(values.size and np.isnan(values.min()))


def zero_missing(values: Array) -> Array:
    """Far faster than `nan_to_num`. Without gaps it gives the array itself."""
    return np.where(np.isnan(values), 0, values) if has_gaps(values) else values


def keep_missing(result: Array, image: Array) -> Array:
    """`result`, with NaN wherever `image` has it."""
    if has_gaps(image):
        np.copyto(result, np.nan, where=np.isnan(image))
    return result


def nearest_of(is_marked: Array) -> tuple[Array, ...]:
    """Each pixel's nearest marked one, as an index."""
    from scipy import ndimage

    return tuple(ndimage.distance_transform_edt(~is_marked, return_distances=False, return_indices=True))


def fill_missing(block: Array) -> Array:
    """Continue the data smoothly into its gaps. It looks at the whole array, so it is for fixed blocks only."""
    if not has_gaps(block):
        return block
    missing, filled, sigma = np.isnan(block), block.copy(), 2.0
    while sigma < max(block.shape) and not missing.all() and (gaps := np.isnan(filled)).any():
        filled[gaps] = gaussian(filled, sigma)[gaps]
        sigma *= 2
    return np.nan_to_num(filled, nan=0.0 if missing.all() else float(np.nanmean(block)))


@kernel
def _convolve(image: Array, taps: Array, border: int, result: Array) -> None:
    """Symmetric taps along both axes, leaving out `border` columns at each side. The image is mirrored at its edges."""
    height, width = image.shape[0], image.shape[1] - 2 * border
    radius, flat = len(taps) // 2, image.reshape(-1)
    rows, columns = _mirrored(height, radius) * image.shape[1] + border, _mirrored(width, radius) + radius
    lines, shifts = np.empty((4, width + 2 * radius), np.float32), np.arange(len(taps))
    for y in range(height):
        line = lines[y % 4]
        if y >= height // 4 * 4 or width < LANES:
            _sum_shifted(flat, rows[y:], taps, line[radius : radius + width])
        elif y % 4 == 0:
            _sum_four_rows(flat, rows[y:], taps, lines)
        for k in range(radius):
            line[k], line[radius + width + k] = line[columns[k]], line[columns[radius + width + k]]
        _sum_shifted(line, shifts, taps, result[y, border : border + width])


@loop_kernel
def _sum_shifted(source: Array, starts: Array, taps: Array, out: Array) -> None:
    """out[x] = the sum of taps[k] * source[starts[k] + x]"""
    radius, last = len(taps) // 2, len(out) - LANES
    if last < 0:
        for x in range(len(out)):
            total = taps[radius] * source[starts[radius] + x]
            for k in range(radius):
                total = fma(taps[k], source[starts[k] + x] + source[starts[2 * radius - k] + x], total)
            out[x] = total
        return
    for start in range(0, len(out), 4 * LANES):  # four sums at once hide the latency of each
        places = min(start, last), min(start + LANES, last), min(start + 2 * LANES, last), min(start + 3 * LANES, last)
        middle, tap = starts[radius], taps[radius]
        a, b = tap * load(source, middle + places[0]), tap * load(source, middle + places[1])
        c, d = tap * load(source, middle + places[2]), tap * load(source, middle + places[3])
        for k in range(radius):
            before, after, tap = starts[np.uint64(k)], starts[np.uint64(2 * radius - k)], taps[np.uint64(k)]
            a = fma(tap, load(source, before + places[0]) + load(source, after + places[0]), a)
            b = fma(tap, load(source, before + places[1]) + load(source, after + places[1]), b)
            c = fma(tap, load(source, before + places[2]) + load(source, after + places[2]), c)
            d = fma(tap, load(source, before + places[3]) + load(source, after + places[3]), d)
        store(out, places[0], a)
        store(out, places[1], b)
        store(out, places[2], c)
        store(out, places[3], d)


@loop_kernel
def _sum_four_rows(source: Array, starts: Array, taps: Array, lines: Array) -> None:
    """`_sum_shifted` for four rows in a row, between the margins of `lines`. They share three loads in four."""
    radius = len(taps) // 2
    last = lines.shape[1] - 2 * radius - LANES
    for start in range(0, last + LANES, LANES):
        x, tap = min(start, last), taps[radius]
        a, b = tap * load(source, starts[radius] + x), tap * load(source, starts[radius + 1] + x)
        c, d = tap * load(source, starts[radius + 2] + x), tap * load(source, starts[radius + 3] + x)
        above = load(source, starts[0] + x), load(source, starts[1] + x), load(source, starts[2] + x)
        end = 2 * radius
        below = load(source, starts[end + 1] + x), load(source, starts[end + 2] + x), load(source, starts[end + 3] + x)
        for k in range(radius):
            upper, lower = load(source, starts[np.uint64(k + 3)] + x), load(source, starts[np.uint64(end - k)] + x)
            tap = taps[np.uint64(k)]
            a, b = fma(tap, above[0] + lower, a), fma(tap, above[1] + below[0], b)
            c, d = fma(tap, above[2] + below[1], c), fma(tap, upper + below[2], d)
            above, below = (above[1], above[2], upper), (lower, below[0], below[1])
        store(lines[0], radius + x, a)
        store(lines[1], radius + x, b)
        store(lines[2], radius + x, c)
        store(lines[3], radius + x, d)


@kernel
def _mirrored(length: int, radius: int) -> Array:
    index = np.empty(length + 2 * radius, np.int64)
    for k in range(len(index)):
        cycle = (k - radius) % (2 * length)
        index[k] = min(cycle, 2 * length - 1 - cycle)
    return index
