"""Regions of one frame's phase, parted by the judge's folds.

Where the slope turns back on a fringe's ridge, the frame looks the same as if it went on: a fold. The judge gives
each place the probability that the phase is right on one side of it and wrong on the other. All maps here are small,
binned copies.
"""

from collections.abc import Callable

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, kernel
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.smoothing import nearest_of
from fringeflow.numerics.unwrapping.flow import ends
from fringeflow.numerics.unwrapping.merging import MergeTree

_SUREST = 6.0  # nats, for a fold or against one. Log odds are scaled from these limits to run from 0 to 1
_FAINT = 0.02  # on that scale, as good as none
_SHARPENING = 1.25  # of a border's mean log odds; it lowers the log loss on simulated frames by up to a tenth
_CAUTION = 0.8  # nats in favour of a fold, since a wrong sign that is trusted costs more than a right one that is not
_UNSEEN = 0.2  # bins of reliable border, below which there is nothing to tell a fold by


class Folds:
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


@kernel
def _drains(heights: Array) -> Array:
    """The flat index of the minimum to which the steepest descent leads from each bin."""
    (height, width), drains = heights.shape, np.arange(heights.size)
    for y in range(height):
        for x in range(width):
            lowest = heights[y, x]
            for v, u in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                if 0 <= v < height and 0 <= u < width and heights[v, u] < lowest:
                    lowest, drains[y * width + x] = heights[v, u], v * width + u
    for at in range(len(drains)):
        while drains[drains[at]] != drains[at]:
            drains[at] = drains[drains[at]]
    return drains


def basins_of(heights: Array) -> Array:
    """Numbered from 0 by the minimum that each bin drains to, so that they meet on the ridges."""
    drains = _drains(heights - 1e-12 * np.arange(heights.size).reshape(heights.shape))
    return (np.cumsum(drains == np.arange(drains.size)) - 1)[drains].reshape(heights.shape)


def nats_against(fold: Array) -> Array:
    return np.log((1.01 - fold) / (fold + 0.003))


def scaled_odds(fold: Array) -> Array:
    return np.clip((1 - nats_against(fold) / _SUREST) / 2, 0, 1)


def borders_between(regions: Array, fold: Array, weight: Array) -> tuple[Array, Array]:
    """For each two neighbouring bins in different regions: those regions, and the piece of border, as in `Folds`."""
    pairs, borders = [], []
    for axis in (0, 1):
        first, second = ends(regions, axis)
        length, folded = np.minimum(*ends(weight, axis)), np.maximum(*ends(fold, axis))
        pairs.append(np.stack([first, second], -1)[first != second])
        borders.append(np.stack([length, length * folded], -1)[first != second])
    return np.concatenate(pairs), np.concatenate(borders)


def fold_tree(fold: Array, weight: Array) -> tuple[Array, MergeTree]:
    """Small regions, which join last where `fold`, from 0 to 1, is high."""
    basins = basins_of(np.where(weight > 0, fold, 1).astype(float))
    return basins, MergeTree(np.bincount(basins.ravel()), *borders_between(basins, fold, weight), Folds())


def facets_of(fold: Array, weight: Array, count: int, least: float) -> Array:
    """About `count` areas with little `fold` in them, from 0. A scrap of less weight than `least` joins the nearest."""
    basins, tree = fold_tree(fold, weight)
    labels = tree.groups(np.bincount(basins.ravel(), weight.ravel()), count, least)[basins]
    return labels[nearest_of(labels >= 0)] if labels.max() >= 0 else np.zeros_like(labels)


def mean_along_borders(fold: Array, weight: Array) -> Callable[[Array], Array]:
    """For a place, gives each bin the greatest mean of `fold` along a border between the two."""
    basins, tree = fold_tree(fold, weight)
    return lambda place: 1 - np.minimum(tree.held(np.bincount(basins.ravel(), (weight * place).ravel()))[0], 1)[basins]


def opposite_sign_odds(fold: Array, weight: Array) -> Callable[[Array], Array]:
    """For a place, gives each bin the log odds that its sign is wrong against that place's."""
    judged = mean_along_borders(scaled_odds(fold), weight)
    return lambda place: _SHARPENING * _SUREST * (2 * judged(place) - 1) + _CAUTION


def fold_leaving(log_odds: float) -> float:
    """The probability of a fold, all along a border, that leaves these odds on the opposite sign beyond it."""
    return float(probability(np.asarray((log_odds - _CAUTION) / _SHARPENING)))
