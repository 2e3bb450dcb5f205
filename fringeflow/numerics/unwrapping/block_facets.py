"""The facets of one frame's blocks: regions that can each take the opposite sign.

Two blocks may read a lobe that they share in opposite ways. No sign for either as a whole mends that, so each is cut
into facets along its likeliest folds. Overlaps tie facets of different blocks, and borders tie those of one block.
Where the ties conflict, the weakest borders give way. So the signs of the whole frame are settled at once.
"""

import numpy as np

from fringeflow.numerics.kernels.angles import CYCLE
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.extremes import dilation
from fringeflow.numerics.unwrapping import blocks, folds
from fringeflow.numerics.unwrapping.flow import ends

_CELL = 4  # pixels
_FACETS = blocks.MOST_REGIONS  # of a block; more would take the next block's numbers
_LEAST_FACET = 8.0  # reliable cells
_LEAST_WEIGHT = 0.01
_ALONG_RIDGES = 0.25  # their share in where borders run: only on a ridge is a reflection continuous
_ON_A_FLANK = 8.0  # times a pixel's tie on a ridge, which it gains there: opposite signs would tear the phase
_REFLECTED = 0.01  # the share of a tie that votes for the ridge to reflect in, should it give way
FOLD_REACH = 8  # pixels on either side of a border that gave way, which are marked; a bin must not hide the mark


def facets_of_block(phase: Array, fold: Array, weight: Array) -> Array:
    """Each pixel's, from 0. `fold` is the judge's probability, and `weight` runs from 0 to 1."""
    cells = tuple(slice(min(_CELL // 2, length - 1), None, _CELL) for length in phase.shape)
    heights, chance, sure = (np.nan_to_num(each[cells]) for each in (phase, fold, weight))
    odds = (1 - _ALONG_RIDGES) * folds.scaled_odds(chance) + _ALONG_RIDGES * np.cos(heights) ** 2
    labels = folds.facets_of(odds, sure + _LEAST_WEIGHT, _FACETS, _LEAST_FACET)
    for axis, length in enumerate(phase.shape):
        labels = labels.take(np.arange(length) // _CELL, axis, mode="clip")
    return labels


def _borders(labels: Array) -> tuple[Array, Array]:
    """The flat indices of neighbouring pixels with different labels. NaN differs from none."""
    found = []
    for axis, step in enumerate((labels.shape[1], 1)):
        before, after = ends(labels, axis)
        rows, columns = np.divmod(np.flatnonzero((before < after) | (before > after)), max(before.shape[1], 1))
        found.append(rows * labels.shape[1] + columns + np.array([[0], [step]]))
    first, second = np.concatenate(found, axis=1)
    return first, second


def _tear_cost(phase: Array) -> Array:
    return 1 + _ON_A_FLANK * np.sin(phase) ** 2


def overlap_votes(phases: Array, regions: Array, weight: Array, is_own: Array) -> blocks.Votes:
    """For making the blocks agree, by the pixels that are `is_own`."""
    weight = np.where(is_own, weight * np.sqrt(_tear_cost(np.fmax.reduce(phases))), np.nan)
    return blocks.count_votes(phases, regions, weight.astype(float), (1, -1))


def border_votes(phases: Array, regions: Array, fold: Array, weight: Array, is_own: Array) -> blocks.Votes:
    """For leaving each block as it is, by the pixels that are `is_own`. Log odds count by their square."""
    votes = blocks.Votes()
    for phase, labels in zip(phases, regions, strict=True):
        pixels = np.array(_borders(labels))
        pixels = pixels[:, is_own.take(pixels[0])]
        heights, chance, sure = (np.nan_to_num(each.take(pixels)).astype(float) for each in (phase, fold, weight))
        against_fold = folds.nats_against(chance).clip(0)
        ties = ((against_fold * (sure + _LEAST_WEIGHT)) ** 2 * _tear_cost(heights)).min(axis=0) + 1e-4
        first, second = np.sort(labels.take(pixels), axis=0)
        votes.update(blocks.tallied(first, second, 1, np.zeros_like(first), ties))
        votes.update(blocks.tallied(first, second, -1, np.rint(heights.sum(axis=0) / CYCLE), _REFLECTED * ties))
    return votes


def overruled_borders(regions: Array, table: Array) -> Array:
    """Whether each pixel is near a border between facets of one block that the `table` gives opposite signs."""
    numbers, signs, _ = table.reshape(-1, 3).T
    is_border = np.zeros(regions.shape[1:], np.float32)
    if not (np.diff(signs) * (np.diff(blocks.block_of(numbers)) == 0)).any():
        return is_border > 0
    for labels in regions:
        pixels = np.array(_borders(labels))
        first, second = signs.take(np.searchsorted(numbers, labels.take(pixels)), mode="clip")
        is_border.flat[pixels[:, first != second]] = 1
    return dilation(is_border, 2 * FOLD_REACH - 1) > 0
