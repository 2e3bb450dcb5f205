"""Phase that was found block by block, joined into one map in bounded memory.

The blocks depend only on the image's shape. Those of one parity of row and column never overlap, so four layers hold
them all. A region is a connected part of a block, or a facet of one, with a sign and a number of 2π cycles of its own.
Where blocks overlap, pixels vote on these (`count_votes`); the votes of the whole image are resolved (`resolve`); and
each pixel is then blended from the blocks that agree (`join`).
"""

from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, kernel
from fringeflow.numerics.kernels.overlaps import cross_fade, even_spans
from fringeflow.numerics.unwrapping.consensus import agree_on_cycles, agree_on_signs, connected

MAX_SIZE, OVERLAP = 384, 64  # pixels. The flow through a larger block of noise takes longer a pixel
_MAX_FRINGE_SIZE = 640  # for one frame's fringes: a larger block settles more signs itself, but needs more memory
_PARTS, MOST_REGIONS = 16, 64  # of a block, at most. The numbers of regions must stay exact in float32
_VOTE_WIDTH = 0.4  # radians of disagreement that halve a pixel's vote
_AGREEING = 1.5  # radians, within which two blocks show the same phase

Shape = tuple[int, int]
Layout = Callable[[int], list[tuple[int, int]]]  # the spans along an axis of this length


class Vote(NamedTuple):
    """That first = sign * second + 2π cycles."""

    first: int
    second: int
    sign: int
    cycles: int


Votes = Counter[Vote]  # with their weights


class Joined(NamedTuple):
    phase: Array
    agreement: Array  # the weight of those of a pixel's blocks that agree with it, from 0 to 1
    dissent: Array  # and of those that differ by other than whole cycles


def block_spans(length: int) -> list[tuple[int, int]]:
    return even_spans(length, MAX_SIZE, OVERLAP)


def fringe_spans(length: int) -> list[tuple[int, int]]:
    return even_spans(length, _MAX_FRINGE_SIZE, OVERLAP)


def core_spans(length: int) -> list[tuple[int, int]]:
    """Where each block leads. Blocks that disagree leave a seam at these edges."""
    return list(pairwise([0, *(start + OVERLAP // 2 for start, _ in block_spans(length)[1:]), length]))


def straddling_spans(length: int) -> list[tuple[int, int]]:
    """From the middle of one block to that of the next, so that each holds a seam."""
    middles = [(start + stop) // 2 for start, stop in block_spans(length)]
    return list(pairwise([0, *middles, length])) if len(middles) > 1 else [(0, length)]


def block_number(origin: Shape, image_shape: Shape, layout: Layout) -> int:
    rows, columns = ([start for start, _ in layout(length)] for length in image_shape)
    return rows.index(origin[0]) * len(columns) + columns.index(origin[1])


def layer_of(block: int, image_shape: Shape, layout: Layout) -> int:
    row, column = divmod(block, len(layout(image_shape[1])))
    return row % 2 * 2 + column % 2


def largest_regions(labels: Array, count: int, most: int, least_area: int = 1) -> Array:
    """The largest labelled areas, numbered from 0 by size. Every other pixel goes with the nearest."""
    areas = np.bincount(labels.ravel())[1:]
    largest = np.argsort(-areas, kind="stable")[: min(most, (areas >= least_area).sum())] + 1
    if len(largest) <= 1:
        return np.zeros(labels.shape, int)
    rank = np.full(count + 1, -1)
    rank[largest] = np.arange(len(largest))
    _spread(regions := rank.take(labels))
    return regions


@kernel
def _spread(regions: Array) -> None:
    """Into the negative pixels, breadth first. A distance transform would visit every pixel, and these are few."""
    height, width = regions.shape
    queue, end = np.empty((regions.size, 3), np.int64), 0
    for y in range(height):
        for x in range(width):
            if regions[y, x] < 0:
                for v, u in ((y - 1, x), (y, x - 1), (y, x + 1), (y + 1, x)):
                    if 0 <= v < height and 0 <= u < width and regions[v, u] >= 0:
                        queue[end, 0], queue[end, 1], queue[end, 2], end = y, x, regions[v, u], end + 1
                        break
    for place in range(end):
        regions[queue[place, 0], queue[place, 1]] = queue[place, 2]
    place = 0
    while place < end:
        y, x, place = int(queue[place, 0]), int(queue[place, 1]), place + 1
        for v, u in ((y - 1, x), (y, x - 1), (y, x + 1), (y + 1, x)):
            if 0 <= v < height and 0 <= u < width and regions[v, u] < 0:
                regions[v, u] = regions[y, x]
                queue[end, 0], queue[end, 1], end = v, u, end + 1


def regions_of_block(is_reliable: Array, block: int, facets: Array | None = None) -> Array:
    """The image-wide number of each pixel's region: the largest connected parts of `is_reliable`, or the nearest.

    `facets`, which are numbered from 0, divide these further.
    """
    from scipy import ndimage

    first = block * MOST_REGIONS
    if is_reliable.all():
        return np.full(is_reliable.shape, first) if facets is None else first + facets
    labels, count = ndimage.label(is_reliable)
    parts = largest_regions(labels, count, _PARTS)
    if facets is None:
        return first + parts
    labels = (1 + parts + _PARTS * facets) * is_reliable
    return first + largest_regions(labels, labels.max(), MOST_REGIONS)


def block_of(regions: Array) -> Array:
    return regions // MOST_REGIONS


def tallied(first: Array, second: Array, sign: int, cycles: Array, strengths: Array) -> Votes:
    """The votes of single pixels. Neighbours mostly vote alike, so runs are summed before the ballots are sorted."""
    if not len(first):
        return Counter()
    runs = np.append(0, 1 + np.flatnonzero((np.diff(first) != 0) | (np.diff(second) != 0) | (np.diff(cycles) != 0)))
    ballots = np.array([first[runs], second[runs], cycles[runs]], np.int64)
    lowest, extents = ballots.min(axis=1, keepdims=True), np.ptp(ballots, axis=1) + 1
    distinct, which = np.unique(np.ravel_multi_index(tuple(ballots - lowest), extents), return_inverse=True)
    cast = (np.unravel_index(distinct, extents) + lowest).T.tolist()
    totals = np.bincount(which, np.add.reduceat(strengths, runs)).tolist()
    return Counter({Vote(one, other, sign, whole): n for (one, other, whole), n in zip(cast, totals, strict=True)})


def count_votes(phases: Array, regions: Array, weight: Array, signs: tuple[int, ...]) -> Votes:
    """Where two regions overlap, each pixel votes for the sign and cycles that make them agree there.

    `phases`, in radians, and `regions` have four layers, with NaN where there is no block.
    """
    votes: Votes = Counter()
    is_known = np.isfinite(phases) & np.isfinite(weight)
    for a, b in combinations(range(len(phases)), 2):
        if not len(shared := np.flatnonzero(is_known[a] & is_known[b])):
            continue
        own, other, first, second, sure = (
            each.ravel().take(shared) for each in (phases[a], phases[b], regions[a], regions[b], weight)
        )
        for sign in signs:
            gap = own - sign * other
            cycles = np.rint(gap / (2 * np.pi))
            strengths = (sure**2 + 1e-4) / (1 + ((gap - 2 * np.pi * cycles) / _VOTE_WIDTH) ** 2)
            votes.update(tallied(first, second, sign, cycles, strengths))
    return votes


def resolve(votes: Votes) -> Array:
    """Rows of (region, sign, cycles), in order of region."""
    best: dict[tuple[int, int], dict[int, tuple[float, int]]] = {}  # pair -> sign -> the most weight, and its cycles
    for vote, total in sorted(votes.items()):
        by_sign = best.setdefault((vote.first, vote.second), {1: (0.0, 0), -1: (0.0, 0)})
        by_sign[vote.sign] = max(by_sign[vote.sign], (round(total, 6), vote.cycles))
    regions = np.unique(list(best))
    first, second = np.searchsorted(regions, list(best)).reshape(-1, 2).T
    couplings = np.array([each[1][0] - each[-1][0] for each in best.values()])
    signs = agree_on_signs(len(regions), first, second, couplings)
    chosen = [each[int(sign)] for sign, each in zip(signs[first] * signs[second], best.values(), strict=True)]
    weights, cycles = np.reshape(chosen, (-1, 2)).T
    # Facets that are left as their block has them keep its cycles, and count as one.
    is_intact = (block_of(regions[first]) == block_of(regions[second])) & (signs[first] == signs[second])
    groups = connected(len(regions), first[is_intact], second[is_intact])
    arcs = _likeliest_arcs(groups[first], groups[second], signs[first] * cycles, weights)
    return np.array([regions, signs, agree_on_cycles(groups.max(initial=-1) + 1, *arcs)[groups]]).T


def _likeliest_arcs(first: Array, second: Array, cycles: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
    """One for each pair of different groups: with the cycles that have the most weight, and that weight."""
    totals: Counter[tuple[int, int, int]] = Counter()
    for one, other, whole, weight in zip(first.tolist(), second.tolist(), cycles.tolist(), weights, strict=True):
        if one != other:
            totals[min((one, other, whole), (other, one, -whole))] += weight
    best = {key[:2]: (*key, weight) for key, weight in reversed(totals.most_common())}
    first, second, cycles, weights = np.reshape(sorted(best.values()), (-1, 4)).T
    return first.astype(int), second.astype(int), cycles, weights


def join(phases: Array, regions: Array, table: Array, origin: Shape, image_shape: Shape, layout: Layout) -> Joined:
    """One phase for a window at `origin`, from its four layers and the `table` of `resolve`."""
    down, across = map(partial(_fades_by_parity, layout), origin, phases.shape[1:], image_shape)
    numbers, signs, cycles = np.vstack([table.reshape(-1, 3), [np.inf, 1, 0]]).T  # the last is for a region alone
    joined = Joined(*np.zeros((3, *phases.shape[1:]), np.float32))
    _join(
        *(
            np.ascontiguousarray(each, np.float32)
            for each in (phases, regions, down, across, numbers, signs, 2 * np.pi * cycles)
        ),
        *joined,
    )
    return joined


@kernel
def _join(
    phases: Array, regions: Array, down: Array, across: Array, numbers: Array, signs: Array, shifts: Array,
    phase: Array, agreement: Array, dissent: Array,
) -> None:  # fmt: skip
    aligned, weights = np.zeros(len(phases), np.float32), np.zeros(len(phases), np.float32)
    last, rows = np.full(len(phases), -1, np.float32), np.zeros(len(phases), np.int64)
    for y in range(phase.shape[0]):
        for x in range(phase.shape[1]):
            leader = 0
            for layer in range(len(phases)):
                aligned[layer] = weights[layer] = 0
                if np.isfinite(phases[layer, y, x]):
                    if regions[layer, y, x] != last[layer]:
                        last[layer] = regions[layer, y, x]
                        row = np.searchsorted(numbers, last[layer])
                        rows[layer] = row if numbers[row] == last[layer] else -1
                    aligned[layer] = signs[rows[layer]] * phases[layer, y, x] + shifts[rows[layer]]
                    weights[layer] = down[layer // 2, y] * across[layer % 2, x]
                    leader = layer if weights[layer] > weights[leader] else leader
            for layer in range(len(phases)):
                gap = aligned[layer] - aligned[leader]
                if abs(gap) < _AGREEING:
                    phase[y, x] += weights[layer] * gap
                    agreement[y, x] += weights[layer]
                elif weights[layer] and np.cos(gap) < np.cos(_VOTE_WIDTH):
                    dissent[y, x] += weights[layer]
            phase[y, x] = aligned[leader] + phase[y, x] / max(agreement[y, x], 1e-9)


def _fades_by_parity(layout: Layout, origin: int, size: int, length: int) -> Array:
    fades = np.zeros((2, length), np.float32)
    for number, (start, stop) in enumerate(layout(length)):
        if start < origin + size and stop > origin:
            fades[number % 2, start:stop] = cross_fade(range(start, stop), length, OVERLAP)
    return fades[:, origin : origin + size]
