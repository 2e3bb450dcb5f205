"""Drawing the fringes that were found in the grey levels of their frame."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Frequency, Image, Scalar, node
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import ramp
from fringeflow.numerics.kernels.smoothing import zero_missing


class Lighting(NamedTuple):
    mean: Scalar
    amplitude: Scalar
    evenness: Scalar


_FEWEST_SURE = (100.0, 1000.0)  # pixels: from too few to tell the levels by, to enough
_FEWEST_FRINGES = (1.5, 3.0)  # across the sure area; with fewer, light cannot be told from phase
_SURE_PART, _RIM_PART = (0.6, 0.95), (0.1, 0.4)  # chances of lying on the part: anywhere, and beside a sure pixel
_RIM = 4  # pixels


def _regressed(sums: Array) -> Lighting:
    count, fringes, grey, squares, products, bessel, cycles = sums
    if not count or not (spread := squares - fringes**2 / count) > 0:
        return Lighting(0, 0, 0)
    amplitude = max((products - fringes * grey / count) / spread, 0)
    evenness = (
        ramp(count, *_FEWEST_SURE)
        * ramp(cycles / np.sqrt(count), *_FEWEST_FRINGES)
        * (1 - ramp(bessel / count, 0.3, 0.7))
    )
    return Lighting((grey - amplitude * fringes) / count, amplitude, float(evenness))


@node(merge=operator.add, finish=_regressed, bytes_per_pixel=64)
def measure_fringe_levels(
    clean: Image, fringes: Image, confidence: Image, time_averaged: Image, frequency: Frequency
) -> Array:
    """The typical mean and amplitude of the sure fringes, and how far (0 to 1) to give all of them these levels.

    Time-averaged fringes keep their own, since their fading contrast tells their order. So do just one or two
    fringes, which cannot be told from uneven light.
    """
    sure = confidence > 0.5
    grey, fringes = clean[sure].astype(float), fringes[sure].astype(float)
    terms = (sure, fringes, grey, fringes * fringes, fringes * grey, time_averaged[sure], frequency[sure])
    return np.array([term.sum(dtype=float) for term in terms])


@node(halo=_RIM, bytes_per_pixel=32)
def draw_fringes(clean: Image, fringes: Image, part: Image, mean: Scalar, amplitude: Scalar, evenness: Scalar) -> Image:
    """Evenly lit fringes on the part, and the cleaned frame elsewhere. The numbers are `measure_fringe_levels`'s."""
    from scipy import ndimage

    nearby = ndimage.maximum_filter(zero_missing(part), 2 * _RIM + 1)
    share = np.float32(evenness) * ramp(nearby, *_SURE_PART) * ramp(part, *_RIM_PART)
    return clean + share * (mean + amplitude * fringes - clean)
