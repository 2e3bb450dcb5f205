"""Vibration amplitude from time-averaged fringes."""

import math
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Phase, Region, Table, node, note
from fringeflow.numerics.demodulation import vibration
from fringeflow.numerics.kernels.bessel import bessel_table
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import has_gaps, keep_missing, zero_missing
from fringeflow.numerics.unwrapping.regions import bridged

_MOST_SAMPLES = 2**19  # on which fringes are counted
_WIDEST_GAP = 6  # pixels that are bridged: too few to hide a fringe that can be counted
Samples = list[tuple[tuple[int, int], Array]]  # where each piece of the lattice starts, and its planes


def _stride(region: Region) -> int:
    return math.ceil(math.sqrt(math.prod(region.image_shape) / _MOST_SAMPLES))


def _listed(first: Samples, second: Samples) -> Samples:
    return first + second


def _counts(samples: Samples) -> Table:
    lattice = np.zeros((3, *np.max([np.add(corner, planes.shape[1:]) for corner, planes in samples], axis=0)))
    for (top, left), planes in samples:
        lattice[:, top : top + planes.shape[1], left : left + planes.shape[2]] = planes
    counts, sure = vibration.count_fringes(*lattice)
    if not sure.any():
        note("no nodal line stands out with sure fringes beside it, so no amplitude was found. Crop off any text.")
    return np.array([counts, sure])


@node(halo=2 * _WIDEST_GAP, merge=_listed, finish=_counts)
def count_from_nodal_lines(phase: Phase, clean: Image, confidence: Image, *, region: Region) -> Samples:
    """On a bounded lattice: how many fringes each place is from a nodal line, and how far their brightness agrees.

    Nodal lines are the bright fringes that stand far above the others, once the light is allowed for.
    """
    stride = _stride(region)
    if has_gaps(phase):  # a path round a dropout would count its detour
        (phase, confidence), (clean, _) = (bridged(each, confidence, _WIDEST_GAP) for each in (phase, clean))
    starts = [region.kept(axis).start for axis in (0, 1)]
    (top, left), first = (-(-at // stride) for at in starts), [-at % stride for at in starts]
    planes = np.array([each[region.keep] for each in (phase - np.pi, clean, confidence + 0 * phase)])
    planes = planes[:, first[0] :: stride, first[1] :: stride]
    return [((top, left), zero_missing(planes))]


class Vibration(NamedTuple):
    amplitude: Phase
    confidence: Image


@node(bytes_per_pixel=96)
def bessel_amplitude(phase: Phase, confidence: Image, counts: Table, *, region: Region) -> Vibration:
    """The argument of J0, in radians, from the fringes' phase and their count."""
    from scipy import ndimage

    places = np.broadcast_arrays(*(at / _stride(region) for at in region.coordinates()))
    rough, agreement = (ndimage.map_coordinates(each, places, order=1, mode="nearest") for each in counts)
    count = vibration.snapped(zero_missing(phase) - np.pi, rough)
    amplitude = np.interp(count, *bessel_table()[:2]) * (counts[1].max() > 0)
    return Vibration(keep_missing(amplitude, phase), confidence * agreement * vibration.fits(count, rough))
