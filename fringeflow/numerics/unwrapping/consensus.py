"""Choosing a sign, or a whole number of cycles, for each of many regions so that neighbours agree."""

import numpy as np

from fringeflow.numerics.kernels.banded import solve_banded
from fringeflow.numerics.kernels.compiling import Array, kernel
from fringeflow.numerics.unwrapping.merging import summed_by_pair


def agree_on_signs(count: int, first: Array, second: Array, couplings: Array) -> Array:
    """+1 or -1 for each of `count` regions, from arcs between `first` and `second`.

    A positive coupling wants equal signs. Groups are joined in order of the summed evidence along their whole
    boundary, so one bad arc cannot flip a region, as it can along a spanning tree.
    """
    signs, groups = np.ones(count), np.arange(count)
    first, second, couplings = _summed_arcs(np.asarray(first, np.int64), np.asarray(second, np.int64), couplings)
    while len(first):
        parents, flips = _join_strongest(groups.max() + 1, first, second, couplings)
        renamed = (np.cumsum(parents == np.arange(len(parents))) - 1)[parents]
        signs, groups = signs * flips[groups], renamed[groups]
        first, second, couplings = _summed_arcs(
            renamed[first], renamed[second], couplings * flips[first] * flips[second]
        )
    return signs


def _summed_arcs(first: Array, second: Array, couplings: Array) -> tuple[Array, Array, Array]:
    """One arc for each pair of different groups."""
    pairs, sums = summed_by_pair(first, second, np.asarray(couplings)[:, None])
    return pairs[:, 0], pairs[:, 1], sums[:, 0]


@kernel
def _strongest_arcs(count: int, first: Array, second: Array, couplings: Array) -> tuple[Array, Array]:
    """Each group's, and its strength. Of equal arcs the last, so that no three groups choose each other in a ring."""
    best, most = np.full(count, -1), np.full(count, -1.0)
    for arc in range(len(first)):
        for end in (first[arc], second[arc]):
            if abs(couplings[arc]) >= most[end]:
                best[end], most[end] = arc, abs(couplings[arc])
    return best, most


def _join_strongest(count: int, first: Array, second: Array, couplings: Array) -> tuple[Array, Array]:
    """The surer half of the groups join their best neighbours. Gives each one's leader, and its sign against that."""
    own, (best, most) = np.arange(count), _strongest_arcs(count, first, second, couplings)
    other = first[best] + second[best] - own
    strengths = np.sort(most[best >= 0])
    joins = most >= strengths[len(strengths) // 2]
    joins &= (best[np.where(joins, other, own)] != best) | (other < own)  # of two that choose each other, one leads
    parents, flips = np.where(joins, other, own), np.where(joins & (couplings[best] < 0), -1.0, 1.0)
    while (parents[parents] != parents).any():
        flips, parents = flips * flips[parents], parents[parents]
    return parents, flips


def connected(count: int, first: Array, second: Array) -> Array:
    """For each of `count` regions, the number of the group that the arcs join it to."""
    from scipy import sparse
    from scipy.sparse import csgraph

    if not len(first):
        return np.arange(count)
    arcs = sparse.csr_array((np.ones(len(first)), (first.astype(np.int32), second.astype(np.int32))), (count, count))
    return csgraph.connected_components(arcs, directed=False)[1]


def agree_on_cycles(count: int, first: Array, second: Array, cycles: Array, weight: Array) -> Array:
    """Whole numbers k with k[second] - k[first] = cycles, breaking as little weight as it can.

    Reweighted least squares nears the least absolute error; a spanning tree of the arcs that it kept makes it exact.
    """
    from scipy import sparse
    from scipy.sparse import csgraph

    if not len(first):
        return np.zeros(count)
    weight = weight / weight.max() + 1e-6 if weight.any() else np.ones(len(first))
    current = weight
    for _ in range(6):
        band = np.zeros((np.abs(second - first).max() + 1, count))
        band[0] = np.bincount(first, current, count) + np.bincount(second, current, count) + 1e-10
        np.add.at(band, (np.abs(second - first), np.minimum(first, second)), -current)
        flow = np.bincount(second, current * cycles, count) - np.bincount(first, current * cycles, count)
        level = solve_banded(band.T, flow)
        current = weight / (0.03 + np.abs(level[second] - level[first] - cycles))
    ends = first.astype(np.int32), second.astype(np.int32)  # older SciPy takes no others
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((1 / current, ends), (count, count)))
    step = dict(zip(zip(first.tolist(), second.tolist(), strict=True), cycles.tolist(), strict=True))
    whole = np.zeros(count)
    for root in np.unique(csgraph.connected_components(tree, directed=False)[1], return_index=True)[1]:
        order, parents = csgraph.breadth_first_order(tree, root, directed=False)
        for region, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
            whole[region] = whole[parent] + (
                step[parent, region] if (parent, region) in step else -step[region, parent]
            )
    return whole
