"""Positive definite systems, banded and full. SciPy's wrappers hold the GIL, so its LAPACK is called directly."""

import ctypes
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from numba.extending import get_cython_function_address

from fringeflow.numerics.kernels.compiling import Array


@cache
def _routine(name: str, count: int) -> Callable[..., None]:
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(address)


def _on_lower_triangle(name: str, *given: Array | int) -> None:
    failure = np.array(0, np.intc)
    arguments = [
        np.array(b"L"),
        *(np.array(each, np.intc) if isinstance(each, int) else each for each in given),
        failure,
    ]
    _routine(name, len(arguments))(*(argument.ctypes.data for argument in arguments))
    if failure:
        raise np.linalg.LinAlgError(f"the matrix is not positive definite (LAPACK status {failure})")


def solve_banded(band: Array, right_side: Array) -> Array:
    """band[n, k] is the symmetric matrix's entry (n + k, n). It may be overwritten. Several right sides are rows."""
    band, solution = np.ascontiguousarray(band, np.float64), np.array(right_side, np.float64, order="C")
    size, width = band.shape
    _on_lower_triangle("dpbsv", size, width - 1, solution.size // size, band, width, solution, size)
    return solution


def positive_inverse(matrix: Array) -> Array:
    """By Cholesky's factors, unless rounding has left the matrix short of positive."""
    inverse = np.array(matrix, np.float64, order="C")
    try:
        for name in ("dpotrf", "dpotri"):
            _on_lower_triangle(name, len(inverse), inverse, len(inverse))
    except np.linalg.LinAlgError:
        return np.linalg.inv(matrix)
    return np.where(np.tri(len(inverse), dtype=bool), inverse.T, inverse)


def solve_and_invert(matrix: Array, width: int, right_sides: Array) -> tuple[Array, Array]:
    """For a full array that is 0 beyond `width` from its diagonal: the solutions, as columns, and the inverse.

    Only the inverse's band is sure to be filled in. Squares of that width are eliminated one by one, and then taken
    back in (Takahashi et al. 1973), so the time grows with the matrix's side and not with its cube.
    """
    squares = [slice(start, start + width) for start in range(0, len(matrix), width)]
    solved, inverse, steps = np.array(right_sides, np.float64), np.zeros(matrix.shape), []
    pivot = positive_inverse(matrix[:width, :width])
    for this, following in pairwise(squares):
        steps.append((this, following, pivot, factor := pivot @ matrix[this, following]))
        solved[following] -= factor.T @ solved[this]
        pivot = positive_inverse(matrix[following, following] - matrix[following, this] @ factor)
    last = squares[-1]
    solved[last], inverse[last, last] = pivot @ solved[last], pivot
    for this, following, pivot, factor in reversed(steps):
        solved[this] = pivot @ solved[this] - factor @ solved[following]
        inverse[this, following] = beside = -factor @ inverse[following, following]
        inverse[following, this], inverse[this, this] = beside.T, pivot - beside @ factor.T
    return solved, inverse
