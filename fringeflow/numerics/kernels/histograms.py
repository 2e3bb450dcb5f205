"""Sums of two maps over the pixels of each label."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, flat, loop_kernel


def sums_by_label(labels: Array, count: int, first: Array, second: Array) -> Array:
    """`np.bincount` of each, with no copy in double precision. Labels are bytes."""
    _add_by_label(labels.ravel(), flat(first), flat(second), sums := np.zeros((4, count, 2)))
    return sums.sum(axis=0).T


@loop_kernel
def _add_by_label(labels: Array, first: Array, second: Array, sums: Array) -> None:
    """Into four sets of sums in turn: neighbours share a label, and would wait for each other."""
    for at in range(len(labels)):
        sums[at & 3, labels[at], 0] += first[at]
        sums[at & 3, labels[at], 1] += second[at]
