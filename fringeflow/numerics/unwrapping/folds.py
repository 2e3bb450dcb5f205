"""The sign of a phase from one frame, region by region.

Where the slope turns back on a fringe's ridge, the frame looks the same as if it went on: a fold. The judge gives
each place the probability that the phase is right on one side of it and wrong on the other. A group of regions has
the opposite sign with the mean of those log odds along its border. The judge can miss a wide, smooth fold, so a border
on which the slope dips all the way is doubted too. All maps here are small, binned copies.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability, smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.unwrapping.flow import ends
from fringeflow.numerics.unwrapping.merging import MergeTree

_RIDGE = (0.35, 0.7)  # sines of the phase, below which noise hides the difference between turning back and going on
_DIP = (0.25, 0.55)  # of the slope on both sides; a phase that keeps its slope through a ridge did not turn there
_NEARBY = 9  # bins
_ONWARD = (0.75, 0.95)  # lengths of the mean slope over its mean length, from turning, as on a summit, to going on
_ALL_THE_WAY = (0.5, 0.85)  # the share of a border that is such places, over which it comes to part two regions
_PARTED = 0.8  # the ambiguity that it then leaves
_SUREST = 6.0  # nats, for a fold or against one. Log odds are scaled from these limits to run from 0 to 1
_FAINT = 0.02  # on that scale, as good as none
_SHARPENING = 1.25  # of a border's mean log odds; it lowers the log loss on simulated frames by up to a tenth
_CAUTION = 0.8  # nats in favour of a fold, since a wrong sign that is trusted costs more than a right one that is not
_RISE_A_RADIAN, _RISE_A_BIN = 0.7, 0.02  # of the ambiguity, at most
_CANDIDATES = 16  # places that are tried as the main region
_UNSEEN = 0.2  # bins of reliable border, below which there is nothing to tell a fold by


class _Folds:
    """A border is its length in reliable bins, and the sum of their scaled log odds."""

    def reversed(self, borders: Array) -> Array:
        return borders

    def holds(self, borders: Array) -> Array:
        return borders

    def margin(self, holds: Array) -> Array:
        return 1 - holds[:, 1] / (holds[:, 0] + _UNSEEN)

    def strength(self, borders: Array) -> Array:
        length, folded = borders.T
        return length / (_FAINT + folded / (length + 1e-9)) ** 2


def _basins(heights: Array) -> Array:
    """Numbered from 0 by the minimum that each bin drains to, so that they meet on the ridges."""
    places, (height, width) = np.arange(heights.size).reshape(heights.shape), heights.shape
    heights, places = np.pad(heights - 1e-12 * places, 1, constant_values=np.inf), np.pad(places, 1)
    shifts = [np.s_[y : y + height, x : x + width] for y, x in ((1, 1), (0, 1), (2, 1), (1, 0), (1, 2))]
    drains = np.choose(np.argmin([heights[each] for each in shifts], axis=0), [places[each] for each in shifts]).ravel()
    for _ in range(drains.size.bit_length()):
        drains = drains[drains]
    return np.unique(drains, return_inverse=True)[1].reshape(height, width)


def _turning(phase: Array, weight: Array, either_way: bool) -> Array:
    """From 0 to 1: on a ridge, where the phase slows down and then goes on. It could as well have turned back.

    With `either_way`, also where it does turn back, and could have gone on.
    """
    if min(phase.shape) < 2:
        return np.zeros_like(phase)
    gradient = np.array(np.gradient(phase)) * (weight > 0.5)
    slope = np.hypot(*gradient)
    beside = ndimage.grey_closing(slope * ndimage.binary_erosion(weight > 0.5, border_value=1), 2 * _NEARBY + 1)
    is_plain = np.maximum(
        smoothstep(np.abs(np.sin(phase)), *_RIDGE), smoothstep((slope + 1e-6) / (beside + 1e-6), *_DIP)
    )
    onward = np.hypot(*(gaussian(each, _NEARBY / 2) for each in gradient)) / (gaussian(slope, _NEARBY / 2) + 1e-6)
    return (1 - is_plain) * (1 if either_way else smoothstep(onward, *_ONWARD))


def scaled_odds(fold: Array) -> Array:
    return np.clip((np.log((fold + 0.003) / (1.01 - fold)) / _SUREST + 1) / 2, 0, 1)


def fold_leaving(log_odds: float) -> float:
    """The probability of a fold, all along a border, that leaves these odds on the opposite sign beyond it."""
    return float(probability(np.asarray((log_odds - _CAUTION) / _SHARPENING)))


def borders_between(regions: Array, fold: Array, weight: Array) -> tuple[Array, Array]:
    """For each two neighbouring bins in different regions: those regions, and the piece of border, as in `_Folds`."""
    pairs, borders = [], []
    for axis in (0, 1):
        first, second = ends(regions, axis)
        length, folded = np.minimum(*ends(weight, axis)), np.maximum(*ends(fold, axis))
        pairs.append(np.stack([first, second], -1)[first != second])
        borders.append(np.stack([length, length * folded], -1)[first != second])
    return np.concatenate(pairs), np.concatenate(borders)


def fold_tree(fold: Array, weight: Array) -> tuple[Array, MergeTree]:
    """Small regions, which join last where `fold`, from 0 to 1, is high."""
    basins = _basins(np.where(weight > 0, fold, 1).astype(float))
    return basins, MergeTree(np.bincount(basins.ravel()), *borders_between(basins, fold, weight), _Folds())


def _mean_along_borders(fold: Array, weight: Array) -> Callable[[Array], Array]:
    """For a place, gives each bin the greatest mean of `fold` along a border between the two."""
    basins, tree = fold_tree(fold, weight)
    return lambda place: 1 - np.minimum(tree.held(np.bincount(basins.ravel(), (weight * place).ravel()))[0], 1)[basins]


def where_it_matters(ambiguity: Array, phase: Array) -> Array:
    """A reflection moves the phase by twice its distance from the fold, so just beyond one either sign is right."""
    rises = [_RISE_A_RADIAN * np.abs(np.diff(phase, axis=axis)) + _RISE_A_BIN for axis in (0, 1)]
    for _ in range(round(ambiguity.max() / _RISE_A_BIN)):
        for axis, rise in enumerate(rises):
            first, second = ends(ambiguity, axis)
            np.minimum(first, second + rise, out=first)
            np.minimum(second, first + rise, out=second)
    return ambiguity


def ambiguities(phase: Array, weight: Array, fold: Array, either_way: bool = False) -> Callable[[Array], Array]:
    """For a place, gives each bin the probability that its sign is wrong against that place's.

    `phase` is unwrapped, in radians, and `weight` runs from 0 to 1. A turn on a ridge is far likelier than a pause, so
    it is doubted only with `either_way`.
    """
    judged = _mean_along_borders(scaled_odds(fold), weight)
    turning = _mean_along_borders(_turning(phase, weight, either_way), weight)

    def ambiguity_from(place: Array) -> Array:
        by_judge = probability(_SHARPENING * _SUREST * (2 * judged(place) - 1) + _CAUTION)
        return np.maximum(by_judge, _PARTED * smoothstep(turning(place), *_ALL_THE_WAY))

    return ambiguity_from


def sign_ambiguity(phase: Array, weight: Array, fold: Array, fixed: Array) -> Array:
    """Against the place that `fixed` marks, or else the region that most of the phase is expected to agree with."""
    tried = np.searchsorted(weight.cumsum(), (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES * weight.sum(dtype=float))
    starts = [fixed] if (fixed * weight).any() else [np.arange(weight.size).reshape(weight.shape) == at for at in tried]
    main = min(map(ambiguities(phase, weight, fold), starts), key=lambda ambiguity: (weight * ambiguity).sum())
    return where_it_matters(main, phase)
