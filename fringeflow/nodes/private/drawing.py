"""Drawing the fringes that were found in the grey levels of their frame."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Frequency, Image, Region, Scalar, Table, node
from fringeflow.numerics.kernels.compiling import Array, block_kernel
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.extremes import dilation
from fringeflow.numerics.kernels.smoothing import zero_missing

_FEWEST_SURE = (100.0, 1000.0)  # pixels: from too few to tell the illumination by, to enough
_FEWEST_FRINGES = (1.5, 2.5)  # across the sure area; with fewer, light cannot be told from phase
_BESSEL = (0.22, 0.36)  # mean probabilities of time averaging, from plainly not to plainly so; the prior is an eighth
_RIM = 4  # pixels
_SURE_PART, _MAYBE_PART = (0.4, 0.8), (0.1, 0.4)  # probabilities of lying on the part
_MOST_GAIN = 3.0  # by which the beam is made even where it has to be extrapolated


class Illumination(NamedTuple):
    mean: Scalar
    amplitude: Scalar
    evenness: Scalar
    beam: Table


def _quadratics(y: Array, x: Array, region: Region) -> list[Array]:
    y, x = (at / length - 0.5 for at, length in zip((y, x), region.image_shape, strict=True))
    return [np.ones_like(y), y, x, y * y, x * y, x * x]


def _regressed(sums: Array) -> Illumination:
    """grey = dark + amplitude * (1 + fringes), with the amplitude a constant; and again with it a quadratic."""
    normal, right_side, (bessel, cycles) = sums[:7, :7], sums[:7, 7], sums[0, 8:]
    if not (count := normal[0, 0]):
        return Illumination(0, 0, 0, np.zeros(6))
    dark, amplitude = np.linalg.lstsq(normal[:2, :2], right_side[:2], rcond=1e-9)[0]
    beam = np.linalg.lstsq(normal[1:, 1:], right_side[1:] - dark * normal[1:, 0], rcond=1e-6)[0]
    is_plain = (
        smoothstep(count, *_FEWEST_SURE) * smoothstep(cycles / np.sqrt(count), *_FEWEST_FRINGES) * (amplitude > 0)
    )
    return Illumination(dark + amplitude, amplitude, float(is_plain * (1 - smoothstep(bessel / count, *_BESSEL))), beam)


@node(merge=operator.add, finish=_regressed, bytes_per_pixel=32)
def _measure_illumination(
    clean: Image,
    fringes: Image,
    confidence: Image,
    time_averaged: Image,
    frequency: Frequency,
    *,
    region: Region,
) -> Array:
    """The typical mean and amplitude of the sure fringes, and how far (0 to 1) to give all of them that illumination.

    Time-averaged fringes keep their own, since their fading contrast tells their order. So do just one or two
    fringes, which cannot be told from uneven light.
    `beam` is the amplitude as a quadratic in the position.
    """
    _, y, x, *_ = _quadratics(*region.coordinates(), region)
    return _sums_of_products(clean, fringes, confidence, time_averaged, frequency, np.ravel(y), np.ravel(x))


@block_kernel
def _sums_of_products(
    clean: Array, fringes: Array, confidence: Array, time_averaged: Array, frequency: Array, y: Array, x: Array
) -> Array:
    """Over the sure pixels, of the terms: 1, the `_quadratics` times (1 + fringes), and the other three maps."""
    sums, terms = np.zeros((7, 10)), np.empty((10, len(x)))
    for row in range(len(y)):
        count = 0
        for at in range(len(x)):
            if confidence[row, at] > 0.5:
                lit, down, across = 1.0 + fringes[row, at], y[row], x[at]
                for number, term in enumerate((1.0, down, across, down * down, across * down, across * across)):
                    terms[1 + number, count] = lit * term
                terms[0, count], terms[7, count] = 1, clean[row, at]
                terms[8, count], terms[9, count] = time_averaged[row, at], frequency[row, at]
                count += 1
        for i in range(7):
            for j in range(10):
                total = 0.0
                for at in range(count):
                    total += terms[i, at] * terms[j, at]
                sums[i, j] += total
    return sums


@node(halo=_RIM, bytes_per_pixel=48)
def _draw_fringes(
    clean: Image,
    fringes: Image,
    part: Image,
    mean: Scalar,
    amplitude: Scalar,
    evenness: Scalar,
    beam: Table,
    *,
    region: Region,
) -> Image:
    """Evenly lit fringes on the part, and the cleaned frame elsewhere. The numbers are `_measure_illumination`'s.

    What may or may not be the part is the cleaned frame with the beam divided out, so that a dim corner does not look
    like a dark fringe.
    """
    if not evenness:
        return clean
    lit = sum(weight * term for weight, term in zip(beam, _quadratics(*region.coordinates(), region), strict=True))
    gain = (1 / np.clip(lit / amplitude, 1 / _MOST_GAIN, _MOST_GAIN)).astype(np.float32)
    unbeamed = mean - amplitude + gain * (clean - mean + amplitude)
    is_near_part = smoothstep(dilation(zero_missing(part), 2 * _RIM + 1), *_SURE_PART)
    even = unbeamed + is_near_part * (mean + amplitude * fringes - unbeamed)
    may_be_part = smoothstep(dilation(zero_missing(part), 3), *_MAYBE_PART)  # its outline comes out a little rounded
    return clean + evenness * may_be_part * (even - clean)
