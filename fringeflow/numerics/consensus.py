"""Choosing a sign, or a whole number of turns, for each of many pieces so that neighbours agree."""

import heapq
from collections.abc import Iterable

import numpy as np

from fringeflow.numerics.compiling import Array


def agree_on_signs(count: int, couplings: Iterable[tuple[int, int, float]]) -> Array:
    """A positive coupling wants equal signs. Groups are joined in order of the summed evidence along their whole
    boundary, so one bad link cannot flip a region, as it can along a spanning tree.
    """
    links: list[dict[int, float]] = [{} for _ in range(count)]
    for first, second, coupling in couplings:
        links[first][second] = links[second][first] = links[first].get(second, 0.0) + coupling
    signs, members = np.ones(count), [[piece] for piece in range(count)]
    queue = [(-abs(value), a, b) for a in range(count) for b, value in links[a].items() if a < b]
    heapq.heapify(queue)
    while queue:
        strength, kept, joined = heapq.heappop(queue)
        if joined not in links[kept] or abs(links[kept][joined]) != -strength:
            continue
        if len(members[kept]) < len(members[joined]):
            kept, joined = joined, kept
        flip = -1.0 if links[kept].pop(joined) < 0 else 1.0
        del links[joined][kept]
        if flip < 0:
            signs[members[joined]] *= -1
        members[kept] += members[joined]
        for other, coupling in links[joined].items():
            del links[other][joined]
            total = links[kept][other] = links[other][kept] = links[kept].get(other, 0.0) + flip * coupling
            heapq.heappush(queue, (-abs(total), kept, other))
        links[joined] = {}
    return signs


def agree_on_turns(count: int, first: Array, second: Array, turns: Array, weight: Array) -> Array:
    """Whole numbers k with k[second] - k[first] = turns, breaking as little weight as it can.

    Reweighted least squares nears the least absolute error; a spanning tree of the links that it kept makes it exact.
    """
    from scipy import linalg, sparse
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
        level = linalg.solveh_banded(band, flow, lower=True)
        current = weight / (0.03 + np.abs(level[second] - level[first] - turns))
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((1 / current, (first, second)), (count, count)))
    step = dict(zip(zip(first.tolist(), second.tolist(), strict=True), turns.tolist(), strict=True))
    whole = np.zeros(count)
    for root in np.unique(csgraph.connected_components(tree, directed=False)[1], return_index=True)[1]:
        order, parents = csgraph.breadth_first_order(tree, root, directed=False)
        for piece, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
            whole[piece] = whole[parent] + (step[parent, piece] if (parent, piece) in step else -step[piece, parent])
    return whole
