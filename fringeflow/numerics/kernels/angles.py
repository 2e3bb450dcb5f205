"""Angles modulo 2π."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array

CYCLE = np.float32(2 * np.pi)


def wrap(phase: Array) -> Array:
    return phase - CYCLE * np.rint(phase / CYCLE)
