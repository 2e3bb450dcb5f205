"""Faults that hide the fringes in one place, so that what lies there, or beyond, must not be trusted."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.simulation.chance import Chance, Shape, decay


def _across_band(chance: Chance, shape: Shape) -> Array:
    """The signed distance in pixels from a gently bent line."""
    u, v = chance.axes(shape, -0.1)
    return v + chance.happens(0.5) * 0.3 * chance.normal() * u * u / max(shape)


def _patch(chance: Chance, shape: Shape, band_share: float) -> Array:
    """From 0 to 1: a spot, or a band right across the frame."""
    if chance.happens(band_share):
        squared = (_across_band(chance, shape) / (max(shape) * chance.scale(0.015, 0.1))) ** 2
    else:
        radius = max(shape) * chance.scale(0.03, 0.22)
        u, v = (axis / (radius * chance.scale(0.7, 1.4)) for axis in chance.axes(shape, -0.1))
        squared = u * u + v * v
    return decay(np.minimum(squared, 100) ** chance.scale(0.8, 3))


def decorrelation(chance: Chance, shape: Shape) -> Array:
    """A factor on the correlation, where the surface has yielded, dried or tilted."""
    return 1 - np.minimum(chance.between(0.8, 1.5) * _patch(chance, shape, 0.5), 1)


def glare(chance: Chance, shape: Shape) -> Array:
    """A specular reflection, in units of the camera's full scale."""
    return chance.scale(0.4, 5) * _patch(chance, shape, 0.15)


def slip_band(chance: Chance, shape: Shape) -> Array:
    """A narrow band across which the phase rises by up to several cycles, so that its fringes may be unresolved."""
    width = chance.scale(1.5, 12)
    height = width * chance.scale(0.3, 2.5) * (1 + 0.2 * chance.smooth(shape, max(shape) / 3))
    return height * np.tanh(_across_band(chance, shape) / width)
