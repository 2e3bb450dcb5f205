"""What the values of a wrapped map say about how it was stored.

Everything is judged from `runs`: short pieces of its rows and columns, one a row of the array.
"""

import math

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.extremes import dilation, erosion
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius, zero_missing

PADDING_HALO = 6  # of `wide_areas`
RUN = 64  # pixels
_MOST_PIXELS = 2**18  # in the runs along each axis
_FLAT = 8  # equal pixels in a row, which noise does not give
_PEPPER = 4  # pixels in a row, at most, that interrupt a flat area
_LEVELS = 32  # at which crossings are counted, round the range of values
_FEWEST = 12  # crossings or ends of runs, below which they may be chance
_TOOTH, _TOOTHED_SHARE = 0.4, 0.1  # cycles that a run spans, and the share of such runs; a flaw or two have fewer
_SKEW = 0.03  # of the third moment; noise and random hills have a third of it
_FALSE_SLOPE = 2.5  # times the usual slope, which halves a pixel's weight
SOFT_HALO = gaussian_radius(1) + 1


def sample_runs(
    image: Array, origin: tuple[int, int], kept: tuple[range, range], image_shape: tuple[int, int]
) -> Array:
    """The runs that start in the kept ranges, on a lattice fixed to the image. NaN fills those cut off by its edge."""
    stride, runs = math.ceil(math.prod(image_shape) / _MOST_PIXELS), [np.empty((0, RUN), np.float32)]
    views = (image, origin, kept, image_shape[1]), (image.T, origin[::-1], kept[::-1], image_shape[0])
    for values, (top, left), (rows, columns), width in views:
        firsts = np.arange(columns.start // RUN * RUN, columns.stop, RUN)
        y, x = np.meshgrid(np.array(rows, int), firsts, indexing="ij")
        chosen = (y + 7 * (x // RUN)) % stride == 0  # staggered, so that every row has some
        # Some start half a run on, or a margin of a round width would end unseen between two.
        x = x + RUN // 2 * (y // stride % 2) * (x + RUN < width)
        chosen &= (columns.start <= x) & (x < columns.stop)
        along, last = x[chosen][:, None] - left + np.arange(RUN), values.shape[1] - 1
        runs.append(np.where(along > last, np.nan, values[y[chosen][:, None] - top, np.minimum(along, last)]))
    return np.concatenate(runs)


def padding(runs: Array) -> float:
    """The value of a constant margin or mask, or NaN. Flat phase is reached gently, and padding by a jump."""
    steps = np.abs(np.diff(runs))
    is_flat = ndimage.binary_opening(steps == 0, np.ones((1, _FLAT - 1)))
    if not is_flat.any() or not (steps > 0).any():
        return math.nan
    values, counts = np.unique(runs[:, 1:][is_flat], return_counts=True)
    value = values[counts.argmax()]
    inside = is_flat & (runs[:, 1:] == value)
    ends = ndimage.binary_dilation(inside, np.ones((1, 3))) & (steps > 0)
    ends &= ~ndimage.binary_dilation(is_flat & ~inside, np.ones((1, 3)))  # a step between two plateaus is phase
    if ends.sum() < _FEWEST or (runs == value).sum() > 2 * inside.sum():  # a value that is common all over is phase
        return math.nan
    # A jump across the wrap is no jump.
    jumps, usual = (
        np.median(np.minimum(steps, np.nanmax(steps) - steps)[use]) for use in (ends, ~inside & (steps >= 0))
    )
    # Where noisy values were clipped, flat areas are peppered with values near theirs. A ragged mask has any values.
    resumes = ndimage.binary_closing(runs == value, np.ones((1, _PEPPER + 1)))
    is_peppered = (resumes[:, 1:] & resumes[:, :-1])[ends].mean() > 1 / 3
    least = max(1.5 * steps[steps > 0].min(), usual / 2, is_peppered * np.nanmax(steps) / 8)
    return float(value) if jumps > least else math.nan


def wraps_at(runs: Array, low: float, period: float) -> bool:
    """Whether the values, taken round a circle of this period, pass its ends as freely as they pass levels nearby.

    Only small steps count. So a crack, which joins the highest value to the lowest in one place alone, is no wrap.
    """
    cycles = (runs - low) / period
    start, step = cycles[:, :-1], np.diff(cycles)
    start, step = start[np.isfinite(step)], (step - np.rint(step))[np.isfinite(step)]
    if not step.any():
        return False
    small = np.abs(step) <= max(np.quantile(np.abs(step[step != 0]), 0.9), 1 / _LEVELS)
    first, last = (np.floor(_LEVELS * (start[small] + each)).astype(int) for each in (0, step[small]))
    entered, left = (np.bincount(f(first, last) + _LEVELS + 1, minlength=4 * _LEVELS) for f in (np.minimum, np.maximum))
    crossings = np.cumsum(entered - left).reshape(4, _LEVELS).sum(axis=0)
    return bool(crossings.min() >= _FEWEST and crossings[0] > np.sqrt(crossings[2] * crossings[-2]) / 2)


def steepness_of_soft_wraps(runs: Array) -> float | None:
    """For a sawtooth in cycles, without sharp wraps, how far it falls in a pixel. None if the map is no sawtooth.

    In a sawtooth most pixels climb one way while the steep ones, which rule the third moment, go the other.
    """
    cycles = runs[np.isfinite(runs).all(axis=1)]
    falls = np.ptp(cycles, axis=1) > _TOOTH
    if falls.sum() < max(_FEWEST, _TOOTHED_SHARE * len(cycles)):
        return None
    climb = np.diff(ndimage.gaussian_filter1d(cycles, 0.7, mode="nearest"))
    opposed = -(climb**3).sum(axis=1) * np.sign(climb).mean(axis=1)
    if opposed.sum() < max(_SKEW * (np.abs(climb) ** 3).sum(), 4 * np.linalg.norm(opposed)):
        return None
    steps = np.diff(cycles[falls])
    rows, at = np.arange(len(steps)), np.abs(steps).argmax(axis=1)
    # A sharp wrap falls by a cycle less the slope beside it.
    beside = (steps[rows, np.maximum(at - 1, 0)] + steps[rows, np.minimum(at + 1, steps.shape[1] - 1)]) / 2
    return float(np.median(np.abs(steps[rows, at]) + np.maximum(-np.sign(steps[rows, at]) * beside, 0)))


def usual_slope(runs: Array) -> float:
    return float(np.nanmedian(np.abs(np.diff(runs)))) * math.sqrt(2) + 1e-3


def true_slope_weight(cycles: Array, usual: float) -> Array:
    slope = zero_missing(gaussian(np.hypot(*np.gradient(cycles)), 1))
    return 1 / (1 + (slope / np.float32(_FALSE_SLOPE * usual)) ** 4)


def wide_areas(is_constant: Array) -> Array:
    """Without the single pixels and specks."""
    return is_constant & dilation(erosion(is_constant, 5), 9)  # wider, to reach into ragged rims
