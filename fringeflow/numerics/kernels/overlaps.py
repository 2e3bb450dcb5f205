"""Overlapping spans that cover an axis evenly."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array


def even_spans(length: int, longest: int, overlap: int) -> list[tuple[int, int]]:
    count = max(1, -(-(length - overlap) // (longest - overlap)))
    cuts = [(length - overlap) * number // count for number in range(count + 1)]
    return [(cuts[number], cuts[number + 1] + overlap) for number in range(count)]


def cross_fade(span: range, length: int, overlap: int) -> Array:
    """The weights along one of those spans. They sum to 1 where spans overlap."""
    fade, rise = np.ones(len(span), np.float32), np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap) ** 2
    if span.start > 0:
        fade[:overlap] = rise
    if span.stop < length:
        fade[-overlap:] = rise[::-1]
    return fade
