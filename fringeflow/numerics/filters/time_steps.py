"""The time steps of a diffusion u_t = L u:  u+ = u + gain * step * L u + momentum * (u - u-).

`explicit` is forward Euler. `fast` covers the same time in far fewer steps, by the cycles of Grewenig, Weickert and
Bruhn (2010): n steps cover step * n (n + 1) / 3. For a linear L they are plain steps of varying length. For one that
changes with u they are taken as a recursion with momentum, in which no step overshoots (Hafner et al. 2016).
"""

import math
from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array

_LEAST_CYCLES = 5  # one cycle is a box filter; five are close to a Gaussian
_LONGEST_CYCLE = 7  # steps; at 9, 600 iterations of `soopde` lose up to 0.17 dB
SHARE_OF_LIMIT = 0.9  # at the limit itself, the finest noise would only change its sign


class TimeSteps(NamedTuple):
    step: float
    gains: Array
    momenta: Array

    @classmethod
    def constant(cls, count: int, step: float, momentum: float = 0) -> "TimeSteps":
        return cls(step, np.ones(count, np.float32), np.full(count, momentum, np.float32))

    @property
    def number(self) -> int:
        return len(self.gains)


def time_steps(iterations: int, time_step: float, limit: float, scheme: str, is_linear: bool) -> TimeSteps:
    """`limit` is the longest explicit step that is stable."""
    time, longest = iterations * time_step / SHARE_OF_LIMIT / limit, _LONGEST_CYCLE * (_LONGEST_CYCLE + 1) / 3
    cycles = max(_LEAST_CYCLES, math.ceil(time / longest))
    length = max(math.ceil(math.sqrt(3 * time / cycles + 0.25) - 0.5), 1)
    if scheme == "explicit" or cycles * length >= iterations:
        return TimeSteps.constant(iterations, time_step)
    k = np.arange(length)
    if is_linear:
        k = np.where(k % 2, k // 2, length - 1 - k // 2)  # long and short in turn, or rounding errors would grow
        gains, momenta = 0.5 / np.cos(np.pi * (2 * k + 1) / (4 * length + 2)) ** 2, np.zeros(length)
    else:
        gains = (4 * k + 2) / (2 * k + 3)
        momenta = (gains - 1) * (k > 0)
    step = 3 * iterations * time_step / (cycles * length * (length + 1))
    return TimeSteps(step, *(np.tile(each, cycles).astype(np.float32) for each in (gains, momenta)))
