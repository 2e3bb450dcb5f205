"""The sign that a user's hints give a phase: as a whole, or region by region in small, binned maps."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.errors import InputError
from fringeflow.numerics.kernels.angles import CYCLE
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.unwrapping import folds
from fringeflow.numerics.unwrapping.breaks import Ambiguities

_PLAIN_RISE = 4.0  # times its uncertainty
_PARTING = 0.1  # the ambiguity from which there is a fold to reflect in. Below it, borders lie anywhere
_RIDGE = (0.35, 0.7)  # sines of the phase, below which noise hides the difference between turning back and going on
_DIP = (0.25, 0.55)  # of the slope on both sides; a phase that keeps its slope through a ridge did not turn there
_WIDEST_DIP = 19  # bins
_ALL_THE_WAY = (0.5, 0.85)  # the share of a border that is such places, over which it comes to part two regions


class Signs(NamedTuple):
    """For each bin. Its phase becomes sign * phase + 2π cycles, and is then kept on the given side of the ridge."""

    signs: Array
    cycles: Array
    ridges: Array  # rad
    sides: Array  # 1 above, -1 below, and 0 away from any fold
    ambiguity: Array  # the probability that it is then still wrong by its sign, or by whole cycles

    @classmethod
    def unchanged(cls, ambiguity: Array) -> "Signs":
        cycles, ridges, sides = np.zeros((3, *ambiguity.shape))
        return cls(np.ones_like(ambiguity), cycles, ridges, sides, ambiguity)

    def applied(self, phase: Array, bins: tuple[Array, ...]) -> Array:
        """To pixels, which lie in these bins."""
        signs, cycles, ridges, sides = (each.astype(np.float32)[bins] for each in self[:-1])
        phase = signs * phase + CYCLE * cycles
        return np.where(sides, ridges + sides * np.abs(phase - ridges), phase)


def sign_from(rises: Mapping[str, tuple[float, float]]) -> int:
    """The one that makes them all positive. Each has the name of its place, and is in radians with its uncertainty."""
    for place, (rise, doubt) in rises.items():
        if abs(rise) <= _PLAIN_RISE * doubt:
            raise InputError(
                f"the hint cannot give the sign: the phase changes by {abs(rise):.2g} rad at {place}, and is uncertain "
                f"by {doubt:.2g}. Choose a place or a direction in which the part plainly moved."
            )
    by_sign = {1 if rise > 0 else -1: place for place, (rise, _) in rises.items()}
    if len(by_sign) > 1:
        raise InputError(
            f"the places {' and '.join(by_sign.values())} of `rises_at` contradict each other: no fold shows between "
            "them, and one is high where the other is low. Give one place for each region."
        )
    return next(iter(by_sign))


def _dips(phase: Array, weight: Array) -> Array:
    """From 0 to 1: on a ridge where the phase slows down, so that it may as well turn back as go on."""
    if min(phase.shape) < 2:
        return np.zeros_like(phase)
    slope = np.hypot(*np.gradient(phase)) * (weight > 0.5)
    beside = ndimage.grey_closing(slope * ndimage.binary_erosion(weight > 0.5, border_value=1), _WIDEST_DIP)
    is_steep = smoothstep((slope + 1e-6) / (beside + 1e-6), *_DIP)
    return 1 - np.maximum(smoothstep(np.abs(np.sin(phase)), *_RIDGE), is_steep)


def _crossing(height: Array, weight: Array, first: Array, second: Array) -> Array:
    """Where the phase goes on through a ridge between two regions, the first one's side of it; elsewhere 0.

    Their border may miss the ridge, and a reflection would then leave a step. So this reaches from one to the other.
    """
    side, other = (np.sign((weight * height.clip(-np.pi, np.pi))[each].sum()) for each in (first, second))
    is_near = (np.abs(height) < np.pi / 2) & (side != other)
    border = is_near & ndimage.binary_dilation(first) & ndimage.binary_dilation(second)
    overshoot = is_near & np.where(side * height < 0, first, second)
    return side * ndimage.binary_dilation(ndimage.binary_propagation(border, mask=border | overshoot))


def _reflected(phase: Array, weight: Array, regions: Array, signs: Array, ambiguity: Array) -> Signs:
    """Each region in the ridge at which it meets the others."""
    found, cycles, settled = Signs.unchanged(ambiguity), np.zeros(len(signs)), [0]
    for known in settled:
        beside = weight * ndimage.binary_dilation(regions == known)
        for region in sorted(set(range(len(signs))) - set(settled)):
            if (meeting := beside * (regions == region)).any():
                ridge = np.pi * np.rint(np.average(phase, weights=meeting) / np.pi)
                cycles[region] = cycles[known] + np.rint((signs[known] - signs[region]) * ridge / CYCLE)
                settled.append(region)
                if signs[known] != signs[region]:
                    sides = signs[known] * _crossing(phase - ridge, weight, regions == known, regions == region)
                    np.copyto(found.ridges, signs[known] * ridge + CYCLE * cycles[known], where=sides != 0)
                    np.copyto(found.sides, sides, where=sides != 0)
    return found._replace(signs=signs[regions], cycles=cycles[regions])


def oriented(
    phase: Array, uncertainty: Array, weight: Array, breaks: Ambiguities, rising: Mapping[str, Array]
) -> Signs:
    """So that each named place is above the mean of its region, which is the bins that are best held to it.

    `phase` is unwrapped, in radians, and `weight` runs from 0 to 1. Places that no fold parts share a region.
    A hint overrules the likelier reading of a ridge on which the slope dips, whichever that is.
    """
    dips_from = folds.mean_along_borders(_dips(phase, weight), weight)
    partings: list[Array] = []
    ambiguity = np.ones(phase.shape)
    members: list[dict[str, Array]] = []
    for name, place in rising.items():
        if not (place := place * weight * (weight > 0.5)).any():
            raise InputError(
                f"the phase is not reliable anywhere at `rises_at` {name}. Choose a place where the fringes are clear."
            )
        apart = [np.average(each, weights=place) for each in partings]
        if min(apart, default=1) < _PARTING:
            members[np.argmin(apart)][name] = place
        else:
            partings.append(np.maximum(breaks.break_from(place), smoothstep(dips_from(place), *_ALL_THE_WAY)))
            ambiguity = np.minimum(ambiguity, breaks.ambiguity_from(place))
            members.append({name: place})
    regions = np.argmin(partings, axis=0)

    def rise(region: int, place: Array) -> tuple[float, float]:
        mean = np.average(phase, weights=weight * (1 - ambiguity) * (regions == region) + 1e-9 * place)
        return np.average(phase, weights=place) - mean, np.average(uncertainty, weights=place)

    signs = np.array([sign_from({name: rise(n, at) for name, at in each.items()}) for n, each in enumerate(members)])
    return _reflected(phase, weight, regions, signs, ambiguity)
