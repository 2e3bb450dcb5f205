"""Giving several regions of one frame's phase their signs, from places at which each is known to rise."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.unwrapping.ambiguity import RegionTree


class Oriented(NamedTuple):
    """For each region. Its phase becomes sign * phase + 2π cycles."""

    signs: Array
    cycles: Array
    ambiguities: Array


def orient(
    tree: RegionTree, pairs: Array, weights: Array, levels: Array, hints: list[tuple[int, float]], main: int
) -> Oriented:
    """Reflect the groups of regions that `hints` lie in, so that all their places rise in the same sense.

    A hint is a region and the phase at its place, which rises if that is above its group's mean. `levels` are the
    regions' mean phases, `weights` their reliable areas, and `pairs` their neighbours. A group is reflected in the
    ridge at which it meets the others. One that meets none keeps its ambiguity, since its cycles are unknown.
    """
    count = len(weights)
    seeds, senses, held = [main], [0.0], [tree.ambiguities(np.arange(count) == main)[0]]
    for region, level in hints:
        if (number := next((n for n, each in enumerate(held) if each[region] < 0.5), len(held))) == len(held):
            seeds, senses = [*seeds, region], [*senses, 0.0]
            held.append(tree.ambiguities(np.arange(count) == region)[0])
        senses[number] += level - np.average(levels, weights=(weights + 1e-9) * (held[number] < 0.5) + 1e-30)
    pairs = pairs[(weights[pairs] > 0).all(axis=1)]
    graph = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T.astype(np.int32))), (count, count))
    groups = np.argmin([csgraph.dijkstra(graph, False, np.flatnonzero(each < 0.5), min_only=True) for each in held], 0)
    usual = next((sense for sense in senses if sense), 1.0)
    signs, cycles, settled = np.ones(len(seeds)), np.zeros(len(seeds)), [0]
    signs[np.multiply(senses, usual) < 0] = -1
    for known in settled:
        for group in set(range(len(seeds))) - set(settled):
            if len(meeting := pairs[(np.sort(groups[pairs]) == sorted((known, group))).all(axis=1)]):
                ridge = np.rint(np.median(levels[meeting].mean(axis=1)) / np.pi)
                cycles[group] = cycles[known] + (signs[known] - signs[group]) * ridge / 2
                settled.append(group)
    return Oriented(signs[groups], cycles[groups], np.min([held[group] for group in settled], axis=0))
