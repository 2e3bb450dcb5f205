"""An example plugin: a reduction, which checks a camera's exposure over an image of any size."""

import operator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, Scalar, node


class Exposure(NamedTuple):
    saturated: Scalar
    level: Scalar
    speckle_contrast: Scalar


def _finish(sums: np.ndarray, full_scale: float) -> Exposure:
    count, saturated, total, squares = sums
    if not total:
        return Exposure(0, 0, np.nan)
    mean = total / count
    return Exposure(saturated / count, mean / full_scale, np.sqrt(max(squares / count - mean**2, 0)) / mean)


@node(merge=operator.add, finish=_finish)
def measure_exposure(
    image: Image,
    *,
    full_scale: Annotated[float, Field(gt=0, description="The camera's highest grey level.")] = 255,
) -> np.ndarray:
    """The share of saturated pixels, the mean as a share of full scale, and the speckle contrast (std / mean)."""
    values = image[~np.isnan(image)].astype(float)
    return np.array([values.size, (values >= full_scale).sum(), values.sum(), (values**2).sum()])
