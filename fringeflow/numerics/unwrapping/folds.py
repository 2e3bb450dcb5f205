"""The sign of a phase from one frame, region by region.

Where the slope turns back on a fringe's ridge, the frame looks the same as if it went on: a fold. The judge gives
each place the probability that the phase is right on one side of it and wrong on the other. A group of regions has
the opposite sign about as likely as the mean of that along its border. On simulated frames that overstates it
by up to 0.2, which is the safer way to err. All maps here are small, binned copies.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.unwrapping.flow import ends
from fringeflow.numerics.unwrapping.merging import MergeTree

_RIDGE = (0.35, 0.7)  # sines of the phase, below which noise hides the difference between turning back and going on
_DIP = (0.15, 0.4)  # of the steepest slope nearby; a phase that keeps its slope through a ridge did not turn there
_NEARBY = 5  # bins
_ALL_THE_WAY = (0.5, 0.85)  # the share of a border that is such places, over which it comes to part two regions
_PARTED = 0.8  # the ambiguity that it then leaves
_FAINT = 0.02  # a probability of a fold that is as good as none
_CANDIDATES = 16  # places that are tried as the main region
_UNSEEN = 0.2  # bins of reliable border, below which there is nothing to tell a fold by


class _Border(NamedTuple):
    length: float  # reliable bins
    folded: float  # and of those, the expected number on a fold

    def plus(self, other: "_Border") -> "_Border":
        return _Border(self.length + other.length, self.folded + other.folded)

    def reversed(self) -> "_Border":
        return self


def _priority(border: _Border, size: int, other_size: int) -> float:
    """Groups grow evenly, so that none creeps through a faint stretch of a fold before its two sides are whole."""
    return border.length * (1 / size + 1 / other_size) / (_FAINT + border.folded / (border.length + 1e-9)) ** 2


def _margin(borders: Iterable[_Border]) -> float:
    total = _Border(*map(sum, zip(_Border(_UNSEEN, 0), *borders, strict=True)))
    return 1 - total.folded / total.length


class Signs(NamedTuple):
    """For each bin. Its phase becomes sign * phase + 2π cycles."""

    signs: Array
    cycles: Array
    ambiguity: Array  # the probability that it then still has the opposite sign to the main region's


def _basins(heights: Array) -> Array:
    """Numbered from 0 by the minimum that each bin drains to, so that they meet on the ridges."""
    places, (height, width) = np.arange(heights.size).reshape(heights.shape), heights.shape
    heights, places = np.pad(heights - 1e-12 * places, 1, constant_values=np.inf), np.pad(places, 1)
    shifts = [np.s_[y : y + height, x : x + width] for y, x in ((1, 1), (0, 1), (2, 1), (1, 0), (1, 2))]
    drains = np.choose(np.argmin([heights[each] for each in shifts], axis=0), [places[each] for each in shifts]).ravel()
    for _ in range(drains.size.bit_length()):
        drains = drains[drains]
    return np.unique(drains, return_inverse=True)[1].reshape(height, width)


def _turning(phase: Array, weight: Array) -> Array:
    """From 0 to 1: on a ridge, where the slope dips. Either sign suits the frame there, however clean it is."""
    if min(phase.shape) < 2:
        return np.zeros_like(phase)
    slope = np.hypot(*np.gradient(phase))
    steepest = ndimage.maximum_filter(slope * ndimage.binary_erosion(weight > 0.5), 2 * _NEARBY + 1) + 1e-6
    return 1 - np.maximum(smoothstep(np.abs(np.sin(phase)), *_RIDGE), smoothstep(slope / steepest, *_DIP))


def _mean_along_borders(fold: Array, weight: Array) -> Callable[[Array], Array]:
    """For a place, gives each bin the greatest mean of `fold` along a border between the two."""
    basins, pairs, borders = _basins(np.where(weight > 0, fold, 1).astype(float)), [], []
    for axis in (0, 1):
        first, second = ends(basins, axis)
        length, folded = np.minimum(*ends(weight, axis)), np.maximum(*ends(fold, axis))
        pairs += np.stack([first, second], -1)[first != second].tolist()
        borders += np.stack([length, length * folded], -1)[first != second].tolist()
    tree = MergeTree(
        np.bincount(basins.ravel()).tolist(), zip(pairs, map(_Border._make, borders), strict=True), _priority, _margin
    )

    return lambda place: 1 - np.minimum(tree.held(np.bincount(basins.ravel(), (weight * place).ravel()))[0], 1)[basins]


def resolve_signs(phase: Array, weight: Array, fold: Array, fixed: Array, rising: Sequence[Array]) -> Signs:
    """`phase` is unwrapped, in radians, and `weight` runs from 0 to 1.

    Signs are reckoned from the place that `fixed` marks, if any. Several `rising` ones give their regions one sense.
    """
    judged, turning = (_mean_along_borders(each, weight) for each in (fold, _turning(phase, weight)))

    def ambiguity_from(place: Array) -> Array:
        return np.maximum(judged(place), _PARTED * smoothstep(turning(place), *_ALL_THE_WAY))

    # The main region is the one that most of the phase is expected to agree with.
    tried = np.searchsorted(weight.cumsum(), (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES * weight.sum(dtype=float))
    starts = [fixed] if (fixed * weight).any() else [np.arange(weight.size).reshape(weight.shape) == at for at in tried]
    main = min(map(ambiguity_from, starts), key=lambda ambiguity: (weight * ambiguity).sum())
    if len(places := [each for each in rising if (each * weight).any()]) < 2:
        return Signs(np.ones(phase.shape), np.zeros(phase.shape), main)
    return _oriented(phase, weight, places, np.array([ambiguity_from(each) for each in places]))


def _oriented(phase: Array, weight: Array, places: list[Array], ambiguities: Array) -> Signs:
    """Each bin goes with the place that it is best held to. A place rises if it is above the mean of those bins.

    A group is reflected in the ridge at which it meets the others.
    """
    owners, signs, cycles, settled = ambiguities.argmin(axis=0), np.ones(len(places)), np.zeros(len(places)), [0]
    rises = [
        np.average(phase, weights=weight * place) - np.average(phase, weights=weight * (owners == number) + 1e-30)
        for number, place in enumerate(places)
    ]
    signs[np.multiply(rises, rises[0]) < 0] = -1
    for known in settled:
        beside = weight * ndimage.binary_dilation(owners == known)
        for group in sorted(set(range(len(places))) - set(settled)):
            if (meeting := beside * (owners == group)).any():
                ridge = np.rint(np.average(phase, weights=meeting) / np.pi)
                cycles[group] = cycles[known] + (signs[known] - signs[group]) * ridge / 2
                settled.append(group)
    return Signs(signs[owners], cycles[owners], ambiguities.min(axis=0))
