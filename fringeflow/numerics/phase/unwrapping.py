"""Unwrapping one block by minimum-cost flow (Costantini 1998).

Between neighbouring pixels the phase most likely changes by the difference nearest to the slope there. Round a residue
these differences do not add up, so some must be a turn more or less: a cut. Cuts run from residue to residue or to the
border, and the cheapest set of them is a flow on the grid of 2 x 2 loops.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import box_mean, fill_missing, gaussian, gaussian_radius, zero_missing

TURN = np.float32(2 * np.pi)
UNLIMITED = 2**20  # turns along one link: more than any map has
DEAREST = 1000  # the whole-number cost of a firm link; none is free, so that cuts through noise are short too
_KINK = 6.0  # times the usual variance of the slope, which halves a link's firmness
_LEAST_KINK = 3e-4  # squared radians a pixel: that of a step of 0.05 rad, which no filter keeps
_SURROUNDINGS = 12.0  # pixels over which the usual variance is taken: far wider than a faint crack is smeared
_SLOPE = 1.2  # pixels over which the slope is averaged: about the width of the narrowest cliff that can be followed
LINK_REACH = gaussian_radius(_SURROUNDINGS) + 3


class Links(NamedTuple):
    """From each pixel to the next along one axis."""

    turns: Array  # the whole turns to add to the difference of the given phase, for the likeliest change
    costs: Array  # of one turn more, and of one less: from 0 to 2, and 1 where the phase is sure and level


def wrap(phase: Array) -> Array:
    return phase - TURN * np.rint(phase / TURN)


def residues(phase: Array) -> Array:
    """True at the top left pixel of each 2 x 2 loop round which the phase does not add up to zero."""
    down, right = wrap(np.diff(phase, axis=0)), wrap(np.diff(phase, axis=1))
    return np.pad(np.abs(np.diff(down, axis=1) - np.diff(right, axis=0)) > np.pi, ((0, 1), (0, 1)))


def ends(values: Array, axis: int) -> tuple[Array, Array]:
    """The values at the first and at the second pixel of each link."""
    return (values[:, :-1], values[:, 1:]) if axis else (values[:-1], values[1:])


def firmness(phase: Array, confidence: Array) -> Array:
    """From 0 to 1: high where the phase is sure and its slope is as steady as it is nearby."""
    variance = np.zeros(phase.shape, np.float32)
    for axis in (0, 1):
        if phase.shape[axis] > 1:
            slope = zero_missing(wrap(np.diff(phase, axis=axis)))
            spread = 1 - box_mean(np.cos(slope), 3) ** 2 - box_mean(np.sin(slope), 3) ** 2
            for end in ends(variance, axis):
                end += np.maximum(spread, 0) / 2
    usual = np.exp(gaussian(np.log(variance + np.float32(_LEAST_KINK)), _SURROUNDINGS))
    return zero_missing(np.clip(confidence, 0, 1) ** 2 + 0 * phase) / (1 + variance / (np.float32(_KINK) * usual))


def links(phase: Array, firm: Array, axis: int) -> Links:
    """A difference that is half a turn from the slope nearby could as well go the other way, so that cut is cheap."""
    difference = np.diff(phase, axis=axis)
    if difference.size:
        difference = difference - np.arctan2(*(gaussian(part(difference), _SLOPE) for part in (np.sin, np.cos)))
    turns = -np.rint(zero_missing(difference) / TURN)
    lean = (zero_missing(difference) + TURN * turns) / np.float32(np.pi)
    return Links(turns.astype(np.int32), np.minimum(*ends(firm, axis)) * np.array([1 + lean, 1 - lean]))


def whole_costs(costs: Array) -> Array:
    return (1 + DEAREST * costs).astype(np.int32)


def _closed_turns(down: Links, right: Links, is_open: list[Array]) -> list[Array]:
    """The turns of both sets of links, changed where `is_open` at least cost so that every loop adds up."""
    from pylmcf.pylmcf_cpp import lmcf_capacity_scaling

    charges = np.diff(down.turns, axis=1) - np.diff(right.turns, axis=0)
    if not charges.any():
        return [down.turns, right.turns]
    loops = np.pad(np.arange(charges.size, dtype=np.int32).reshape(charges.shape), 1, constant_values=charges.size)
    # A turn more on a link carries a unit of charge across it: leftwards for a link down, downwards for one right.
    sides = [ends(loops[1:-1], 1)[::-1], ends(loops[:, 1:-1], 0)]
    sources, sinks = (np.concatenate([pair[n][use] for pair, use in zip(sides, is_open, strict=True)]) for n in (0, 1))
    costs = np.concatenate([each.costs[:, use] for each, use in zip((down, right), is_open, strict=True)], axis=1)
    flows = lmcf_capacity_scaling(
        np.append(charges, -charges.sum()).astype(np.int32),
        np.append(sources, sinks),
        np.append(sinks, sources),
        np.full(costs.size, UNLIMITED, np.int32),
        whole_costs(costs).ravel(),
    )
    changes = np.split(flows[: len(sources)] - flows[len(sources) :], [is_open[0].sum()])
    turns = [down.turns.copy(), right.turns.copy()]
    for each, use, change in zip(turns, is_open, changes, strict=True):
        each[use] += change
    return turns


def _summed(down: Array, right: Array) -> Array:
    first_column = np.cumsum(np.append(0, down[:, 0]))
    return np.cumsum(np.column_stack([first_column, right]), axis=1)


def _filled(phase: Array) -> Array:
    missing = np.isnan(phase)
    if not missing.any():
        return phase
    return np.where(missing, np.arctan2(fill_missing(np.sin(phase)), fill_missing(np.cos(phase))), phase)


def unwrap(phase: Array, confidence: Array) -> Array:
    """Whole turns are added, none to the median pixel. Cuts go where `confidence`, from 0 to 1, is low."""
    firm, filled = firmness(phase, confidence), _filled(phase)
    down, right = (links(filled, firm, axis) for axis in (0, 1))
    turns = _summed(*_closed_turns(down, right, [np.ones(each.turns.shape, bool) for each in (down, right)]))
    return (phase + 2 * np.pi * (turns - np.partition(turns, turns.size // 2, None)[turns.size // 2])).astype(
        np.float32
    )


def recut(phase: Array, confidence: Array, held: tuple[bool, bool, bool, bool]) -> Array:
    """An unwrapped phase with its cuts moved to their cheapest places.

    `held` says of the top, bottom, left and right edge whether its pixels must stay. They do, so blocks still fit.
    """
    top, bottom, first, last = held
    if not any(held) or np.isnan(phase).all():
        return phase
    # Two opposite edges could shift against each other, so a third joins them.
    held = (top or (first and last and not bottom), bottom, first or (top and bottom and not last), last)
    nearest = ndimage.distance_transform_edt(np.isnan(phase), return_distances=False, return_indices=True)
    firm, filled = firmness(phase, confidence), phase[tuple(nearest)]
    down, right = (links(filled, firm, axis) for axis in (0, 1))
    if not (down.turns.any() or right.turns.any()):
        return phase
    is_open = [np.ones(each.turns.shape, bool) for each in (down, right)]
    every = slice(None)
    rims: list[tuple[Links, int, tuple[int | slice, ...]]] = [
        (right, 1, (0, every)),
        (right, 1, (-1, every)),
        (down, 0, (every, 0)),
        (down, 0, (every, -1)),
    ]
    for (each, axis, rim), is_held in zip(rims, held, strict=True):
        if is_held:
            each.turns[rim], is_open[axis][rim] = 0, False
    turns = _summed(*_closed_turns(down, right, is_open))
    turns -= turns[rims[held.index(True)][2]][0]
    return (phase + 2 * np.pi * turns).astype(np.float32)


def cuts(phase: Array) -> Array:
    """True on both sides of each link across which an unwrapped phase changes by over pi."""
    is_cut = np.zeros(phase.shape, bool)
    for axis in (0, 1):
        jumps = np.abs(np.diff(phase, axis=axis)) > np.pi
        for end in ends(is_cut, axis):
            end |= jumps
    return is_cut
