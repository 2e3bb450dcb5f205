"""An example plugin: a local node with two ports, and a pipeline of its own."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.ndimage import map_coordinates

from fringeflow import Image, Orientation, node


@node(
    halo=lambda length: length + 1,
    bytes_per_pixel=160,
    cite=["Yu et al. (2002), Spin filtering with curve windows for interferometric fringes, Appl. Opt. 41, 2650"],
)
def contour_spin_filter(
    image: Image,
    orientation: Orientation,
    *,
    length: Annotated[int, Field(ge=1, le=200, description="Pixels followed to each side along the fringe.")] = 14,
) -> Image:
    """Average along the fringe contour through each pixel, in a window that bends with it."""
    # Doubled angles can be interpolated across the jump from pi to 0.
    doubled = np.nan_to_num(np.exp(2j * orientation))
    start = np.indices(image.shape, float)

    def heading(position: np.ndarray, previous: np.ndarray) -> np.ndarray:
        angle = np.angle(map_coordinates(doubled, position, order=1, mode="nearest")) / 2
        step = np.array([np.sin(angle), np.cos(angle)])
        return np.where((step * previous).sum(axis=0) < 0, -step, step)

    total, count = image.astype(float), np.ones(image.shape)
    forwards = np.nan_to_num(np.array([np.sin(orientation), np.cos(orientation)]))
    for step in (forwards, -forwards):
        position = start.copy()
        for _ in range(length):
            step = heading(position + step / 2, step)  # taken at the midpoint, or the path spirals out of a ring
            position += step
            sample = map_coordinates(image, position, order=1, mode="nearest")
            total += np.nan_to_num(sample)
            count += ~np.isnan(sample)
    return total / count
