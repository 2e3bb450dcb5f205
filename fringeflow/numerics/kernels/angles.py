"""Angles modulo 2π."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, loop_kernel

CYCLE = np.float32(2 * np.pi)
# arctan(t) / t as a polynomial in t², from 0 to 1, within 2e-8 (Abramowitz and Stegun 1964, 4.4.49)
_ARCTAN = np.array(
    [
        0.0028662257,
        -0.0161657367,
        0.0429096138,
        -0.0752896400,
        0.1065626393,
        -0.1420889944,
        0.1999355085,
        -0.3333314528,
        1,
    ],
    np.float32,
)


def wrap(phase: Array) -> Array:
    return phase - CYCLE * np.rint(phase / CYCLE)


def arctan2(sine: Array, cosine: Array) -> Array:
    """In single precision. Without AVX-512, NumPy's own takes one pixel at a time, and ten times as long."""
    sine, cosine = (np.ascontiguousarray(each, np.float32) for each in np.broadcast_arrays(sine, cosine))
    angles = np.empty_like(sine)
    _arctan2(sine.ravel(), cosine.ravel(), angles.ravel())
    return angles


def complex_of(real: Array, imaginary: Array) -> Array:
    """In single precision, and without the temporary arrays of real + 1j * imaginary."""
    phasor = np.empty(real.shape, np.complex64)
    phasor.real, phasor.imag = real, imaginary
    return phasor


def angle_of(phasor: Array) -> Array:
    return arctan2(phasor.imag, phasor.real)


@loop_kernel
def _arctan2(sine: Array, cosine: Array, angles: Array) -> None:
    for at in range(len(angles)):
        rise, run = abs(sine[at]), abs(cosine[at])
        is_steep = rise > run
        tangent = (run if is_steep else rise) / (rise if is_steep else run)
        tangent = np.float32(0) if rise + run == 0 else tangent
        series = np.float32(0)
        for term in range(9):
            series = series * (tangent * tangent) + _ARCTAN[term]
        angle = np.float32(np.pi / 2) - series * tangent if is_steep else series * tangent
        angles[at] = np.copysign(np.float32(np.pi) - angle if cosine[at] < 0 else angle, sine[at])
