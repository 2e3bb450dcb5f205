"""Imaging a speckle field through a round pupil."""

import math

import numpy as np
import scipy.fft

from fringeflow.numerics.kernels.compiling import Array


def pupil_reach(grain: float) -> int:
    return math.ceil(8 * grain) if grain > 1 else 0


def through_pupil(field: Array, grain: float) -> Array:
    """Keep the frequencies below 1 / (2 grain), at the same mean intensity. The result is smaller by the reach."""
    from scipy.special import j1

    reach = pupil_reach(grain)
    if not reach:
        return field
    radius = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) + 1e-9
    spread = j1(np.pi * radius / grain) / radius * np.cos(np.pi / 2 * np.minimum(radius / reach, 1) ** 4)
    shape = [scipy.fft.next_fast_len(length) for length in field.shape]
    product = scipy.fft.fft2(field, shape) * scipy.fft.fft2(spread / np.linalg.norm(spread), shape)
    return scipy.fft.ifft2(product)[2 * reach : field.shape[0], 2 * reach : field.shape[1]]
