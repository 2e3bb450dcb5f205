"""Choosing between two estimates of the same fringes by their errors."""

from typing import Any

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian

_NEAR = 5.0  # pixels over which two estimates are compared: about the radius of the smallest flaw that shows
_SLACK = 3.5  # a mean square over so few pixels often comes to this many times its expectation
_GROSS = 0.55  # of the amplitude; estimates further apart show other fringes, however unsure either is


def ramp(values: Any, low: float, high: float) -> Array:
    """0 below `low`, 1 above `high`, and smooth between."""
    share = np.clip((values - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def probability(logit: Array) -> Array:
    return (1 + np.tanh(logit / 2)) / 2


def share_of_smoother(difference: Array, excess_variance: Array, weight: Array) -> Array:
    """The share, from 0 to 1, of an estimate that has less noise than another but may have smoothed something away.

    Its noise is part of the other's. So their mean square difference is the other's excess variance plus the square
    of what was smoothed away, and the best share is the first term's part of that sum. Both are local means, to which
    pixels count by `weight`.
    """
    found, excess, total = (gaussian(weight * each, _NEAR) for each in (difference**2, excess_variance, 1))
    expected = np.minimum(_SLACK * excess, _GROSS**2 * total)
    return np.clip(expected / (found + np.float32(1e-7)), 0, 1) ** 2
