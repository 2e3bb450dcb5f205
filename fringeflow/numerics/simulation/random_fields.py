"""Random numbers keyed on a seed and a pixel's position, so that a tile draws what the whole image would."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array


def _mix(value: Array) -> Array:
    """The finaliser of SplitMix64."""
    value = value + np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


def uniform(seed: int, stream: int, y: Array, x: Array) -> Array:
    """In (0, 1), and independent between seeds, streams and pixels."""
    key = _mix(_mix(np.array([seed], np.uint64)) + np.uint64(stream))
    bits = _mix(_mix(key + y.astype(np.uint64)) ^ _mix(x.astype(np.uint64)))
    return ((bits >> np.uint64(12)) + 0.5) / 2.0**52


def speckle_field(seed: int, stream: int, y: Array, x: Array) -> Array:
    """A complex field with uniform phase, and exponential intensity of mean 1."""
    return np.sqrt(-np.log(uniform(seed, 2 * stream, y, x))) * np.exp(2j * np.pi * uniform(seed, 2 * stream + 1, y, x))
