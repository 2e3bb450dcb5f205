"""Choosing between two estimates of the same fringes by their errors."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian

_NEAR = 5.0  # pixels over which two estimates are compared: about the radius of the smallest flaw that shows
_SLACK = 2.5  # a mean square over so few pixels often comes to this many times its expectation


def share_of_smoother(smooth: Array, smooth_variance: Array, detailed: Array, detailed_variance: Array) -> Array:
    """The weight, from 0 to 1, of an estimate that has less noise but may have smoothed something away.

    The smooth one's noise is part of the detailed one's. So their mean square difference is the difference of their
    variances, plus the square of what the smooth one lost; the best weight is the first term's share of that sum.
    """
    smooth_variance, detailed_variance = gaussian(smooth_variance, _NEAR), gaussian(detailed_variance, _NEAR)
    difference = gaussian((smooth - detailed) ** 2, _NEAR) + np.float32(1e-6)
    return np.clip(_SLACK * (detailed_variance - smooth_variance) / difference, 0, 1) ** 2
