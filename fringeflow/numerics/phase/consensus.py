"""Choosing a sign, or a whole number of turns, for each of many pieces so that neighbours agree."""

import heapq

import numpy as np

from fringeflow.numerics.kernels.banded import solve_banded
from fringeflow.numerics.kernels.compiling import Array, kernel


def agree_on_signs(count: int, first: Array, second: Array, couplings: Array) -> Array:
    """A positive coupling wants equal signs. Groups are joined in order of the summed evidence along their whole
    boundary, so one bad link cannot flip a region, as it can along a spanning tree.
    """
    first, second = (np.ascontiguousarray(ends, np.int64) for ends in (first, second))
    signs, parents = np.ones(count), np.arange(count, dtype=np.int64)
    if len(first):
        _join_groups(first, second, np.ascontiguousarray(couplings, np.float64), signs, parents)
    while (parents[parents] != parents).any():
        signs, parents = signs * signs[parents], parents[parents]
    return signs


@kernel
def _join_groups(first: Array, second: Array, couplings: Array, signs: Array, parents: Array) -> None:
    """Each piece gets the group that its own group joined, and its sign relative to that one."""
    count = len(signs)
    sizes, links = np.ones(count, np.int64), {-1: 0.0}
    neighbours = [[piece] for piece in range(count)]  # may still list groups that have joined others

    def key(a: int, b: int) -> int:
        return min(a, b) * count + max(a, b)

    def add(a: int, b: int, coupling: float) -> float:
        if key(a, b) not in links:
            links[key(a, b)] = 0.0
            neighbours[a].append(b)
            neighbours[b].append(a)
        links[key(a, b)] += coupling
        return links[key(a, b)]

    queue = [(-abs(add(a, b, coupling)), min(a, b), max(a, b)) for a, b, coupling in zip(first, second, couplings)]  # noqa: B905
    heapq.heapify(queue)
    while queue:
        strength, kept, joined = heapq.heappop(queue)
        if key(kept, joined) not in links or abs(links[key(kept, joined)]) != -strength:
            continue
        if sizes[kept] < sizes[joined]:
            kept, joined = joined, kept
        signs[joined], parents[joined] = -1.0 if links.pop(key(kept, joined)) < 0 else 1.0, kept
        sizes[kept] += sizes[joined]
        for other in neighbours[joined]:
            if key(joined, other) in links:
                total = add(kept, other, signs[joined] * links.pop(key(joined, other)))
                heapq.heappush(queue, (-abs(total), kept, other))


def agree_on_turns(count: int, first: Array, second: Array, turns: Array, weight: Array) -> Array:
    """Whole numbers k with k[second] - k[first] = turns, breaking as little weight as it can.

    Reweighted least squares nears the least absolute error; a spanning tree of the links that it kept makes it exact.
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
        flow = np.bincount(second, current * turns, count) - np.bincount(first, current * turns, count)
        level = solve_banded(band.T, flow)
        current = weight / (0.03 + np.abs(level[second] - level[first] - turns))
    ends = first.astype(np.int32), second.astype(np.int32)  # older SciPy takes no others
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((1 / current, ends), (count, count)))
    step = dict(zip(zip(first.tolist(), second.tolist(), strict=True), turns.tolist(), strict=True))
    whole = np.zeros(count)
    for root in np.unique(csgraph.connected_components(tree, directed=False)[1], return_index=True)[1]:
        order, parents = csgraph.breadth_first_order(tree, root, directed=False)
        for piece, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
            whole[piece] = whole[parent] + (step[parent, piece] if (parent, piece) in step else -step[piece, parent])
    return whole
