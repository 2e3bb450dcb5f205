"""Diffusion along a fixed orientation field: u_t = xx u_xx + 2 xy u_xy + yy u_yy + fidelity (r - u).

Central differences and replicated borders. A neighbour without data stands in as the pixel itself. Beside one, the
mixed derivative is left out: its negative weights are stable only in a whole stencil.
"""

from typing import Any

import numpy as np

from fringeflow.numerics.filters.time_steps import TimeSteps
from fringeflow.numerics.kernels import smoothing
from fringeflow.numerics.kernels.compiling import Array, inline, loop_kernel
from fringeflow.numerics.kernels.lanes import LANES, Lanes, aligned, fma, known, known_or, load, splat, store, where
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

_BINOMIAL = np.array([0.25, 0.5, 0.25], np.float32)


def diffuse(
    image: Array, orientation: Array, across: Array | float, steps: TimeSteps, *,
    reference: Array | None = None, fidelity: float = 0.0, divergence: bool = False,
) -> Array:  # fmt: skip
    """Take these steps of u_t = diffusion + fidelity (reference - u).

    Diffusion is 1 along the fringe and `across` across it; where the orientation is unknown, it is their mean.
    """
    state, step = interleaved(image, steps.number), steps.step
    xx, xy, trace = _tensor(orientation, across, step, bool((steps.gains > 1).any()))
    unused, pull = state[:0], 0.0 if reference is None else step * fidelity
    target = interleaved(reference) if reference is not None and pull else unused
    velocity = aligned(*xx.shape) if steps.momenta.any() else unused
    traces = unused
    if divergence or np.ndim(trace):
        traces = aligned(*xx.shape)
        traces[:], trace = trace, 0
    constants = (np.float32(trace), np.float32(pull), steps.gains, steps.momenta)
    _sweep(state, (xx, xy, traces, target, velocity), constants, image.shape[1], divergence, smoothing.has_gaps(image))
    return final_image(state, image.shape)


def _tensor(
    orientation: Array, across: Array | float, step: float, has_long_steps: bool
) -> tuple[Array, Array, Array | float]:
    """xx, xy / 2 and xx + yy, interleaved and times the step.

    Where the orientation jumps from pixel to pixel the operator is far from symmetric, and long steps would grow.
    So for those it is averaged over 3 x 3 pixels, which leaves a smooth field as it is.
    """
    if isinstance(across, np.ndarray):
        across = interleaved(across)
    spare = np.empty(orientation.shape, np.float32)  # touching fresh memory would cost more than the sines

    def doubled(wave: np.ufunc) -> Array:
        values = smoothing.zero_missing(wave(np.multiply(orientation, 2, out=spare), out=spare))
        return interleaved(smoothing.weighted_mean(values, _BINOMIAL) if has_long_steps else values)

    xx, xy = doubled(np.cos), doubled(np.sin)
    xx *= step / 2 * (1 - across)
    xx += step / 2 * (1 + across)
    xy *= step / 4 * (1 - across)
    return xx, xy, step * (1 + across)


@loop_kernel
def _sweep(
    state: Array, fields: tuple[Array, ...], schedule: tuple[Any, ...], width: int, divergence: bool, has_gaps: bool
) -> None:
    height, last = len(fields[0]), last_pixel(state, width)
    is_plain = not (has_gaps or len(fields[2]) or len(fields[3]) or len(fields[4]))
    for number in range(turn_count(state, height)):
        top, first, stop = turn(state, height, number)
        if first >= stop:
            continue
        step = len(state) - height - top
        constants = (schedule[0], schedule[1] * schedule[2][step], schedule[2][step], schedule[3][step])
        for y in range(first, stop):
            rows, out = rows_round(state, height, top, y)
            if divergence:
                _divergence_row(rows, out, fields, constants, y)
            elif is_plain and constants[2] == 1:  # these two are compiled apart, without the branches
                _directional_row(rows, out, fields, constants, y, False, False, False)
            elif is_plain:
                _directional_row(rows, out, fields, constants, y, False, False, True)
            else:
                _directional_row(rows, out, fields, constants, y, has_gaps, True, constants[2] != 1)
            mend_ends(out, last)


@inline
def _with_pull_and_momentum(
    new: Lanes, u: Lanes, fields: tuple[Array, ...], constants: tuple[float, ...], at: int
) -> Lanes:
    target, velocity = fields[3:]
    _, pull, _, momentum = constants
    if len(target):
        new = fma(pull, known_or(load(target, at), u) - u, new)
    if len(velocity):
        new = fma(momentum, load(velocity, at), new)
        store(velocity, at, new - u)
    return new


@inline
def _directional_row(
    rows: Rows, out: Array, fields: tuple[Array, ...], constants: tuple[float, ...], y: int,
    has_gaps: bool, has_extras: bool, has_gain: bool,
) -> None:  # fmt: skip
    xx, xy, traces = fields[:3]
    trace, start = splat(constants[0]), y * len(out)
    above, left, below = column(rows, 0)
    left_rise = below - above
    above, u, below = column(rows, LANES)
    rise = below - above
    for x in range(LANES, len(out) - LANES, LANES):
        next_above, right, next_below = column(rows, x + LANES)
        right_rise = next_below - next_above
        sideways, upright, twist = left + right, above + below, right_rise - left_rise
        if has_gaps:
            twist = where(known(twist, sideways + upright), twist, 0)
            sideways, upright = known_or(left, u) + known_or(right, u), known_or(above, u) + known_or(below, u)
        if has_extras and len(traces):
            trace = load(traces, start + x)
        new = trace * fma(-2, u, upright) if has_gain else fma(trace, fma(-2, u, upright), u)
        new = fma(load(xy, start + x), twist, fma(load(xx, start + x), sideways - upright, new))
        if has_gain:
            new = fma(constants[2], new, u)
        if has_extras:
            new = _with_pull_and_momentum(new, u, fields, constants, start + x)
        store(out, x, new)
        left, u, above, below, left_rise, rise = u, right, next_above, next_below, rise, right_rise


@loop_kernel
def _divergence_row(rows: Rows, out: Array, fields: tuple[Array, ...], constants: tuple[float, ...], y: int) -> None:
    xx, xy, traces = fields[:3]
    up, down = max(y - 1, 0), min(y + 1, len(xx) - 1)
    left, here = column(rows, 0), column(rows, LANES)
    for x in range(LANES, len(out) - LANES, LANES):
        right, u = column(rows, x + LANES), here[1]
        above, at, below = up * len(out) + x, y * len(out) + x, down * len(out) + x
        own_xx = load(xx, at)
        own_yy = load(traces, at) - own_xx
        flow = (own_xx + load(xx, at + LANES)) * (known_or(right[1], u) - u)
        flow = fma(own_xx + load(xx, at - LANES), known_or(left[1], u) - u, flow)
        flow = fma(own_yy + (load(traces, below) - load(xx, below)), known_or(here[2], u) - u, flow)
        flow = fma(own_yy + (load(traces, above) - load(xx, above)), known_or(here[0], u) - u, flow)
        east, west, north, south = load(xy, at + LANES), load(xy, at - LANES), load(xy, above), load(xy, below)
        falling = fma(east + south, right[2] - u, (west + north) * (left[0] - u))
        mixed = falling - fma(east + north, right[0] - u, (west + south) * (left[2] - u))
        flow = flow + where(known(mixed, (here[0] + here[2]) + (left[1] + right[1])), mixed, 0)
        store(out, x, _with_pull_and_momentum(fma(np.float32(0.5) * constants[2], flow, u), u, fields, constants, at))
        left, here = here, right
