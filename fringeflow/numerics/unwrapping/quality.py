"""How far each pixel of a phase can be followed in unwrapping."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, flat, kernel, loop_kernel
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius

_KINK = 6.0  # times the usual variance of the slope, which halves the quality
_LEAST_KINK = 3e-4  # squared radians a pixel: that of a step of 0.05 rad, which no filter keeps
_USUAL_SIGMA = 12.0  # pixels over which the usual variance is taken: far wider than a faint crack is smeared
ARC_HALO = gaussian_radius(_USUAL_SIGMA) + 3


def quality_map(phase: Array, confidence: Array) -> Array:
    """From 0 to 1: high where the phase is sure, and its derivative's variance is no more than it is nearby."""
    phase, variance = np.ascontiguousarray(phase, np.float32), np.zeros(phase.shape, np.float32)
    cosine, sine = np.cos(phase), np.sin(phase)
    for down in (1, 0):
        _add_slope_variance(cosine, sine, down, variance)
    usual = gaussian(np.log(np.add(variance, np.float32(_LEAST_KINK), out=sine), out=sine), _USUAL_SIGMA)
    _quality(phase.ravel(), flat(confidence), np.exp(usual, out=usual).ravel(), np.float32(_KINK), variance.ravel())
    return variance


@kernel
def _add_slope_variance(cosine: Array, sine: Array, down: int, variance: Array) -> None:
    """The circular variance of each 3 x 3 arcs, down or across, half to either end. An arc without data is level."""
    across, zero, one = 1 - down, np.float32(0), np.float32(1)
    height, width = len(cosine) - down, cosine.shape[1] - across
    real, imaginary = np.empty(width + 2, np.float32), np.empty(width + 2, np.float32)
    spread = np.empty(width, np.float32)
    for y in range(height if width else 0):
        real[:] = imaginary[:] = 0
        for row in (max(y - 1, 0), y, min(y + 1, height - 1)):
            for x in range(width):
                c, s, end, at = cosine[row, x], sine[row, x], np.uint64(x + across), np.uint64(x + 1)
                along = cosine[row + down, end] * c + sine[row + down, end] * s
                real[at] += along if along == along else one
                imaginary[at] += sine[row + down, end] * c - cosine[row + down, end] * s if along == along else zero
        real[0], real[-1], imaginary[0], imaginary[-1] = real[1], real[-2], imaginary[1], imaginary[-2]
        for x in range(width):
            at, end = np.uint64(x + 1), np.uint64(x + 2)
            c, s = real[x] + real[at] + real[end], imaginary[x] + imaginary[at] + imaginary[end]
            spread[x] = max(one - (c * c + s * s) * np.float32(1 / 81), zero) * np.float32(0.5)
            variance[y, x] += spread[x]
        for x in range(width):
            variance[y + down, np.uint64(x + across)] += spread[x]


@loop_kernel
def _quality(phase: Array, confidence: Array, usual: Array, kink: np.float32, variance: Array) -> None:
    """Overwrites the variance."""
    zero, one = np.float32(0), np.float32(1)
    for at in range(len(phase)):
        sure = min(confidence[at], one) if confidence[at] > zero and phase[at] == phase[at] else zero
        variance[at] = sure * sure / (one + variance[at] / (kink * usual[at]))
