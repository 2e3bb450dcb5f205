"""A sign for each cell of a prediction, from the sign network's odds for pairs of cells and from a coarser scale."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.networks.signs import LEVER, Pairs
from fringeflow.numerics.unwrapping.consensus import agree_on_signs

CELL = 4  # pixels; a sign holds for a square of this side
CENTRES = np.s_[CELL // 2 :: CELL, CELL // 2 :: CELL]
_AGREEMENT = 0.05  # squared radians by which two reliable estimates of a wave differ
_COARSER_ODDS = 1.0  # nats that a sure coarser scale adds for a pair. It sees more of a wide fringe, and less noise
_GUIDANCE = 0.12  # of a cell's own tie to the coarser scale: it settles the whole, and lobes that no pair joins
_SUREST = 8.0  # nats, of a neighbour's support


def vote_for_equal_signs(phase: Array, gradient: Array, other_phase: Array, other_gradient: Array) -> Array:
    """The log ratio of two waves' misfits, with opposite signs and as they are. Gradients are x + iy."""
    alike, opposite = (
        _AGREEMENT
        + 2
        - 2 * np.cos(phase - sign * other_phase)
        + np.abs(LEVER * (gradient - sign * other_gradient)) ** 2
        for sign in (1, -1)
    )
    return np.log(opposite / alike)


def cell_signs(pairs: list[Pairs], weight: Array, guidance: Array) -> tuple[Array, Array]:
    """Also gives each cell the least log odds that a neighbour has for the signs that were chosen.

    `guidance` is each cell's vote for the sign +1. Log odds count by their square, since those along a border are far
    from independent: a few pairs that are sure must outweigh many that lean the other way.
    """
    cells, coarser, guide = np.arange(weight.size).reshape(weight.shape), np.tanh(guidance), weight.size
    pairs = [
        each._replace(log_odds=each.log_odds + _COARSER_ODDS * coarser[each.first] * coarser[each.second])
        for each in pairs
    ]
    is_guided = guidance != 0
    arcs = [(cells[is_guided], np.full(is_guided.sum(), guide), _GUIDANCE * guidance[is_guided])]
    for first, second, log_odds, _ in pairs:
        arcs.append((cells[first], cells[second], weight[first] * weight[second] * log_odds * np.abs(log_odds)))
    signs = agree_on_signs(guide + 1, *(np.concatenate(part, axis=None) for part in zip(*arcs, strict=True)))
    signs, least = (signs[cells] * signs[guide]).astype(np.float32), np.full(weight.shape, _SUREST, np.float32)
    for first, second, log_odds, _ in (each for each in pairs if each.distance == 1):
        support = weight[first] * weight[second] * signs[first] * signs[second] * log_odds
        for end in (first, second):
            np.minimum(least[end], support, out=least[end])
    return signs, np.maximum(least, -_SUREST)
