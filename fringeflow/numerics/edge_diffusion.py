"""Diffusion that slows at edges: Perona and Malik (1990), and Eq. 17 of Zhang et al. (2009).

Central differences and replicated borders. A neighbour without data stands in as the pixel itself. Beside one, the
mixed derivative is left out: its negative weights are stable only in a whole stencil.
"""

from typing import Any

import numpy as np

from fringeflow.numerics.compiling import Array, inline, kernel
from fringeflow.numerics.smoothing import gaussian


def density_diffusion(image: Array, speed: Array, iterations: int, k: float, sigma: float) -> Array:
    """`speed` is the time step times (1 - q density). With sigma 0 the edges are those of the image itself."""
    state, spare = _bordered(image), np.empty((image.shape[0], image.shape[1] + 2), np.float32)
    for _ in range(iterations):
        guide = _bordered(gaussian(state[:, 1:-1], sigma)) if sigma else state
        _density_step(state, guide, speed, np.float32(0.25 / k**2), spare)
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


@kernel
def _density_step(state: Array, guide: Array, speed: Array, edge_scale: float, result: Array) -> None:
    height, width = speed.shape
    one, half = np.float32(1), np.float32(0.5)
    for y in range(height):
        up, down = max(y - 1, 0), min(y + 1, height - 1)
        above, here, below, out, pace = state[up], state[y], state[down], result[y], speed[y]
        guide_above, guide_here, guide_below = guide[up], guide[y], guide[down]
        for x in range(width):
            u, v = here[x + 1], guide_here[x + 1]
            east, west = _rise(here[x + 2], u), _rise(here[x], u)
            south, north = _rise(below[x + 1], u), _rise(above[x + 1], u)
            twist = (below[x + 2] + above[x]) - (below[x] + above[x + 2])
            sides = here[x] + here[x + 2] + above[x + 1] + below[x + 1]
            twist = twist if (twist == twist) & (sides == sides) else np.float32(0)
            dx, dy, u_xx, u_yy = east - west, south - north, east + west, south + north
            slope = dx * dx + dy * dy
            normal = (dx * dx * u_xx + dy * dy * u_yy + half * dx * dy * twist) / slope
            normal = normal if slope > np.float32(1e-30) else half * (u_xx + u_yy)
            v_x = _rise(guide_here[x + 2], v) - _rise(guide_here[x], v)
            v_y = _rise(guide_below[x + 1], v) - _rise(guide_above[x + 1], v)
            alpha = one / np.sqrt(one + edge_scale * (v_x * v_x + v_y * v_y))
            out[x + 1] = u + pace[x] * alpha * (u_xx + u_yy + (alpha * alpha - one) * normal)
        out[0], out[width + 1] = out[1], out[width]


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
