"""Positive definite systems, banded and full. SciPy's wrappers hold the GIL, so its LAPACK is called directly."""

import ctypes
from collections.abc import Callable
from functools import cache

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
