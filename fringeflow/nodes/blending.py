"""Drawing the fringes that were found in the grey levels of their frame."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Scalar, node
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.phase.model_tests import ramp


class Lighting(NamedTuple):
    mean: Scalar
    amplitude: Scalar
    evenness: Scalar


_FEWEST_SURE = (100.0, 1000.0)  # pixels: from too few to tell the levels by, to enough


def _regressed(sums: Array) -> Lighting:
    count, fringes, grey, squares, products, bessel = sums
    if not count or not (spread := squares - fringes**2 / count) > 0:
        return Lighting(0, 0, 0)
    amplitude = max((products - fringes * grey / count) / spread, 0)
    evenness = ramp(count, *_FEWEST_SURE) * (1 - ramp(bessel / count, 0.3, 0.7))
    return Lighting((grey - amplitude * fringes) / count, amplitude, float(evenness))


@node(merge=operator.add, finish=_regressed, bytes_per_pixel=64)
def measure_fringe_levels(clean: Image, fringes: Image, confidence: Image, time_averaged: Image) -> Array:
    """The typical mean and amplitude of the sure fringes, and how far (0 to 1) to give all of them these levels.

    Time-averaged fringes keep their own, since their fading contrast tells their order.
    """
    sure = confidence > 0.5
    grey, fringes = clean[sure].astype(float), fringes[sure].astype(float)
    terms = (sure, fringes, grey, fringes * fringes, fringes * grey, time_averaged[sure])
    return np.array([term.sum(dtype=float) for term in terms])


@node(bytes_per_pixel=32)
def draw_fringes(clean: Image, fringes: Image, part: Image, mean: Scalar, amplitude: Scalar, evenness: Scalar) -> Image:
    """Evenly lit fringes on the part, and the cleaned frame elsewhere. The numbers are `measure_fringe_levels`'s."""
    return clean + np.float32(evenness) * ramp(part, 0.3, 0.7) * (mean + amplitude * fringes - clean)
