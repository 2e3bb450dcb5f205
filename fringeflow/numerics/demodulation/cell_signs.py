"""A sign for each cell of a prediction, so that neighbours continue each other and agree with a coarser scale."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.unwrapping.consensus import agree_on_signs

CELL = 4  # pixels; a sign holds for a square of this side
LEVER = 10.0  # pixels; a difference of slope counts as the difference of phase that it makes over this distance
_AGREEMENT = 0.05  # squared radians by which reliable neighbours differ
_SUREST = 6.0  # nats: more than a neighbour's vote comes to
# On a ridge the network's slope is mostly its habit. On a fringe's flank the other sign would tear the phase.
_FLANK, _FLANK_VOTES = (0.5, 0.9), 5.0  # sines of the phase, and the further votes that a pair has there
# Of a neighbour's vote. Summed over a lobe, it must not outweigh fringes between lobes that only this scale resolves.
_GUIDANCE = 0.008
_TORN = 0.5  # nats, over the root of a border's length in cells: more than noise gives along a true crease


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


def _least_sine(start: Array, end: Array) -> Array:
    """In modulus, between two phases."""
    return np.sin(np.maximum(np.pi / 2 - np.abs((start + end) / 2 % np.pi - np.pi / 2) - np.abs(end - start) / 2, 0))


class _Neighbours(NamedTuple):
    first: Array
    second: Array
    weight: Array
    vote: Array  # for equal signs, in nats
    flank: Array  # from 0 to 1: how plainly they meet on a fringe's flank
    same_flank: Array  # and how plainly no ridge lies between them

    def support(self, signs: Array) -> Array:
        return self.vote * signs[self.first] * signs[self.second]


def _neighbours(phase: Array, gradient: Array, weight: Array) -> _Neighbours:
    cells, found = np.arange(phase.size).reshape(phase.shape), []
    for here, there, towards in ((np.s_[:, :-1], np.s_[:, 1:], np.real), (np.s_[:-1], np.s_[1:], np.imag)):
        mine = phase[here] + towards(gradient[here]) * (CELL / 2)
        theirs = phase[there] - towards(gradient[there]) * (CELL / 2)
        both, vote = weight[here] * weight[there], vote_for_equal_signs(mine, gradient[here], theirs, gradient[there])
        meeting = np.minimum(np.abs(np.sin(mine)), np.abs(np.sin(theirs)))
        between = np.minimum(_least_sine(phase[here], mine), _least_sine(phase[there], theirs))
        found.append((cells[here], cells[there], both, both * vote, *smoothstep(np.array([meeting, between]), *_FLANK)))
    return _Neighbours(*(np.concatenate([each.ravel() for each in part]) for part in zip(*found, strict=True)))


def _agreed(pairs: _Neighbours, guidance: Array, lobes: Array) -> Array:
    guide, guided, in_lobe = len(guidance), np.flatnonzero(guidance), np.flatnonzero(lobes)
    arcs = (
        (guided, np.full(len(guided), guide), _GUIDANCE * guidance[guided]),
        (in_lobe, guide + lobes[in_lobe], guidance[in_lobe]),
        (pairs.first, pairs.second, pairs.vote * (1 + _FLANK_VOTES * pairs.flank)),
    )
    signs = agree_on_signs(guide + 1 + lobes.max(), *map(np.concatenate, zip(*arcs, strict=True)))
    return signs[:guide] * signs[guide]


def _mended(signs: Array, differs: Array, pairs: _Neighbours) -> Array:
    """Each area that `differs` turns over, if its border tears the phase on the fringes' flanks."""
    areas = ndimage.label(differs if differs.mean() < 0.5 else ~differs)[0].ravel()
    first, second = areas[pairs.first], areas[pairs.second]
    torn, length = (
        np.bincount(np.maximum(first, second), each * (first != second), areas.max() + 1)
        for each in (-pairs.support(signs) * pairs.same_flank, pairs.weight)
    )
    return np.where((torn > _TORN * np.sqrt(length))[areas], -signs, signs)


def cell_signs(
    phase: Array, gradient: Array, weight: Array, guidance: Array, lobes: Array, may_mend: bool
) -> tuple[Array, Array]:
    """Also gives each cell's least vote for the signs that were chosen.

    `guidance` is each cell's vote for the sign +1. It counts in full within each of the `lobes`, which are numbered
    from 1 and turn over as a whole. With `may_mend`, so may a piece of one that the neighbours alone would turn.
    """
    pairs, guidance, lobes = _neighbours(phase, gradient, weight), guidance.ravel(), lobes.ravel()
    signs, least = _agreed(pairs, guidance, lobes), np.full(phase.size, _SUREST)
    if may_mend and lobes.any():
        signs = _mended(signs, (signs != _agreed(pairs, guidance, 0 * lobes)).reshape(phase.shape), pairs)
    for end in (pairs.first, pairs.second):
        np.minimum.at(least, end, pairs.support(signs))
    return signs.reshape(phase.shape).astype(np.float32), least.reshape(phase.shape)
