"""Choosing between two estimates of the same fringes by their errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.resampling import upsampled
from fringeflow.numerics.kernels.smoothing import binned, gaussian

_BINS_A_SIGMA = 2.5  # wide means are taken on bins, for speed


class Comparison(NamedTuple):
    sigma: float  # pixels over which two estimates are compared
    slack: float  # a mean square over so few pixels often comes to this many times its expectation


def smoothstep(values: Any, low: float, high: float) -> Array:
    """0 below `low`, 1 above `high`, and smooth between."""
    rise = np.clip((values - low) / (high - low), 0, 1)
    return rise * rise * (3 - 2 * rise)


def probability(logit: Array) -> Array:
    return (1 + np.tanh(logit / 2)) / 2


def confidence_of(variance: Array) -> Array:
    """About the probability that a phase of this variance, in rad², is within a radian."""
    return 1 - np.exp(-np.minimum(1 / (2 * variance + np.float32(1e-9)), 30))


def weight_of_smoother(
    difference: Array,
    excess_variance: Array,
    weight: Array,
    comparisons: Sequence[Comparison],
    gross: float,
) -> Array:
    """The blend weight, from 0 to 1, of an estimate that has less noise than another but may have lost detail.

    Its noise is part of the other's. So their mean square `difference` is the other's `excess_variance` plus the square
    of what was smoothed away, and the best weight is the first term's part of that sum. Both are local means, to which
    pixels count by `weight`; the least weight over the `comparisons` is taken. Estimates that are over `gross` apart
    show other fringes, however unsure either is.
    """
    least, terms = np.ones_like(difference), (weight * difference**2, weight * excess_variance, weight)
    for sigma, slack in comparisons:
        side = max(1, int(sigma / _BINS_A_SIGMA))
        found, excess, total = (gaussian(binned(each, side) if side > 1 else each, sigma / side) for each in terms)
        share = np.minimum(np.clip(slack * excess, 0, gross**2 * total) / (found + np.float32(1e-9 * side**2)), 1)
        np.minimum(least, upsampled(share, side, least.shape) if side > 1 else share, out=least)
    return least**2
