"""Banded positive definite systems. SciPy's `solveh_banded` holds the GIL, so its LAPACK routine is called directly."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numba.extending import get_cython_function_address

from fringeflow.numerics.kernels.compiling import Array


@cache
def _dpbsv() -> Callable[..., None]:
    address = get_cython_function_address("scipy.linalg.cython_lapack", "dpbsv")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 9)(address)


def solve_banded(band: Array, right_side: Array) -> Array:
    """band[n, k] is the symmetric matrix's entry (n + k, n). It may be overwritten."""
    band, solution = np.ascontiguousarray(band, np.float64), np.array(right_side, np.float64).reshape(len(band))
    size, diagonals, width, one, failure = (
        np.array(value, np.intc) for value in (len(band), band.shape[1] - 1, band.shape[1], 1, 0)
    )
    arguments = (np.array(b"L"), size, diagonals, one, band, width, solution, size, failure)
    _dpbsv()(*(argument.ctypes.data for argument in arguments))
    if failure:
        raise np.linalg.LinAlgError(f"the banded matrix is not positive definite (LAPACK status {failure})")
    return solution
