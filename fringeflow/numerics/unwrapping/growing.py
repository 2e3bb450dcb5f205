"""Unwrapping outwards from pixels whose order is known."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from fringeflow.numerics.kernels.angles import CYCLE, wrap
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.unwrapping.flow import arcs, ends
from fringeflow.numerics.unwrapping.quality import quality_map

_LEAST_QUALITY = 1e-3


def grown(wrapped: Array, confidence: Array, known: Array, is_open: Array) -> Array:
    """`known`, an unwrapped phase in radians, with the `wrapped` one continued into the open areas.

    Each open pixel follows the path of best quality to their rim. So where a discontinuity runs through such an area,
    each side takes the order of its own rim. An area without a rim starts from one of its own pixels.
    """
    areas, count = ndimage.label(is_open)
    is_rim = ndimage.binary_dilation(is_open) & ~is_open & np.isfinite(wrapped + known)
    quality, places = quality_map(wrapped, confidence), np.arange(wrapped.size, dtype=np.int32).reshape(wrapped.shape)
    alone = np.setdiff1d(np.arange(1, count + 1), areas[ndimage.binary_dilation(is_rim)])
    starts = [
        *places[is_rim],
        *(places[at] for at in (ndimage.maximum_position(quality, areas, alone) if alone.size else ())),
    ]
    found = []
    for axis in (0, 1):
        use = np.logical_and(*ends(is_open | is_rim, axis)) & np.logical_or(*ends(is_open, axis))
        along = arcs(wrapped, quality, axis)
        found.append([*(each[use] for each in ends(places, axis)), along.costs.min(axis=0)[use], along.cycles[use]])
    first, second, costs, cycles = map(np.concatenate, zip(*found, strict=True))
    lengths, rises = (
        sparse.csr_array((each, (first, second)), (wrapped.size,) * 2)
        for each in (1 / (costs + _LEAST_QUALITY), cycles)
    )
    before = csgraph.dijkstra(lengths, False, starts, return_predecessors=True, min_only=True)[1]
    reached, total = np.flatnonzero(before >= 0), np.zeros(wrapped.size)
    if reached.size:
        total[reached] = (rises - rises.T).tocsr()[before[reached], reached]
    before = np.where(before < 0, places.ravel(), before)
    while (before != before[before]).any():  # doubling the steps back, until each pixel has its start
        total, before = total + total[before], before[before]
    start = (known + wrap(wrapped - known) - wrapped).ravel()[before]
    return np.where(is_open, wrapped + (start + CYCLE * total).reshape(wrapped.shape), known).astype(np.float32)
