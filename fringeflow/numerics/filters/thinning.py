"""Hilditch's thinning, and the pruning of spurs."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, inline, kernel

CELL = 128
_SEAM = 2
_TIDY_ROUNDS = 2
TIDY_REACH = 4 * _TIDY_ROUNDS

# Bit i of a neighbourhood is neighbour x(i+1), counter-clockwise from east.
_DY, _DX = np.array([0, -1, -1, -1, 0, 1, 1, 1]), np.array([1, 1, 0, -1, -1, -1, 0, 1])
_NORTH, _WEST, _SIDES = 1 << 2, 1 << 4, 0b01010101
_BITS = np.arange(256)[:, None] >> np.arange(8) & 1
_COUNT = _BITS.sum(1)
_CROSSINGS = ((1 - _BITS[:, ::2]) & (_BITS[:, 1::2] | np.roll(_BITS, -2, 1)[:, ::2])).sum(1)
_REMOVABLE = (np.arange(256) & _SIDES != _SIDES) & (_COUNT >= 2) & (_CROSSINGS == 1)


def hilditch(mask: Array) -> Array:
    """The sequential algorithm on one whole array, outside which there is nothing."""
    padded = np.pad(mask, 1).astype(np.uint8)
    _hilditch(padded)
    return padded[1:-1, 1:-1] != 0


def thin_by_cells(
    mask: Array,
    margin: int,
    overhang: int,
    origin: tuple[int, int],
    kept: tuple[range, range],
    image_shape: tuple[int, int],
) -> Array:
    """A mark can pass along a diagonal without limit, so no halo is enough for the plain algorithm. Instead, thin
    each cell of a fixed grid with a margin round it. Neighbours almost always agree; where they do not, the union of
    both across the seam stays connected, and `tidy` makes it thin again.
    """
    skeleton = np.zeros(mask.shape, bool)
    spans: list[list[tuple[Array, slice, slice]]] = []
    for axis in (0, 1):
        length, start, spread = image_shape[axis], origin[axis], TIDY_REACH + _SEAM
        cells = range(max(kept[axis].start - spread, 0) // CELL * CELL, min(kept[axis].stop + spread, length), CELL)
        spans.append([])
        for cell in cells:
            low, high = max(cell - _SEAM, 0), min(cell + CELL + _SEAM, length)
            first, last = max(low - margin, -overhang), min(high + margin, length + overhang)
            reads = np.clip(np.arange(first, last), 0, length - 1) - start
            spans[axis].append((reads, slice(low - first, high - first), slice(low - start, high - start)))
    for rows, from_rows, into_rows in spans[0]:
        band = mask[rows]
        for columns, from_columns, into_columns in spans[1]:
            skeleton[into_rows, into_columns] |= hilditch(band[:, columns])[from_rows, from_columns]
    return tidy(skeleton, origin)


def cell_reach(margin: int) -> int:
    return CELL + margin + TIDY_REACH + 2 * _SEAM


def tidy(skeleton: Array, origin: tuple[int, int]) -> Array:
    """Remove pixels that a line does not need."""
    padded = np.pad(skeleton, 1).astype(np.uint8)
    _tidy(padded, origin[0] % 2, origin[1] % 2)
    return padded[1:-1, 1:-1] != 0


def prune(skeleton: Array, length: int, origin: tuple[int, int]) -> Array:
    padded = np.pad(skeleton, 1).astype(np.uint8)
    return tidy(_without_spurs(padded, length)[1:-1, 1:-1] != 0, origin)


@inline
def _neighbours(image: Array, y: int, x: int, bit: int) -> int:
    code = 0
    for i in range(8):
        code |= (image[y + _DY[i], x + _DX[i]] >> bit & 1) << i
    return code


@kernel
def _hilditch(image: Array) -> None:
    """In place. Bit 0 is the foreground and bit 1 the mark."""
    rows, columns = np.nonzero(image)
    remaining, marks = len(rows), 1
    while marks:
        for k in range(remaining):
            y, x = rows[k], columns[k]
            if image[y - 1, x] & image[y + 1, x] & image[y, x - 1] & image[y, x + 1]:
                continue
            code = _neighbours(image, y, x, 0)
            if not _REMOVABLE[code]:
                continue
            marked = _neighbours(image, y, x, 1)
            north_holds = not marked & _NORTH or _CROSSINGS[code & ~_NORTH] == 1
            west_holds = not marked & _WEST or _CROSSINGS[code & ~_WEST] == 1
            if code != marked and north_holds and west_holds:
                image[y, x] = 3
        marks = 0
        for k in range(remaining):
            if image[rows[k], columns[k]] == 3:
                image[rows[k], columns[k]] = 0
                marks += 1
            else:
                rows[k - marks], columns[k - marks] = rows[k], columns[k]
        remaining -= marks


@kernel
def _tidy(image: Array, odd_y: int, odd_x: int) -> None:
    # Pixels of one parity are never neighbours, so they can be judged in any order.
    for turn in range(4 * _TIDY_ROUNDS):
        for y in range(1 + (turn // 2 + odd_y) % 2, image.shape[0] - 1, 2):
            for x in range(1 + (turn + odd_x) % 2, image.shape[1] - 1, 2):
                if image[y, x] and _REMOVABLE[_neighbours(image, y, x, 0)]:
                    image[y, x] = 0


@kernel
def _without_spurs(image: Array, length: int) -> Array:
    """Walk in from each line end; erase the walk if it meets a junction or another end within `length` pixels."""
    result = image.copy()
    path = np.empty((length + 1, 2), np.int64)
    for start_y in range(1, image.shape[0] - 1):
        for start_x in range(1, image.shape[1] - 1):
            if not image[start_y, start_x] or _COUNT[_neighbours(image, start_y, start_x, 0)] > 1:
                continue
            y, x, behind, steps = start_y, start_x, 0, 0
            while steps <= length:
                ahead = _neighbours(image, y, x, 0) & ~behind
                if _COUNT[ahead] > 1:
                    break
                path[steps, 0], path[steps, 1] = y, x
                steps += 1
                if not ahead:
                    break
                way = _COUNT[ahead - 1]
                y, x, behind = y + _DY[way], x + _DX[way], 1 << (way + 4) % 8
            if steps <= length:
                for k in range(steps):
                    result[path[k, 0], path[k, 1]] = 0
    return result
