"""Logarithms to about the rounding of single precision. Each takes one vectorised pass, on every processor."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, flat, inline, loop_kernel

_ROOT_HALF = np.float32(0.5**0.5).view(np.int32)
_ONE = np.float32(1)


@inline
def _log(value: np.float32) -> np.float32:
    """Of a positive number: its exponent, and the series of 2 artanh((m - 1) / (m + 1)) for the rest."""
    bits = np.float32(value).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF) >> np.int32(23))
    mantissa = np.int32(bits - np.int32(exponent << np.int32(23))).view(np.float32)
    ratio = (mantissa - _ONE) / (mantissa + _ONE)
    square = ratio * ratio
    series = ((np.float32(2 / 7) * square + np.float32(2 / 5)) * square + np.float32(2 / 3)) * square + np.float32(2)
    return series * ratio + np.float32(exponent) * np.float32(0.6931471805599453) if value == value else value


@loop_kernel
def _arcsinh(values: Array, gain: np.float32, result: Array) -> None:
    for at in range(len(values)):
        size = abs(gain * values[at])
        size = np.float32(1e18) if size > np.float32(1e18) else size
        result[at] = np.copysign(_log(size + np.sqrt(size * size + _ONE)), values[at])


@loop_kernel
def _scaled_log(values: Array, least: np.float32, gain: np.float32, offset: np.float32, result: Array) -> None:
    for at in range(len(values)):
        result[at] = gain * _log(values[at] + least) + offset


def arcsinh(values: Array, gain: float = 1) -> Array:
    """arcsinh(gain * values), for a positive gain."""
    result = np.empty(values.shape, np.float32)
    _arcsinh(flat(values), np.float32(gain), result.ravel())
    return result


def scaled_log(values: Array, least: float, gain: float = 1, offset: float = 0) -> Array:
    """gain * log(values + least) + offset. That sum must be positive."""
    result = np.empty(values.shape, np.float32)
    constants = np.array([least, gain, offset], np.float32)
    _scaled_log(flat(values), *constants, result.ravel())
    return result
