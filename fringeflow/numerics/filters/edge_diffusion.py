"""Diffusion that slows at edges: Perona and Malik (1990), and Eq. 17 of Zhang et al. (2009).

Central differences and replicated borders. A neighbour without data stands in as the pixel itself. Beside one, the
mixed derivative is left out: its negative weights are stable only in a whole stencil.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fringeflow.numerics.filters.time_steps import TimeSteps
from fringeflow.numerics.kernels.compiling import Array, inline, kernel, loop_kernel
from fringeflow.numerics.kernels.lanes import LANES, aligned, fma, known, known_or, load, sqrt, store, where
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


def density_diffusion(image: Array, speed: Array, steps: TimeSteps, k: float, sigma: float) -> Array:
    """`speed` is 1 - q density. With sigma 0 the edges are those of the image itself."""
    edge_scale, speed = np.float32(0.25 / k**2), steps.step * speed
    if not sigma:
        state, speeds = interleaved(image, steps.number), interleaved(speed)
        schedule = (aligned(*speeds.shape) if steps.momenta.any() else state[:0], steps.gains, steps.momenta)
        _unguided_sweep(state, speeds, edge_scale, schedule, image.shape[1], has_gaps(image))
        return final_image(state, image.shape)
    smooth, guide = repeated_gaussian(image, sigma), _bordered(image)

    def step(state: Array, result: Array) -> None:
        smooth(state, guide)
        _guided_step(state, guide, speed, edge_scale, result)

    return _stepped(image, steps, step)


def perona_malik(image: Array, steps: TimeSteps, k: float) -> Array:
    time_step, edge_scale = np.float32(steps.step), np.float32(1 / k**2)
    return _stepped(image, steps, lambda state, result: _perona_malik_step(state, time_step, edge_scale, result))


def _stepped(image: Array, steps: TimeSteps, step: Callable[[Array, Array], None]) -> Array:
    state = _bordered(image)
    spare, velocity = np.empty_like(state), np.zeros_like(state) if steps.momenta.any() else None
    for gain, momentum in zip(steps.gains, steps.momenta, strict=True):
        step(state, spare)
        if velocity is not None:
            _add_momentum(spare.ravel(), state.ravel(), velocity.ravel(), gain, momentum)
        state, spare = spare, state
    return state[:, 1:-1]


@kernel
def _add_momentum(stepped: Array, state: Array, velocity: Array, gain: float, momentum: float) -> None:
    for at in range(len(state)):
        velocity[at] = gain * (stepped[at] - state[at]) + momentum * velocity[at]
        stepped[at] = state[at] + velocity[at]


def _bordered(image: Array) -> Array:
    return np.ascontiguousarray(np.concatenate([image[:, :1], image, image[:, -1:]], axis=1, dtype=np.float32))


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
def _unguided_sweep(
    state: Array, speed: Array, edge_scale: float, schedule: tuple[Array, ...], width: int, gaps: bool
) -> None:
    last, (velocity, gains, momenta) = last_pixel(state, width), schedule
    for number in range(turn_count(state, len(speed))):
        top, first, stop = turn(state, len(speed), number)
        for y in range(first, stop):
            rows, out = rows_round(state, len(speed), top, y)
            step = len(state) - len(speed) - top
            _unguided_row(rows, out, speed[y], edge_scale, gaps, velocity, gains[step], momenta[step], y)
            mend_ends(out, last)


@loop_kernel
def _unguided_row(
    rows: Rows,
    out: Array,
    speed: Array,
    edge_scale: float,
    gaps: bool,
    velocity: Array,
    gain: float,
    momentum: float,
    y: int,
) -> None:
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
        new = fma(load(speed, x) * alpha, fma(-edge_scale * alpha * alpha, bend, u_xx + u_yy), u)
        if len(velocity):
            change = fma(momentum, load(velocity, y * len(out) + x), gain * (new - u))
            store(velocity, y * len(out) + x, change)
            new = u + change
        store(out, x, new)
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
