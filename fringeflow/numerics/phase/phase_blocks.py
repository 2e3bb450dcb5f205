"""Phase found block by block, and joined into one map in bounded memory.

The blocks depend only on the image's shape. Those of one parity of row and column never overlap, so four planes hold
them all. Four more planes say which piece each pixel belongs to: a piece is a connected part of a block, with a sign
and a number of turns of its own.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import combinations, pairwise

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.overlaps import cross_fade, even_spans
from fringeflow.numerics.phase.consensus import agree_on_signs, agree_on_turns

MAX_SIZE, OVERLAP, DEPTH = 384, 64, 8
_PIECES = 16  # a block; piece numbers must stay exact in float32

Votes = Counter[tuple[int, int, int, int]]  # (piece, other piece, relative sign, turns) -> weight
Span = tuple[int, int, range]  # along an axis: the image's length, the array's origin, and the kept range


def block_spans(length: int) -> list[tuple[int, int]]:
    return even_spans(length, MAX_SIZE, OVERLAP)


def core_spans(length: int) -> list[tuple[int, int]]:
    """Where each block leads. Blocks that disagree leave a seam at these edges."""
    return list(pairwise([0, *(start + OVERLAP // 2 for start, _ in block_spans(length)[1:]), length]))


def straddling_spans(length: int) -> list[tuple[int, int]]:
    """From the middle of one block to that of the next, so that each holds a seam."""
    middles = [(start + stop) // 2 for start, stop in block_spans(length)]
    return list(pairwise([0, *middles, length])) if len(middles) > 1 else [(0, length)]


def _along(span: Span) -> Iterator[tuple[int, slice, Array]]:
    length, origin, kept = span
    for number, (start, stop) in enumerate(block_spans(length)):
        if start < kept.stop and stop > kept.start:
            yield number, slice(start - origin, stop - origin), cross_fade(range(start, stop), length, OVERLAP)


def fade(rows: Span, columns: Span, overlap: int = OVERLAP) -> Array:
    """The weight of the block that is the kept range. The weights of overlapping blocks sum to 1."""
    return np.outer(*(cross_fade(kept, length, overlap) for length, _, kept in (rows, columns)))


def block_number(rows: Span, columns: Span, layout: Callable[[int], list[tuple[int, int]]]) -> int:
    i, j = (layout(length).index((kept.start, kept.stop)) for length, _, kept in (rows, columns))
    return i * len(layout(columns[0])) + j


def largest_spread(labels: Array, count: int, most: int, least_area: int = 1) -> Array:
    """The largest labelled areas, numbered from 0 by size. Every other pixel goes with the nearest."""
    from scipy import ndimage

    areas = np.bincount(labels.ravel())[1:]
    largest = np.argsort(-areas, kind="stable")[: min(most, (areas >= least_area).sum())] + 1
    if len(largest) <= 1:
        return np.zeros(labels.shape, int)
    rank = np.full(count + 1, -1)
    rank[largest] = np.arange(len(largest))
    pieces = rank[labels]
    if pieces.min() < 0:
        pieces = pieces[tuple(ndimage.distance_transform_edt(pieces < 0, return_distances=False, return_indices=True))]
    return pieces


def as_layers(rows: Span, columns: Span, phase: Array, sound: Array) -> Array:
    """One block's part of the planes, for summing: zero in the others' planes, and its pieces counted from 1.

    The pieces are the largest connected parts of `sound`; every other pixel goes with the nearest.
    """
    from scipy import ndimage

    labels, count = ndimage.label(sound)
    pieces = largest_spread(labels, count, _PIECES)
    number = block_number(rows, columns, block_spans)
    i, j = divmod(number, len(block_spans(columns[0])))
    layers, plane = np.zeros((DEPTH, *phase.shape), np.float32), i % 2 * 2 + j % 2
    layers[plane] = phase
    layers[4 + plane] = number * _PIECES + pieces + 1
    return layers


def from_sums(layers: Array) -> Array:
    """In place: the summed results of `as_layers`, with NaN where a plane has no block."""
    for plane in range(4):
        layers[4 + plane] -= 1
        np.copyto(layers[plane::4], np.nan, where=layers[4 + plane] < 0)
    return layers


def count_votes(layers: Array, weight: Array, signs: tuple[int, ...]) -> Votes:
    """Where two pieces overlap, each pixel votes for the sign and turns that make them agree there."""
    votes: Votes = Counter()
    for a, b in combinations(range(4), 2):
        shared = np.isfinite(layers[a] + layers[b] + weight)
        first, second, first_piece, second_piece = (layers[n][shared] for n in (a, b, 4 + a, 4 + b))
        for sign in signs:
            gap = first - sign * second
            turns = np.rint(gap / (2 * np.pi))
            keys, which = np.unique(
                (first_piece.astype(np.int64) << 40)
                + (second_piece.astype(np.int64) << 16)
                + turns.astype(np.int64)
                + 2**15,
                return_inverse=True,
            )
            totals = np.bincount(which, (weight[shared] ** 2 + 1e-4) / (1 + ((gap - 2 * np.pi * turns) / 0.4) ** 2))
            for key, total in zip(keys.tolist(), totals.tolist(), strict=True):
                votes[key >> 40, key >> 16 & 2**24 - 1, sign, (key & 2**16 - 1) - 2**15] += total
    return votes


def settle(votes: Votes) -> Array:
    """Rows of (piece, sign, turns), in order of piece."""
    best: dict[tuple[int, int], dict[int, tuple[float, int]]] = {}
    for (first, second, sign, turns), total in sorted(votes.items()):
        options = best.setdefault((first, second), {1: (0.0, 0), -1: (0.0, 0)})
        options[sign] = max(options[sign], (round(total, 6), turns))
    pieces = np.unique(list(best))
    pairs = np.searchsorted(pieces, list(best)).reshape(-1, 2)
    couplings = np.array([each[1][0] - each[-1][0] for each in best.values()])
    signs = agree_on_signs(len(pieces), pairs[:, 0], pairs[:, 1], couplings)
    chosen = np.array(
        [each[int(signs[a] * signs[b])] for (a, b), each in zip(pairs, best.values(), strict=True)]
    ).reshape(-1, 2)
    whole = agree_on_turns(len(pieces), pairs[:, 0], pairs[:, 1], signs[pairs[:, 0]] * chosen[:, 1], chosen[:, 0])
    return np.array([pieces, signs, whole]).T


def join(layers: Array, table: Array, rows: Span, columns: Span) -> tuple[Array, Array]:
    """The phase, and the share of each pixel's blocks that agree with it."""
    fades = np.zeros((2, 2, max(layers.shape[1:])), np.float32)  # axis, parity, position
    for axis, span in enumerate((rows, columns)):
        for number, part, weight in _along(span):
            first, last = max(part.start, 0), min(part.stop, layers.shape[1 + axis])
            fades[axis, number % 2, first:last] = weight[first - part.start : last - part.start]
    table = np.vstack([table.reshape(-1, 3), [np.inf, 1, 0]])
    phases, weights = np.zeros((2, 4, *layers.shape[1:]), np.float32)
    for plane in range(4):
        known = np.isfinite(layers[plane])
        pieces = layers[4 + plane][known]
        row = np.searchsorted(table[:, 0], pieces)
        row[table[row, 0] != pieces] = -1
        phases[plane][known] = table[row, 1] * layers[plane][known] + 2 * np.pi * table[row, 2]
        weights[plane] = known * np.outer(fades[0, plane // 2, : known.shape[0]], fades[1, plane % 2, : known.shape[1]])
    leading = np.take_along_axis(phases, weights.argmax(axis=0)[None], 0)[0]
    phases -= leading
    agreeing = weights * (np.abs(phases) < 1.5)
    share = agreeing.sum(axis=0)
    return leading + (agreeing * phases).sum(axis=0) / np.maximum(share, 1e-9), share
