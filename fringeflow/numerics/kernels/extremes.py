"""The greatest and least value in a square, as SciPy's filters give them but several times as fast. No NaN."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, kernel, loop_kernel


def _extreme(image: Array, side: int, sign: int) -> Array:
    result = np.empty(image.shape, np.float32)
    _greatest(np.ascontiguousarray(image, np.float32), side, np.float32(sign), result)
    return result.astype(image.dtype, copy=False)


@loop_kernel
def _greater(first: Array, second: Array, sign: np.float32, into: Array) -> None:
    """`second` has yet to be given its sign."""
    for x in range(len(into)):
        into[x] = first[x] if first[x] > sign * second[x] else sign * second[x]


@kernel
def _greatest(image: Array, side: int, sign: np.float32, result: Array) -> None:
    """Of `sign` times the image. Downwards by van Herk's (1992) method; across, the span doubles in each pass."""
    (height, width), before, one = image.shape, side // 2, np.float32(1)
    upper, lower = np.empty((side + 1, width), np.float32), np.empty((side + 1, width), np.float32)
    line, other = np.empty(width + side - 1, np.float32), np.empty(width + side - 1, np.float32)
    upper[side] = lower[0] = -np.inf
    for top in range(0, height, side):
        for k in range(side):
            _greater(
                upper[side - k], image[min(max(top + side - 1 - k - before, 0), height - 1)], sign, upper[side - k - 1]
            )
            _greater(lower[k], image[min(top + side + k - before, height - 1)], sign, lower[k + 1])
        for k in range(min(side, height - top)):
            _greater(upper[k], lower[k], one, line[before : before + width])
            line[:before], line[before + width :], span = line[before], line[before + width - 1], 1
            while span < side:
                step = min(span, side - span)
                _greater(line, line[step:], one, other[:-step])
                line, other, span = other, line, span + step
            for x in range(width):
                result[top + k, x] = sign * line[x]


def dilation(image: Array, side: int) -> Array:
    return _extreme(image, side, 1)


def erosion(image: Array, side: int) -> Array:
    return _extreme(image, side, -1)


def opening(image: Array, odd_side: int) -> Array:
    return dilation(erosion(image, odd_side), odd_side)


def closing(image: Array, odd_side: int) -> Array:
    return erosion(dilation(image, odd_side), odd_side)
