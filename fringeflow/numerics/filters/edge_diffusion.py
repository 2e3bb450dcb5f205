"""Diffusion that slows at edges: Perona and Malik (1990), and Eq. 17 of Zhang et al. (2009).

Central differences and replicated borders. A neighbour without data stands in as the pixel itself. Beside one, the
mixed derivative is left out: its negative weights are stable only in a whole stencil.
"""

from typing import Any

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, inline, kernel, loop_kernel
from fringeflow.numerics.kernels.lanes import LANES, fma, known, known_or, load, sqrt, store, where
from fringeflow.numerics.kernels.smoothing import has_gaps, repeated_gaussian
from fringeflow.numerics.kernels.stencils import (
    Rows,
    column,
    final_image,
    interleaved,
    last_pixel,
    mend_ends,
    rows_round,
    turn,
    turn_count,
)


def density_diffusion(image: Array, speed: Array, iterations: int, k: float, sigma: float) -> Array:
    """`speed` is the time step times (1 - q density). With sigma 0 the edges are those of the image itself."""
    edge_scale = np.float32(0.25 / k**2)
    if not sigma:
        state = interleaved(image, iterations)
        _unguided_sweep(state, interleaved(speed), edge_scale, image.shape[1], has_gaps(image))
        return final_image(state, image.shape)
    state, smooth = _bordered(image), repeated_gaussian(image, sigma)
    spare, guide = np.empty_like(state), np.empty_like(state)
    for _ in range(iterations):
        smooth(state, guide)
        _guided_step(state, guide, speed, edge_scale, spare)
        state, spare = spare, state
    return state[:, 1:-1]


def perona_malik(image: Array, iterations: int, step: float, k: float) -> Array:
    state, spare = _bordered(image), np.empty((image.shape[0], image.shape[1] + 2), np.float32)
    for _ in range(iterations):
        _perona_malik_step(state, np.float32(step), np.float32(1 / k**2), spare)
        state, spare = spare, state
    return state[:, 1:-1]


def _bordered(image: Array) -> Array:
    return np.concatenate([image[:, :1], image, image[:, -1:]], axis=1, dtype=np.float32)


@inline
def _rise(value: float, own: float) -> Any:
    return value - own if value == value else np.float32(0)


@inline
def _derivatives(state: Array, up: int, y: int, down: int, x: int) -> tuple[Any, Any, Any]:
    """At column x + 1: the squared slope (from differences across two pixels), u_NN times that, and the Laplacian."""
    u, right, left, below, above = state[y, x + 1], state[y, x + 2], state[y, x], state[down, x + 1], state[up, x + 1]
    east, west, south, north = _rise(right, u), _rise(left, u), _rise(below, u), _rise(above, u)
    twist, sides = (
        (state[down, x + 2] + state[up, x]) - (state[down, x] + state[up, x + 2]),
        (right + left) + (below + above),
    )
    twist = twist if (twist == twist) & (sides == sides) else np.float32(0)
    dx, dy, u_xx, u_yy = east - west, south - north, east + west, south + north
    return dx * dx + dy * dy, dx * dx * u_xx + dy * dy * u_yy + np.float32(0.5) * dx * dy * twist, u_xx + u_yy


@kernel
def _guided_step(state: Array, guide: Array, speed: Array, edge_scale: float, result: Array) -> None:
    height, width = speed.shape
    one = np.float32(1)
    for y in range(height):
        up, down = max(y - 1, 0), min(y + 1, height - 1)
        for x in range(width):
            slope, bend, laplacian = _derivatives(state, up, y, down, x)
            normal = bend / slope if slope > np.float32(1e-30) else np.float32(0.5) * laplacian
            alpha = one / np.sqrt(one + edge_scale * _derivatives(guide, up, y, down, x)[0])
            result[y, x + 1] = state[y, x + 1] + speed[y, x] * alpha * (laplacian + (alpha * alpha - one) * normal)
        result[y, 0], result[y, width + 1] = result[y, 1], result[y, width]


@loop_kernel
def _unguided_sweep(state: Array, speed: Array, edge_scale: float, width: int, gaps: bool) -> None:
    last = last_pixel(state, width)
    for number in range(turn_count(state, len(speed))):
        top, first, stop = turn(state, len(speed), number)
        for y in range(first, stop):
            rows, out = rows_round(state, len(speed), top, y)
            _unguided_row(rows, out, speed[y], edge_scale, gaps)
            mend_ends(out, last)


@loop_kernel
def _unguided_row(rows: Rows, out: Array, speed: Array, edge_scale: float, gaps: bool) -> None:
    """Here 1 - alpha^2 is proportional to the squared slope, which saves the division by it."""
    left, (above, u, below) = column(rows, 0), column(rows, LANES)
    for x in range(LANES, len(out) - LANES, LANES):
        right = column(rows, x + LANES)
        east, west, south, north = right[1] - u, left[1] - u, below - u, above - u
        twist = (right[2] - right[0]) - (left[2] - left[0])
        if gaps:
            twist = where(known(twist, (east + west) + (south + north)), twist, 0)
            east, west, south, north = known_or(east, 0), known_or(west, 0), known_or(south, 0), known_or(north, 0)
        dx, dy, u_xx, u_yy = east - west, south - north, east + west, south + north
        bend = fma(dx, fma(dx, u_xx, 0.5 * dy * twist), dy * dy * u_yy)
        alpha = 1 / sqrt(fma(edge_scale, fma(dx, dx, dy * dy), 1))
        store(out, x, fma(load(speed, x) * alpha, fma(-edge_scale * alpha * alpha, bend, u_xx + u_yy), u))
        left, (above, u, below) = (above, u, below), right


@inline
def _flux(value: float, own: float, edge_scale: float) -> float:
    rise = _rise(value, own)
    return rise / (np.float32(1) + edge_scale * rise * rise)


@kernel
def _perona_malik_step(state: Array, step: float, edge_scale: float, result: Array) -> None:
    height, width = state.shape[0], state.shape[1] - 2
    for y in range(height):
        above, here, below, out = state[max(y - 1, 0)], state[y], state[min(y + 1, height - 1)], result[y]
        for x in range(width):
            u = here[x + 1]
            sideways = _flux(here[x], u, edge_scale) + _flux(here[x + 2], u, edge_scale)
            out[x + 1] = u + step * (sideways + _flux(above[x + 1], u, edge_scale) + _flux(below[x + 1], u, edge_scale))
        out[0], out[width + 1] = out[1], out[width]
