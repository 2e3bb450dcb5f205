"""The decorrelated strip along a part's edge. An instrument's own filter turns its noise into blobs like flaws."""

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.extremes import closing
from fringeflow.numerics.kernels.smoothing import binned

_BIN = 4  # pixels
_DEEPEST = 8  # bins; so a flaw that is taken for such a strip keeps the rest of itself
_SEGMENT = 64  # bins along the edge. A small flaw fills under half of one, and so does not move its median
_ROUGHER = 3.0  # times the part's median roughness
_RAGGED = 3  # bins by which the blobs reach past the strip's usual depth


def _roughness(means: Array) -> Array:
    """The greater third difference, which bending does not raise; NaN where neither is known."""
    along = [np.abs(np.diff(means, 3, axis=axis)) for axis in (0, 1)]
    down, across = np.pad(along[0], ((1, 2), (0, 0)), "edge"), np.pad(along[1], ((0, 0), (1, 2)), "edge")
    return np.fmax(down, across)


def noisy_rim(phase: Array, is_reliable: Array) -> Array:
    """True along those lengths of the edge on most of which the unwrapped `phase` is far rougher than inside."""
    count = binned(is_reliable, _BIN)
    if min(count.shape) < 4 * _DEEPEST:
        return np.zeros(phase.shape, bool)
    roughness = _roughness(np.where(count == _BIN**2, binned(np.where(is_reliable, phase, 0), _BIN), np.nan))
    if np.isnan(roughness).all():
        return np.zeros(phase.shape, bool)
    usual = np.nanmedian(roughness)
    depth, nearest = ndimage.distance_transform_edt(
        np.pad(ndimage.binary_fill_holes(count > 0), 1), return_indices=True
    )
    down, across = (nearest - np.indices(depth.shape))[:, 1:-1, 1:-1]
    depth = np.rint(depth[1:-1, 1:-1]).astype(int)
    facing = np.rint(np.arctan2(down, across) / (np.pi / 2)).astype(int) % 4
    y, x = (at * max(round(n / _SEGMENT), 1) // n for at, n in zip(np.indices(depth.shape), depth.shape, strict=True))
    segments, near = (y * (x.max() + 1) + x) * 4 + facing, (depth > 0) & (depth <= _DEEPEST)
    # For each segment and depth: its bins, and those that are rough.
    places, size = (segments * _DEEPEST + depth - 1)[near], (segments.max() + 1) * _DEEPEST
    known, rough = (
        np.bincount(places, each[near], size).reshape(-1, _DEEPEST)
        for each in (np.isfinite(roughness), roughness > _ROUGHER * usual)
    )
    is_noisy = (known >= _SEGMENT / 4) & (rough > known / 2)
    depths = np.max(is_noisy * np.arange(1, _DEEPEST + 1), axis=1)
    # One cause made the strip all along a side, so its noisy segments are all taken as deep as the deepest.
    by_side = [depths[side::4].max(initial=0) for side in range(4)]
    deepest = ((depths > 0) * np.resize(by_side, len(depths)))[segments]
    is_rim = ((deepest > 0) & (depth <= deepest + _RAGGED)).astype(np.float32)
    is_rim = closing(is_rim, 2 * _RAGGED - 1) > 0  # round a notch, the bins face all ways
    return is_rim.repeat(_BIN, 0).repeat(_BIN, 1)[: phase.shape[0], : phase.shape[1]]
