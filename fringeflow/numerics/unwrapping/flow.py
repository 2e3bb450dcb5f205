"""Unwrapping one block by minimum-cost flow (Costantini 1998).

Along the arc between two neighbouring pixels, the phase most likely changes by the difference nearest to the slope
there. Round a residue these differences do not add up, so some must be a 2π cycle more or less: a cut. Cuts run from
residue to residue or to the border, and the cheapest set of them is a flow on the grid of 2 x 2 loops.
"""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fringeflow.numerics.kernels.angles import CYCLE, arctan2
from fringeflow.numerics.kernels.compiling import Array, loop_kernel
from fringeflow.numerics.kernels.extremes import dilation, erosion
from fringeflow.numerics.kernels.smoothing import (
    fill_missing,
    gaussian,
    nearest_of,
    zero_missing,
)
from fringeflow.numerics.unwrapping.quality import quality_map
from fringeflow.numerics.unwrapping.residues import cheapest_cuts

FULL_COST = 1000  # of a cut through an arc of the best quality; none is free, so that cuts through noise are short too
_MOST_ON_LATTICE = 3000  # residues; more are noise, and would take longer than all the rest of the work
_NO_SIGNAL = 0.1  # confidence; pure noise gets 0.04 to 0.07
_RIM = 8  # pixels of low confidence that may still be right, along an outline or a discontinuity
_LANE = 8  # pixels between the rows, and the columns, that a cut may follow through wide noise
_SLOPE_SIGMA = 1.2  # pixels over which the slope is averaged: about the narrowest steep face that can be followed


class Arcs(NamedTuple):
    """From each pixel to the next along one axis."""

    cycles: Array  # to add to the difference of the given phase, for the likeliest change
    costs: Array  # of one cycle more, and of one less: from 0 to 2, and 1 where the phase is sure and level

    def weighed(self, quality: Array, axis: int, places: Any = ...) -> "Arcs":
        return self._replace(costs=self.costs * np.minimum(*(each[places] for each in ends(quality, axis))))

    def leaning(self, rise: Array | None, axis: int) -> "Arcs":
        """With cheaper cuts in the direction in which a discontinuity is expected, and dearer ones against it."""
        if rise is None:
            return self
        lean = zero_missing(rise.imag if axis else rise.real)
        # Squared, as the confidence is in `quality_map`.
        return self._replace(costs=np.minimum(self.costs / (np.array([1 + lean, 1 - lean]) ** 2 + 1e-3), 2))


class Held(NamedTuple):
    """The edges of a block whose pixels must stay as they are."""

    top: bool
    bottom: bool
    left: bool
    right: bool


def unwrap(phase: Array, confidence: Array, rise: Array | None = None, stride: int = 1) -> Array:
    """Add the whole cycles that make `phase`, in radians, continuous but for the cheapest cuts; none to its median.

    Cuts go where `confidence`, from 0 to 1, is low, and where the slope kinks. NaN is no data. The real and the
    imaginary part of `rise`, from -1 to 1, say how surely the phase steps up to the next pixel, down and across.
    Cuts are sought on every `stride`-th row and column, which is far faster, and misplaces them by up to half of that.
    Among thousands of residues such a stride is widened.
    """
    is_noise = _is_noise(confidence) if stride == 1 else np.zeros(phase.shape, bool)  # a lattice widens instead
    filled, cycles = _filled(np.where(is_noise, np.nan, phase)), np.zeros(phase.shape, np.int32)
    if not _follow_gentle_steps(np.ascontiguousarray(filled, np.float32), cycles):
        plain = [_plain_arcs(filled, axis) for axis in (0, 1)]
        cycles = _whole_cycles(plain, phase, confidence, rise, is_noise, stride=stride)
    cycles[is_noise] += np.rint(zero_missing(filled[is_noise] - phase[is_noise]) / CYCLE).astype(np.int32)
    levels = range(cycles.min(), cycles.max())
    median = levels.start + bisect_right(levels, cycles.size // 2, key=lambda k: int(np.count_nonzero(cycles <= k)))
    return (phase + 2 * np.pi * (cycles - median)).astype(np.float32)


@loop_kernel
def _follow_gentle_steps(phase: Array, cycles: Array) -> bool:
    """Succeeds if every step is under a quarter of a cycle: then no residue or steep face can exist."""
    for y in range(len(phase)):
        steep, above = 0, max(y - 1, 0)
        for x in range(1, phase.shape[1]):
            step = (phase[y, x] - phase[y, np.uint64(x - 1)]) / CYCLE
            steep += not abs(step - np.rint(step)) < 0.25
            if not y:
                cycles[y, x] = cycles[y, x - 1] - np.int32(np.rint(step))
        for x in range(phase.shape[1]):
            step = (phase[y, x] - phase[above, x]) / CYCLE
            steep += not abs(step - np.rint(step)) < 0.25
            cycles[y, x] = cycles[above, x] - np.int32(np.rint(step))
        if steep:
            return False
    return True


def _is_noise(confidence: Array) -> Array:
    """Wide areas that say nothing. They are crossed like gaps: joining their residues would take most of the time."""
    if not (is_low := confidence < _NO_SIGNAL).any():
        return is_low
    return erosion(gaussian(confidence, _RIM / 2) < _NO_SIGNAL, 2 * _RIM + 1)


def _filled(phase: Array) -> Array:
    missing = np.isnan(phase)
    if not missing.any():
        return phase
    return np.where(missing, arctan2(fill_missing(np.sin(phase)), fill_missing(np.cos(phase))), phase)


def arcs(phase: Array, quality: Array, axis: int, places: Any = ...) -> Arcs:
    return _plain_arcs(phase, axis, places).weighed(quality, axis, places)


def _plain_arcs(phase: Array, axis: int, places: Any = ...) -> Arcs:
    """A difference that is half a cycle from the slope nearby could as well go the other way, so that cut is cheap."""
    difference = np.diff(phase, axis=axis)
    difference = zero_missing(difference[places] - (_local_slope(difference)[places] if difference.size else 0))
    cycles = -np.rint(difference / CYCLE)
    lean = (difference + CYCLE * cycles) / np.float32(np.pi)
    return Arcs(cycles.astype(np.int32), np.array([1 + lean, 1 - lean]))


def _local_slope(difference: Array) -> Array:
    return arctan2(*(gaussian(part(difference), _SLOPE_SIGMA) for part in (np.sin, np.cos)))


def _whole_cycles(
    plain: list[Arcs], phase: Array, confidence: Array, rise: Array | None, is_noise: Array,
    held: Sequence[tuple[int, Any]] = (), stride: int = 1,
) -> Array:  # fmt: skip
    """To add to each pixel. `held` arcs, each an axis and a place, get none."""
    is_free = [np.ones(each.cycles.shape, bool) for each in plain]
    for axis, place in held:
        plain[axis].cycles[place], is_free[axis][place] = 0, False
    if not (charges := _charges(*plain)).any():
        return _integrated(*(each.cycles for each in plain))
    if is_noise.any():
        is_free = [free & is_open for free, is_open in zip(is_free, _lanes(is_noise, charges), strict=True)]
    quality = quality_map(phase, confidence)
    rises = [None if rise is None else ends(rise, axis)[0] for axis in (0, 1)]
    down, right = (each.weighed(quality, axis).leaning(rises[axis], axis) for axis, each in enumerate(plain))
    return _on_lattice(down, right, stride) if stride > 1 else _integrated(*_without_residues(down, right, is_free))


def _lanes(is_noise: Array, charges: Array) -> tuple[Array, Array]:
    """The arcs down, and those right, that a cut may cross. In noise all ways are alike, and trying each is slow."""
    is_open = ~is_noise | dilation(np.pad(charges != 0, (0, 1)), 2 * _LANE + 1)
    down, right = is_open[:-1].copy(), is_open[:, :-1].copy()
    down[::_LANE] = right[:, ::_LANE] = True
    return down, right


def _charges(down: Arcs, right: Arcs) -> Array:
    return np.diff(down.cycles, axis=1) - np.diff(right.cycles, axis=0)


def _on_lattice(down: Arcs, right: Arcs, stride: int) -> Array:
    """An arc of the lattice is cut at the cheapest of its own. Other pixels follow the nearest crossing."""
    shape = len(right.cycles), down.cycles.shape[1]
    ys, xs = (np.unique([*range(0, length, stride), length - 1]) for length in shape)
    lattice = (
        Arcs(np.add.reduceat(down.cycles[:, xs], ys[:-1], 0), np.minimum.reduceat(down.costs[..., xs], ys[:-1], 1)),
        Arcs(np.add.reduceat(right.cycles[ys], xs[:-1], 1), np.minimum.reduceat(right.costs[:, ys], xs[:-1], 2)),
    )
    if np.count_nonzero(_charges(*lattice)) > _MOST_ON_LATTICE:
        return _on_lattice(down, right, 2 * stride)
    crossings = _integrated(*_without_residues(*lattice, [np.ones(each.cycles.shape, bool) for each in lattice]))
    row, column = (np.searchsorted((at[:-1] + at[1:]) / 2, range(n)) for at, n in zip((ys, xs), shape, strict=True))
    along = np.pad(right.cycles[ys].cumsum(1, np.int32), ((0, 0), (1, 0)))
    below = np.pad(down.cycles.cumsum(0, np.int32), ((1, 0), (0, 0)))
    return below + (along + (crossings - along[:, xs])[:, column] - below[ys])[row]


def _without_residues(down: Arcs, right: Arcs, is_free: list[Array]) -> list[Array]:
    """The cycles of both sets of arcs, changed where `is_free` at least cost so that every loop adds up."""
    changes = cheapest_cuts(_charges(down, right), [whole_costs(each.costs) for each in (down, right)], is_free)
    return [each.cycles + change for each, change in zip((down, right), changes, strict=True)]


def _integrated(down: Array, right: Array) -> Array:
    first_column = np.cumsum(np.append(0, down[:, 0])).astype(np.int32)
    return np.cumsum(np.column_stack([first_column, right]), axis=1, dtype=np.int32)


def recut(phase: Array, confidence: Array, held: Held, rise: Array | None = None) -> Array:
    """An unwrapped phase with its cuts moved to their cheapest places. The held edges stay, so blocks still fit."""
    if not any(held) or np.isnan(phase).all():
        return phase
    # Two opposite edges could shift against each other, so a third joins them.
    top, bottom, left, right_edge = held
    held = held._replace(
        top=top or (left and right_edge and not bottom), left=left or (top and bottom and not right_edge)
    )
    if all(np.abs(np.diff(phase, axis=axis)).max(initial=0) < CYCLE / 4 for axis in (0, 1)):
        return phase
    is_noise = _is_noise(confidence)
    if not (is_known := ~np.isnan(phase) & ~is_noise).any():
        return phase
    filled = phase if is_known.all() else phase[nearest_of(is_known)]
    plain = [_plain_arcs(filled, axis) for axis in (0, 1)]
    if not any(each.cycles.any() for each in plain):
        return phase
    # Each with the axis that it runs along.
    edges: list[tuple[int, Any]] = [(1, np.s_[0, :]), (1, np.s_[-1, :]), (0, np.s_[:, 0]), (0, np.s_[:, -1])]
    edges = [edge for edge, is_held in zip(edges, held, strict=True) if is_held]
    cycles = _whole_cycles(plain, phase, confidence, rise, is_noise, edges)
    _, anchor = edges[0]
    return (phase + 2 * np.pi * (cycles - cycles[anchor][0])).astype(np.float32)


def ends(values: Array, axis: int) -> tuple[Array, Array]:
    """The values at the first and at the second pixel of each arc."""
    return (values[:, :-1], values[:, 1:]) if axis else (values[:-1], values[1:])


def whole_costs(costs: Array) -> Array:
    return (1 + FULL_COST * costs).astype(np.int32)


def cuts(phase: Array) -> Array:
    """True on both sides of each arc across which an unwrapped phase changes by over pi."""
    is_cut = np.zeros(phase.shape, bool)
    for axis in (0, 1):
        jumps = np.abs(np.diff(phase, axis=axis)) > np.pi
        for end in ends(is_cut, axis):
            end |= jumps
    return is_cut
