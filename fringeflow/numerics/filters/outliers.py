"""Replacing hot pixels and burnt-in text."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, kernel

REACH = 2


def replace_outliers(image: Array, low: float, high: float, brightest: float, fallback: float) -> Array:
    """A pixel outside [low, high] is replaced by the mean of its ordinary neighbours, if it is nearly alone or
    touches the image's brightest value. Otherwise it belongs to something real, and stays.
    """
    if not (np.fmax.reduce(image, None) > high or np.fmin.reduce(image, None) < low):
        return image
    result = image.copy()
    _replace(image, low, high, brightest, fallback, result)
    return result


@kernel
def _replace(image: Array, low: float, high: float, brightest: float, fallback: float, result: Array) -> None:
    height, width = image.shape
    for y in range(height):
        for x in range(width):
            if not (image[y, x] > high or image[y, x] < low):
                continue
            total, ordinary, extreme, is_burnt_in = 0.0, 0, 0, False
            for row in range(max(y - REACH, 0), min(y + REACH + 1, height)):
                for column in range(max(x - REACH, 0), min(x + REACH + 1, width)):
                    value = image[row, column]
                    if low <= value <= high:
                        total, ordinary = total + value, ordinary + 1
                    elif not np.isnan(value):
                        extreme, is_burnt_in = extreme + 1, is_burnt_in or value == brightest
            if extreme <= 4 or is_burnt_in:
                result[y, x] = total / ordinary if ordinary else fallback
