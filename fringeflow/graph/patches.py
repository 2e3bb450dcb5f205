"""Patches that a node lays out itself, and whose results are summed where they overlap."""

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from fringeflow.graph.region import Region

Layout = Callable[[int], Sequence[tuple[int, int]]]


def patch_spans(layout: Layout, length: int) -> list[tuple[int, int]]:
    spans = [(int(start), int(stop)) for start, stop in layout(length)]
    in_order = all(a < c <= b < d for (a, b), (c, d) in pairwise(spans))
    if not (spans and in_order and spans[0][0] == 0 and spans[-1][1] == length):
        raise ValueError(f"its patches should cover 0 to {length} in order, but they are {spans!r:.200}")
    return spans


def check_planes(result: Any, planes: int, shape: tuple[int, int]) -> None:
    if np.shape(result) != (planes, *shape):
        raise ValueError(f"it returned shape {np.shape(result)} for a patch, but should return {(planes, *shape)}")


def sum_patches(
    function: Callable[[tuple[slice, slice], Region], Any], region: Region, layout: Layout, planes: int
) -> Any:
    """Over the patches that touch the kept part. `function` gets each one's place in the arrays, and in the image."""
    touching = (
        [span for span in patch_spans(layout, length) if span[0] < kept.stop and span[1] > kept.start]
        for length, kept in zip(region.image_shape, map(region.kept, (0, 1)), strict=True)
    )
    sums, (y, x) = np.zeros((planes, *region.shape), np.float32), region.origin
    for (top, bottom), (left, right) in product(*touching):
        window = slice(top - y, bottom - y), slice(left - x, right - x)
        alone = Region.whole((bottom - top, right - left))
        result = function(window, Region((top, left), alone.shape, region.image_shape, alone.keep))
        check_planes(result, planes, alone.shape)
        sums[(..., *window)] += np.asarray(result, np.float32)
    return sums
