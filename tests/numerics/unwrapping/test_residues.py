import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from fringeflow.numerics.unwrapping import residues

SHAPE = (150, 160)  # loops


def problem(seed):
    """Close pairs of residues in good phase, and a pair that a long, bent, weak line joins."""
    random, charges = np.random.default_rng(seed), np.zeros(SHAPE, np.int32)
    costs = [random.integers(500, 1000, (2, *shape), np.int32) for shape in ((150, 161), (151, 160))]
    for row, column in random.integers(100, 140, (2, 2)):
        charges[row, column] += 1
        charges[row + 3, column - 4] -= 1
    charges[60, 40], charges[60, 52] = 1, -1
    costs[1][:, 30:61, [40, 52]] = costs[0][:, 29, 41:53] = 1
    return charges, costs, [np.ones(each.shape[1:], bool) for each in costs]


def least_cost(charges, costs):
    """Of the best pairing of the residues, each pair by its shortest path. The border is too far to matter."""
    graph = nx.DiGraph()
    for (y, x), _ in np.ndenumerate(charges):
        for near, (more, less) in (((y, x - 1), costs[0][:, y, x]), ((y + 1, x), costs[1][:, y + 1, x])):
            graph.add_weighted_edges_from([((y, x), near, more), (near, (y, x), less)])
    sources, sinks = (list(map(tuple, np.argwhere(charges == sign).tolist())) for sign in (1, -1))
    lengths = [[nx.bidirectional_dijkstra(graph, source, sink)[0] for sink in sinks] for source in sources]
    return np.array(lengths)[linear_sum_assignment(lengths)].sum()


@pytest.mark.parametrize("seed", range(2))
def test_a_search_near_the_residues_finds_the_cheapest_cuts_of_the_whole_block(seed, monkeypatch):
    shares, solve = [], residues._flow_within
    monkeypatch.setattr(residues, "_flow_within", lambda *given: shares.append(given[0].mean()) or solve(*given))
    charges, costs, is_free = problem(seed)
    down, right = cuts = residues.cheapest_cuts(charges, costs, is_free)
    assert not (charges + np.diff(down, axis=1) - np.diff(right, axis=0)).any()
    cost = sum(
        (each[0] * cut.clip(0) - each[1] * cut.clip(None, 0)).sum() for each, cut in zip(costs, cuts, strict=True)
    )
    assert cost == least_cost(charges, costs)
    assert len(shares) > 1 and max(shares) < 1 / 3  # the weak line leaves the first search
