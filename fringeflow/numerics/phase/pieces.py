"""The fringe order of a whole image, as a coarse problem.

An unwrapped map is cut into a bounded number of pieces, along a grid and wherever it is weak. Each piece may then shift
by whole turns, and the cost of the links between pieces is that of `unwrapping`.
"""

import math

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.phase import phase_blocks
from fringeflow.numerics.phase.unwrapping import cuts, ends, firmness, links, whole_costs

_LEAST_CELL, _MOST_CELLS = 16, 128  # pixels a cell of the grid, and cells along a side of the image
_PIECES_A_CELL = 4  # on average, at most
_LEAST_AREA = 16  # pixels; a smaller piece would be doubted just for having a short border
_FIRM = 0.2  # the firmness from which a pixel holds its piece together
_WIDEST_BRIDGE = 3  # pixels: a dead column or a wire, but not a gap between parts
BRIDGE_REACH = 2 * _WIDEST_BRIDGE


def cut_up(phase: Array, weight: Array, block: int, image_shape: tuple[int, int]) -> Array:
    """The number of each pixel's piece, in the block of this number. Weak pixels go with the nearest piece."""
    cell = max(_LEAST_CELL, math.isqrt(math.prod(image_shape)) // _MOST_CELLS)
    most = _PIECES_A_CELL * (phase_blocks.MAX_SIZE // cell + 1) ** 2
    is_firm = np.pad((firmness(phase, weight) > _FIRM) & ~cuts(phase), [(0, -length % cell) for length in phase.shape])
    within_cell = np.zeros((3, 3, 3, 3), bool)
    within_cell[1, :, 1, 1] = within_cell[1, 1, 1, :] = True
    labels, count = ndimage.label(is_firm.reshape(len(is_firm) // cell, cell, -1, cell), within_cell)
    labels = labels.reshape(is_firm.shape)[: phase.shape[0], : phase.shape[1]]
    pieces = phase_blocks.largest_spread(labels, count, most, _LEAST_AREA)
    return block * most + pieces


def borders(phase: Array, weight: Array, pieces: Array, keep: tuple[slice, slice]) -> Array:
    """Rows of (piece, later piece, turns, costs of one more and one less, proofs against each) for the kept links.

    A cliff fools all its weak links alike, so they must not add up to a proof: there, firmness counts squared.
    """
    firm, is_kept, rows = firmness(phase, weight), np.zeros(phase.shape, bool), []
    is_kept[keep] = True
    for axis in (0, 1):
        (first, second), link = ends(pieces, axis), links(phase, firm, axis)
        use = (first != second) & ends(is_kept, axis)[0] & np.isfinite(np.diff(phase, axis=axis))
        costs = link.costs[:, use]
        proofs = whole_costs(costs * costs.mean(axis=0))
        rows.append(np.column_stack([first[use], second[use], link.turns[use], *whole_costs(costs), *proofs]))
    joined = np.concatenate(rows).astype(np.int64)
    return pooled(turned_round(joined, joined[:, 0] > joined[:, 1]))


def turned_round(rows: Array, which: Array) -> Array:
    return np.where(which[:, None], rows[:, [1, 0, 2, 4, 3, 6, 5]] * [1, 1, -1, 1, 1, 1, 1], rows)


def pooled(rows: Array) -> Array:
    """One row for each pair of pieces and number of turns."""
    rows = rows[np.lexsort(rows[:, :3].T)]
    starts = np.flatnonzero(np.diff(rows[:, :3], axis=0, prepend=-1).any(axis=1))
    return np.column_stack([rows[starts, :3], np.add.reduceat(rows[:, 3:], starts)]) if len(rows) else rows


def cheapest_turns(count: int, rows: Array) -> Array:
    """For pieces numbered from 0. They are the potentials of the dual problem, which is a flow (Ahuja et al. 2003)."""
    from pylmcf.pylmcf_cpp import lmcf

    first, second, turns, more, less = turned_round(rows, rows[:, 2] < 0).T[:5]
    if not turns.any():
        return np.zeros(count, np.int64)
    # The solver takes no negative cost, so such an arc starts full, and flow is taken back out of it.
    full, level = less * (turns > 0), turns == 0
    supply = np.bincount(first, full, count) - np.bincount(second, full, count)
    arcs = (first, second[level]), (second, first[level]), (more + full, less[level]), (turns, turns[level])
    return lmcf(supply.astype(np.int64), *map(np.concatenate, arcs), return_potentials=True)[1]


def rival_turns(rows: Array, turns: Array) -> Array:
    """The cheapest turns if the cuts that these need were twice as dear. Where they differ, it was a close call."""
    is_cut = turns[rows[:, 1]] - turns[rows[:, 0]] != rows[:, 2]
    if not is_cut.any():
        return turns
    return cheapest_turns(len(turns), np.column_stack([rows[:, :3], rows[:, 3:] * (1 + is_cut[:, None])]))


def holding_costs(rows: Array, turns: Array) -> Array:
    """For each row, how firmly it holds its second piece from shifting up a turn, and down one.

    A cut counts against either: true steps show, so one through firm phase suggests that some other is missing.
    """
    first, second, wanted, _, _, more, less = rows.T
    excess = (turns[second] - turns[first] - wanted)[:, None]
    return np.where(excess == 0, rows[:, 5:], -np.where(excess > 0, more[:, None], less[:, None]))


def bridged(phase: Array, weight: Array) -> tuple[Array, Array]:
    """Both with their narrowest gaps filled in, the phase by a straight line."""
    phase, weight = phase.copy(), weight.copy()
    for values, weights in ((phase, weight), (phase.T, weight.T)):
        present, places = np.isfinite(values), np.arange(len(values))[:, None]
        before = np.maximum.accumulate(np.where(present, places, -BRIDGE_REACH))
        after = np.minimum.accumulate(np.where(present, places, len(values) + BRIDGE_REACH)[::-1])[::-1]
        y, x = np.nonzero(~present & (after - before <= _WIDEST_BRIDGE + 1))
        low, high = before[y, x], after[y, x]
        values[y, x] = values[low, x] + (values[high, x] - values[low, x]) * (y - low) / (high - low)
        weights[y, x] = np.minimum(weights[low, x], weights[high, x])
    return phase, weight
