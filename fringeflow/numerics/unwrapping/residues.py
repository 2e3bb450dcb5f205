"""The cheapest cuts between the residues of a block: a minimum-cost flow on its grid of 2 x 2 loops.

Most cuts are short, and the solver's time goes on building the graph. So it first gets only the loops near a residue,
and all others count as the border, where any cut may end. That can only lower the cost. So if no cut ends there, these
are the cheapest cuts of the whole block; and where one does, the search is widened.
"""

from collections.abc import Sequence

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.extremes import dilation
from fringeflow.numerics.kernels.smoothing import binned

_UNLIMITED = 2**20  # cycles along one arc: more than any map has
# The share of loops with a residue from which the network simplex finds the cuts sooner than shortest paths do.
_CROWDED = 0.07
_CELL = 8  # loops; the search grows by squares of this side
_WIDENING = 3  # times as far in each round


def cheapest_cuts(charges: Array, costs: Sequence[Array], is_free: Sequence[Array]) -> list[Array]:
    """The cycles to add to the arcs down, and to those right, so that no loop has a charge.

    Both sets of arcs have whole `costs` of a cycle more and of one less, and change only where they are free.
    """
    wanted, cells, reach = charges != 0, np.zeros((1, 1), bool), 1
    while True:
        cells = cells | (dilation(binned(wanted, _CELL), 2 * reach + 1) > 0)
        cells |= cells.mean() > 1 / _WIDENING  # another round would take as long as the whole
        is_searched = cells.repeat(_CELL, 0).repeat(_CELL, 1)[: len(charges), : charges.shape[1]]
        down, right = _flow_within(is_searched, charges, costs, is_free)
        wanted = ~is_searched & ((down[:, :-1] | down[:, 1:] | right[:-1] | right[1:]) != 0)
        if not wanted.any():
            return [down, right]
        reach *= _WIDENING


def _flow_within(is_searched: Array, charges: Array, costs: Sequence[Array], is_free: Sequence[Array]) -> list[Array]:
    from pylmcf.pylmcf_cpp import lmcf, lmcf_capacity_scaling

    supply = charges[is_searched]
    loops = np.full(np.add(charges.shape, 2), len(supply), np.int32)  # the last node is the border
    loops[1:-1, 1:-1][is_searched] = np.arange(len(supply))
    # A cycle more on an arc carries a unit of charge across it: leftwards for an arc down, downwards for one right.
    sides = [(loops[1:-1, 1:], loops[1:-1, :-1]), (loops[:-1, 1:-1], loops[1:, 1:-1])]
    used = [np.flatnonzero(free & (first != second)) for free, (first, second) in zip(is_free, sides, strict=True)]

    def of_used(both: Sequence[Array]) -> Array:
        return np.concatenate([each.take(arcs) for each, arcs in zip(both, used, strict=True)])

    sources, sinks, more, less = map(of_used, (*zip(*sides, strict=True), *zip(*costs, strict=True)))
    solve = lmcf if np.count_nonzero(supply) > _CROWDED * len(supply) else lmcf_capacity_scaling
    flows = solve(
        np.append(supply, -supply.sum()).astype(np.int32),
        np.append(sources, sinks),
        np.append(sinks, sources),
        np.full(2 * len(sources), _UNLIMITED, np.int32),
        np.append(more, less),
    )
    changes = [np.zeros(each.shape, np.int32) for each in is_free]
    by_axis = np.split(flows[: len(sources)] - flows[len(sources) :], [len(used[0])])
    for each, arcs, change in zip(changes, used, by_axis, strict=True):
        each.put(arcs, change)
    return changes
