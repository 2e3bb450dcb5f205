"""Repeating a 3 x 3 stencil with replicated borders, which is bound by memory traffic.

Each row is cut into one run a lane and stored interleaved, which makes a pixel's neighbours whole, aligned vectors.
Each new row overwrites the old row above it. A front of many time steps, each one row behind the last, moves down the
image and stays in the cache.
"""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, inline, loop_kernel
from fringeflow.numerics.kernels.lanes import LANES, Lanes, aligned, load, store

_DEPTH = 48  # time steps in a front
_BAND = 8  # rows that take one step before the next step follows

Rows = tuple[Array, Array, Array]


def interleaved(image: Array, iterations: int = 0) -> Array:
    """With a spare row on top for each iteration."""
    run = -(-image.shape[1] // LANES)
    rows = aligned(iterations + len(image), (run + 2) * LANES)
    _interleave(np.asarray(image, np.float32), rows[iterations:])
    return rows


def final_image(state: Array, shape: tuple[int, ...]) -> Array:
    image = np.empty(shape, np.float32)
    _separate(state, image)
    return image


@loop_kernel
def _interleave(image: Array, rows: Array) -> None:
    """Each run gets the pixel before it and the pixel after it too."""
    width, run = image.shape[1], rows.shape[1] // LANES - 2
    for y in range(len(image)):
        for k in range(run + 2):
            if k > 0 and (LANES - 1) * run + k <= width:
                for lane in range(LANES):
                    rows[y, np.uint64(k * LANES + lane)] = image[y, np.uint64(lane * run + k - 1)]
            else:
                for lane in range(LANES):
                    rows[y, k * LANES + lane] = image[y, min(max(lane * run + k - 1, 0), width - 1)]


@loop_kernel
def _separate(rows: Array, image: Array) -> None:
    width, run = image.shape[1], rows.shape[1] // LANES - 2
    for y in range(len(image)):
        for lane in range(LANES):
            for k in range(min(run, width - lane * run)):
                image[y, np.uint64(lane * run + k)] = rows[y, np.uint64((k + 1) * LANES + lane)]


@inline
def turn_count(state: Array, height: int) -> int:
    return -((height - len(state)) // _DEPTH) * ((height + _DEPTH) // _BAND + 1) * _DEPTH


@inline
def turn(state: Array, height: int, number: int) -> tuple[int, int, int]:
    """The row of `state` at which the image starts in this turn, and the range of its rows that take a step."""
    bands, lag = divmod(number, _DEPTH)
    front, band = divmod(bands, (height + _DEPTH) // _BAND + 1)
    top, first = len(state) - height - front * _DEPTH - lag, band * _BAND - lag
    return top, max(first, 0), min(first + _BAND, height) if top > 0 else 0


@inline
def rows_round(state: Array, height: int, top: int, y: int) -> tuple[Rows, Array]:
    """The rows above, at and below y; and the row for the result, which may be the one above."""
    return (state[top + max(y - 1, 0)], state[top + y], state[top + min(y + 1, height - 1)]), state[top + y - 1]


@inline
def column(rows: Rows, x: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(rows[0], x), load(rows[1], x), load(rows[2], x)


@inline
def last_pixel(state: Array, width: int) -> int:
    lane, place = divmod(width - 1, state.shape[1] // LANES - 2)
    return (place + 1) * LANES + lane


@inline
def mend_ends(row: Array, last: int) -> None:
    """Give each run of a new row its neighbours. `last` is the place of the row's last pixel."""
    end = len(row) - LANES
    store(row, 0, load(row, end - LANES - 1))
    store(row, end, load(row, LANES + 1))
    row[0], row[last + LANES] = row[LANES], row[last]
