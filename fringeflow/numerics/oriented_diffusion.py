"""Diffusion along a fixed orientation field: u_t = xx u_xx + 2 xy u_xy + yy u_yy + fidelity (r - u).

Central differences and replicated borders. A neighbour without data stands in as the pixel itself. Beside one, the
mixed derivative is left out: its negative weights are stable only in a whole stencil.
"""

from typing import Any

import numpy as np

from fringeflow.numerics.compiling import Array, inline, loop_kernel

_CACHE_BYTES = 2**19
_LEAD = 16


def tensor(orientation: Array, across: Array | float) -> tuple[Array, Array, Array]:
    """xx, yy and xy for unit diffusion along the fringe and `across` across it; isotropic where it is unknown."""
    mean, swing = np.float32(0.5) * (1 + across), np.float32(0.5) * (1 - across)
    cosine, sine = np.cos(2 * orientation), np.sin(2 * orientation)
    if (unknown := np.isnan(cosine)).any():
        cosine[unknown] = sine[unknown] = 0
    cosine *= swing
    return mean + cosine, mean - cosine, swing * sine


def diffuse(
    image: Array, coefficients: tuple[Array, Array, Array], iterations: int, step: float, *,
    reference: Array | None = None, fidelity: float = 0.0, momentum: float = 0.0, divergence: bool = False,
) -> Array:  # fmt: skip
    """u+ = u + momentum (u - u-) + step (diffusion + fidelity (reference - u))"""
    height, width = image.shape
    states, fields = _aligned(2, height, width), _aligned(4, height, width)
    inner = slice(_LEAD, _LEAD + width)
    states[:, :, inner] = image
    for number, (coefficient, scale) in enumerate(zip(coefficients, (step, step, step / 2), strict=True)):
        np.multiply(coefficient, np.float32(scale), out=fields[number, :, inner])
    pull = np.float32(step * fidelity if reference is not None else 0)
    if pull:
        fields[3, :, inner] = reference
    for array in (states, fields):
        array[:, :, _LEAD - 1], array[:, :, _LEAD + width] = array[:, :, _LEAD], array[:, :, _LEAD + width - 1]
    depth = max(2, _CACHE_BYTES // (24 * width))
    if divergence or pull or momentum or np.isnan(image).any():
        _sweep(states, fields, width, iterations, depth, pull, np.float32(momentum), divergence)
    else:
        _plain_sweep(states, fields, width, iterations, depth)
    return states[iterations % 2, :, inner]


def _aligned(count: int, height: int, width: int) -> Array:
    """Rows whose pixel 0, at column _LEAD, starts a cache line; with room for a border pixel at each end."""
    pitch = (width + 2 * _LEAD) // 32 * 32 + 16
    memory = np.empty(count * height * pitch + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + count * height * pitch].reshape(count, height, pitch)


@loop_kernel
def _sweep(
    states: Array,
    fields: Array,
    width: int,
    iterations: int,
    depth: int,
    pull: float,
    momentum: float,
    divergence: bool,
) -> None:
    """A front of `depth` time steps, each one row behind the last, moves down the image and stays in the cache."""
    height = states.shape[1]
    for first in range(0, iterations, depth):
        steps = min(depth, iterations - first)
        for front in range(height + steps - 1):
            for lag in range(max(0, front - height + 1), min(steps, front + 1)):
                y, now = front - lag, (first + lag) % 2
                up, down = max(y - 1, 0), min(y + 1, height - 1)
                above, here, below, out = states[now, up], states[now, y], states[now, down], states[1 - now, y]
                if divergence:
                    _divergence_row(above, here, below, out, fields, up, y, down, width, pull, momentum)
                else:
                    _general_row(above, here, below, out, fields, y, width, pull, momentum)
                out[_LEAD - 1], out[_LEAD + width] = out[_LEAD], out[_LEAD + width - 1]


@loop_kernel
def _plain_sweep(states: Array, fields: Array, width: int, iterations: int, depth: int) -> None:
    """The same front, four rows at a time: the stencil is bound by loads, and neighbouring rows share theirs."""
    height, zero = states.shape[1], np.float32(0)
    for first in range(0, iterations, depth):
        steps = min(depth, iterations - first)
        for front in range(0, height + steps, 4):
            for lag in range(steps):
                top, old, new = front - lag, states[(first + lag) % 2], states[(first + lag + 1) % 2]
                is_inside = 1 <= top < height - 4
                if is_inside:
                    _four_rows(old, new, fields, top, width)
                for y in range(max(top, 0), min(top + 4, height)):
                    if not is_inside:
                        _general_row(
                            old[max(y - 1, 0)],
                            old[y],
                            old[min(y + 1, height - 1)],
                            new[y],
                            fields,
                            y,
                            width,
                            zero,
                            zero,
                        )
                    new[y, _LEAD - 1], new[y, _LEAD + width] = new[y, _LEAD], new[y, _LEAD + width - 1]


@inline
def _or(value: float, own: float) -> float:
    return value if value == value else own


@inline
def _if_whole(mixed: float, sides: float) -> Any:
    return mixed if (mixed == mixed) & (sides == sides) else np.float32(0)


@inline
def _stencil(u: float, sideways: float, upright: float, twist: float, xx: float, yy: float, xy: float) -> float:
    return u + xx * (sideways - (u + u)) + yy * (upright - (u + u)) + xy * twist


@inline
def _three(row: Array, x: int) -> tuple[float, float, float]:
    return row[x - 1], row[x], row[x + 1]


@inline
def _stepped(above: Any, here: Any, below: Any, coefficients: Any, x: int) -> float:
    twist = (below[2] - below[0]) - (above[2] - above[0])
    return _stencil(
        here[1],
        here[2] + here[0],
        above[1] + below[1],
        twist,
        coefficients[0][x],
        coefficients[1][x],
        coefficients[2][x],
    )


@inline
def _coefficients(fields: Array, y: int) -> tuple[Array, Array, Array]:
    return fields[0, y], fields[1, y], fields[2, y]


@loop_kernel
def _four_rows(old: Array, new: Array, fields: Array, y: int, width: int) -> None:
    in0, in1, in2, in3, in4, in5 = old[y - 1], old[y], old[y + 1], old[y + 2], old[y + 3], old[y + 4]
    out1, out2, out3, out4 = new[y], new[y + 1], new[y + 2], new[y + 3]
    k1, k2 = _coefficients(fields, y), _coefficients(fields, y + 1)
    k3, k4 = _coefficients(fields, y + 2), _coefficients(fields, y + 3)
    for k in range(width):
        x = k + _LEAD
        r0, r1, r2, r3, r4, r5 = (
            _three(in0, x),
            _three(in1, x),
            _three(in2, x),
            _three(in3, x),
            _three(in4, x),
            _three(in5, x),
        )
        out1[x], out2[x] = _stepped(r0, r1, r2, k1, x), _stepped(r1, r2, r3, k2, x)
        out3[x], out4[x] = _stepped(r2, r3, r4, k3, x), _stepped(r3, r4, r5, k4, x)


@loop_kernel
def _general_row(
    above: Array, here: Array, below: Array, out: Array, fields: Array, y: int, width: int, pull: float, momentum: float
) -> None:
    xx, yy, xy, reference = fields[0, y], fields[1, y], fields[2, y], fields[3, y]
    for k in range(width):
        x = k + _LEAD
        u = here[x]
        twist = (below[x + 1] - below[x - 1]) - (above[x + 1] - above[x - 1])
        twist = _if_whole(twist, above[x] + below[x] + here[x - 1] + here[x + 1])
        sideways, upright = _or(here[x + 1], u) + _or(here[x - 1], u), _or(above[x], u) + _or(below[x], u)
        target = _or(reference[x], u) if pull else u
        out[x] = (
            _stencil(u, sideways, upright, twist, xx[x], yy[x], xy[x]) + pull * (target - u) + momentum * (u - out[x])
        )


@loop_kernel
def _divergence_row(
    above: Array, here: Array, below: Array, out: Array, fields: Array, up: int, y: int, down: int, width: int,
    pull: float, momentum: float,
) -> None:  # fmt: skip
    xx, reference = fields[0, y], fields[3, y]
    yy_above, yy, yy_below = fields[1, up], fields[1, y], fields[1, down]
    xy_above, xy, xy_below = fields[2, up], fields[2, y], fields[2, down]
    half = np.float32(0.5)
    for k in range(width):
        x = k + _LEAD
        u = here[x]
        flow = (xx[x] + xx[x + 1]) * (_or(here[x + 1], u) - u) + (xx[x] + xx[x - 1]) * (_or(here[x - 1], u) - u)
        flow += (yy[x] + yy_below[x]) * (_or(below[x], u) - u) + (yy[x] + yy_above[x]) * (_or(above[x], u) - u)
        mixed = (xy[x + 1] + xy_below[x]) * (below[x + 1] - u) + (xy[x - 1] + xy_above[x]) * (above[x - 1] - u)
        mixed -= (xy[x + 1] + xy_above[x]) * (above[x + 1] - u) + (xy[x - 1] + xy_below[x]) * (below[x - 1] - u)
        flow += _if_whole(mixed, above[x] + below[x] + here[x - 1] + here[x + 1])
        target = _or(reference[x], u) if pull else u
        out[x] = u + half * flow + pull * (target - u) + momentum * (u - out[x])
