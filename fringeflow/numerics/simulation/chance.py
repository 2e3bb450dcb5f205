"""Random choices, and smooth random fields, for scenes that are drawn whole."""

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian

Shape = tuple[int, int]
Option = TypeVar("Option")


class Chance:
    """A random generator whose numbers are Python floats, so that float32 arrays stay float32."""

    def __init__(self, *seed: int, trouble: float = 1) -> None:
        self.generator, self.trouble = np.random.default_rng(seed), trouble

    def happens(self, probability: float) -> bool:
        return bool(self.generator.random() < probability)

    def goes_wrong(self, probability: float) -> bool:
        """Faults of a set-up come together: a tidy one has few of any kind."""
        return self.happens(self.trouble * probability)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * float(self.generator.random())

    def scale(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def count(self, low: int, high: int) -> int:
        return int(self.generator.integers(low, high + 1))

    def normal(self) -> float:
        return float(self.generator.standard_normal())

    def angle(self) -> float:
        return self.between(0, 2 * math.pi)

    def sign(self) -> int:
        return 1 if self.happens(0.5) else -1

    def pick(self, odds: Mapping[Option, float]) -> Option:
        totals = np.cumsum(list(odds.values()))
        return list(odds)[int(np.searchsorted(totals, self.between(0, totals[-1])))]

    def extent(self, shape: Shape) -> float:
        """The size in pixels of a scene, of which a small frame shows only a piece."""
        return max(self.scale(130, 700), math.sqrt(shape[0] * shape[1]) * self.scale(0.6, 1.2))

    def white(self, shape: tuple[int, ...]) -> Array:
        return self.generator.standard_normal(shape, np.float32)

    def flat(self, shape: tuple[int, ...]) -> Array:
        return self.generator.random(shape, np.float32)

    def smooth(self, shape: Shape, length: float) -> Array:
        """A Gaussian field of unit variance: white noise blurred with a sigma of `length` pixels."""
        if length < 4:
            field = gaussian(self.white(shape), length)
            return field / (field.std() + np.float32(1e-9))
        rows, columns = (self._bells(pixels, length) for pixels in shape)
        return rows @ self.white((rows.shape[1], columns.shape[1])) @ columns.T

    def rough(self, shape: Shape, finest: float, coarsest: float, exponent: float) -> Array:
        """A fractal field of unit variance, whose octaves grow as their length to the power `exponent`."""
        lengths = np.geomspace(finest, coarsest, max(2, round(math.log2(coarsest / finest) / 1.3) + 1))
        weights = lengths**exponent / np.linalg.norm(lengths**exponent)
        return np.sum([float(w) * self.smooth(shape, float(n)) for w, n in zip(weights, lengths, strict=True)], axis=0)

    def axes(self, shape: Shape, margin: float = 0.0) -> tuple[Array, Array]:
        """Pixel coordinates turned at random about a random point, which may lie `margin` frames outside."""
        y, x = (np.arange(n, dtype=np.float32) - n * self.between(-margin, 1 + margin) for n in shape)
        turn = self.angle()
        cosine, sine = math.cos(turn), math.sin(turn)
        return cosine * x + sine * y[:, None], cosine * y[:, None] - sine * x

    def _bells(self, pixels: int, length: float) -> Array:
        centres = np.arange(-3 - self.between(0, 1), pixels / length + 3)
        bells = np.exp(-np.minimum((np.arange(pixels)[:, None] / length - centres) ** 2 / 2, 25))
        return (bells / np.linalg.norm(bells, axis=1, keepdims=True)).astype(np.float32)


def decay(exponent: Array) -> Array:
    """exp(-exponent), kept clear of the subnormal numbers that slow a processor down."""
    return np.exp(-np.minimum(exponent, 25))
