"""The greatest and least value in a square, as SciPy's filters give them but several times as fast. No NaN."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array


def _extreme(image: Array, side: int, choose: np.ufunc) -> Array:
    """The span that each value stands for doubles in each pass."""
    image = np.pad(image, [(side // 2, (side - 1) // 2)] * 2, "edge")
    for _ in range(2):
        span = 1
        while step := min(span, side - span):
            image, span = choose(image[:-step], image[step:]), span + step
        image = image.T
    return image


def dilation(image: Array, side: int) -> Array:
    return _extreme(image, side, np.maximum)


def erosion(image: Array, side: int) -> Array:
    return _extreme(image, side, np.minimum)


def opening(image: Array, odd_side: int) -> Array:
    return dilation(erosion(image, odd_side), odd_side)


def closing(image: Array, odd_side: int) -> Array:
    return erosion(dilation(image, odd_side), odd_side)
