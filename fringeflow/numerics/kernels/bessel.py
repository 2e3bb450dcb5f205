"""Time-averaged fringes are counted like any others, by a phase that is 0 on nodal lines and gains pi from each
extreme of J0 to its next zero.
"""

from functools import cache

import numpy as np

from fringeflow.numerics.kernels.compiling import Array

_ORDERS = 200


@cache
def bessel_table() -> tuple[Array, Array, Array]:
    """That phase, the argument of J0 there, and J0."""
    from scipy.interpolate import PchipInterpolator
    from scipy.special import j0, jn_zeros

    extremes = np.sort([0, *jn_zeros(0, _ORDERS), *jn_zeros(1, _ORDERS)])
    counted = np.arange(0, 2 * _ORDERS * np.pi, np.pi / 32)
    arguments = PchipInterpolator(np.pi * np.arange(len(extremes)), extremes)(counted)
    return counted, arguments, j0(arguments)
