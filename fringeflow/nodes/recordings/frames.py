"""Looking across the frames of a series."""

from typing import Annotated

import numpy as np
from pydantic import Field

from fringeflow import AnyMap, Image, node
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import has_gaps

Radius = Annotated[int, Field(ge=0, le=500, description="Frames taken on either side.")]


@node(frame=lambda number: number, bytes_per_pixel=8, units="same")
def pick_frame(
    image: AnyMap, *, number: Annotated[int, Field(description="From 0; negative: from the end.")] = 0
) -> AnyMap:
    """One frame of a series, which then serves every frame."""
    return image


@node(frames=lambda lag: (lag, 0), bytes_per_pixel=8, units="same")
def earlier_frame(image: AnyMap, *, lag: Annotated[int, Field(ge=1, le=500, description="In frames.")] = 1) -> AnyMap:
    """The frame so many before each one; the first frame where there is none."""
    return image[0]


def _mean(frames: Array) -> Array:
    count = np.isfinite(frames).sum(axis=0)
    return np.nansum(frames, axis=0, dtype=float) / np.where(count, count, np.nan)


def _median(frames: Array) -> Array:
    if not has_gaps(frames):
        return np.median(frames, axis=0, overwrite_input=True)
    frames.sort(axis=0)  # NaN goes last
    last = np.maximum(np.isfinite(frames).sum(axis=0, keepdims=True) - 1, 0)
    return np.mean([np.take_along_axis(frames, at, 0)[0] for at in (last // 2, (last + 1) // 2)], axis=0)


@node(frames="all", units="same")
def mean_over_frames(image: Image) -> Image:
    """The mean of each pixel over the whole series, leaving out frames in which it has no data."""
    return _mean(image)


@node(frames="all", units="same")
def median_over_frames(image: Image) -> Image:
    """The median of each pixel over the whole series, leaving out frames in which it has no data."""
    return _median(image)


@node(frames=lambda radius: radius, units="same")
def moving_mean(image: Image, *, radius: Radius = 2) -> Image:
    """The mean of each pixel over neighbouring frames; fewer at the ends of the series."""
    return _mean(image)


@node(frames=lambda radius: radius, units="same")
def moving_median(image: Image, *, radius: Radius = 2) -> Image:
    """The median of each pixel over neighbouring frames; fewer at the ends of the series."""
    return _median(image)
