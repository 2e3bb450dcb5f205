"""Sums over the pixels of each label, and order statistics by counting."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, flat, inline, loop_kernel

_CLASSES = 2**16  # of numbers whose upper two bytes are the same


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


def ranked(values: Array, ranks: Sequence[int] | Array) -> Array:
    """`np.sort(values, None)[ranks]` in single precision, for a few ranks from 0, and no NaN.

    Only the classes that hold them are sorted. NumPy's sort and partition are ten times as slow on some processors.
    """
    bits, counts, is_wanted = flat(values).view(np.int32), np.zeros(_CLASSES, np.int32), np.zeros(_CLASSES, bool)
    _count_classes(bits, counts)
    used = np.flatnonzero(counts > 0)
    places = np.searchsorted(np.cumsum(counts[used]), ranks, "right")
    is_wanted[used[places]] = True
    _gather(bits, is_wanted, members := np.empty(counts[is_wanted].sum(), np.int32))
    return np.sort(members.view(np.float32))[ranks - np.cumsum(counts[used] * ~is_wanted[used])[places]]


@inline
def _class_of(bits: int) -> Any:
    """It rises with the number. A negative one's bits count the other way."""
    return np.uint64(((bits >> 16) ^ ((bits >> 31) & 0x7FFF)) + _CLASSES // 2)


@loop_kernel
def _count_classes(bits: Array, counts: Array) -> None:
    for at in range(len(bits)):
        counts[_class_of(bits[at])] += 1


@loop_kernel
def _gather(bits: Array, is_wanted: Array, members: Array) -> None:
    found = 0
    for at in range(len(bits)):
        if is_wanted[_class_of(bits[at])]:
            members[found], found = bits[at], found + 1
