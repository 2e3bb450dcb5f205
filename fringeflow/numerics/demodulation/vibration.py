"""Counting time-averaged fringes from their nodal lines.

The amplitude grows away from a nodal line, so the count at a place is the least change of phase along any path from
one. That does not depend on the phase's sign, which one frame leaves open at every fringe's ridge.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from fringeflow.numerics.kernels.angles import wrap
from fringeflow.numerics.kernels.bessel import bessel_table
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import nearest_of
from fringeflow.numerics.unwrapping.flow import ends

_RIDGE = 0.8  # radians from its middle, within which a fringe shows its brightness
_SURE, _PASSABLE = 0.8, 0.25  # the confidence from which fringes are counted first, and at all
_FIRST_GUESS = 0.7  # of the brightest band, from which one is taken for nodal before the light is known
_STANDING_OUT = 0.5  # of the greatest brightness; the first fringe of |J0| has 0.4
_SEGMENT = 24  # samples. Bands are judged in segments, since a fixture can join a ring to a nodal line
_FEWEST = 8  # samples on a segment's ridge
_OUTSHONE = 0.15  # in log brightness: half the step from the first fringe to the second
_FADING = (0.25, 0.5)  # powers of |J0| that the ridges follow: from no sign of Bessel fringes, to a camera's gamma
_MISCOUNT = (0.35, 0.6)  # of the step in brightness from a nodal band to the next, by which a band strays
_SNAP = (0.8, 1.4)  # radians between the count and the phase, from which the next fringe is as likely
_PROVED = (0.2, 0.5)  # of that step, by which a nodal band outshines its neighbours


class _Paths(NamedTuple):
    counts: Array  # the sum of changes in phase from a nodal line; infinite where no path leads
    before: Array  # the flat index of the previous place on the path, or the own at its start

    def extended(self, phase: Array, is_passable: Array) -> "_Paths":
        """By the least sums into further places. These give no short cut to the others: a fixture can hide fringes."""
        places, is_known, arcs = _places(phase), np.isfinite(self.counts), []
        for axis in (0, 1):
            use = np.logical_and(*ends(is_passable, axis)) & ~np.logical_and(*ends(is_known, axis))
            arcs.append((np.abs(wrap(np.diff(phase, axis=axis)))[use], *(each[use] for each in ends(places, axis))))
        arcs.append((self.counts[is_known], np.full(is_known.sum(), phase.size, np.int32), places[is_known]))
        lengths, first, second = map(np.concatenate, zip(*arcs, strict=True))
        graph = sparse.csr_array((lengths + 1e-6, (first, second)), (phase.size + 1,) * 2)
        found = csgraph.dijkstra(graph, directed=False, indices=phase.size, return_predecessors=True)
        counts, before = (each[:-1].reshape(phase.shape) for each in found)
        is_new = ~is_known & np.isfinite(counts)
        return _Paths(np.where(is_new, counts, self.counts), np.where(is_new, before, self.before))

    def weakest(self, links: Array) -> Array:
        """The least of `links` on the way to each place."""
        before, links = self.before, np.minimum(links, links.take(self.before))
        while (before != before.take(before)).any():  # doubling the steps back
            before, links = before.take(before), np.minimum(links, links.take(before))
        return links


def _places(image: Array) -> Array:
    return np.arange(image.size, dtype=np.int32).reshape(image.shape)


def snapped(phase: Array, count: Array) -> Array:
    """The count nearest to this one that the phase allows, with either sign."""
    rising, falling = (wrap(sign * phase - count) for sign in (1, -1))
    return np.abs(count + np.where(np.abs(rising) < np.abs(falling), rising, falling))


def fits(snapped_count: Array, count: Array) -> Array:
    """From 0 to 1. A count that the phase does not allow has come along a path that turned back."""
    return 1 - smoothstep(np.abs(snapped_count - count), *_SNAP)


def _light_and_power(places: Array, brightness: Array, peak: Array) -> tuple[Array, float]:
    """log brightness = a beam + power * log |J0|. Where the orders say little of the power, it stays near 1."""
    y, x = places
    terms, weight = np.array([np.ones_like(y), y, x, y * y, x * y, x * x, peak]), np.ones(len(y))
    prior = np.diag([0, 1, 1, 1, 1, 1, 3]) * 1e-3 * len(y)
    for _ in range(4):
        found = np.linalg.lstsq(terms * weight @ terms.T + prior, terms * weight @ (brightness - peak), rcond=None)[0]
        weight = 1 / (1 + ((brightness - peak - found @ terms) / 0.2) ** 2)
    return found[:6] @ terms[:6], 1 + found[6]


def _segments(is_bright: Array) -> tuple[Array, int]:
    """The connected parts of each cell of a grid."""
    padded, within_cell = np.pad(is_bright, [(0, -n % _SEGMENT) for n in is_bright.shape]), np.zeros((3,) * 4, bool)
    within_cell[1, :, 1, 1] = within_cell[1, 1, 1, :] = True
    labels, count = ndimage.label(padded.reshape(len(padded) // _SEGMENT, _SEGMENT, -1, _SEGMENT), within_cell)
    return labels.reshape(padded.shape)[: len(is_bright), : is_bright.shape[1]], count


def _neighbours(nearest: Array, is_dark: Array) -> tuple[Array, Array]:
    """Pairs of segments, each way round, once for each sample of the dark fringe between them."""
    pairs = []
    for axis in (0, 1):
        first, second = ends(nearest, axis)
        meet = (first != second) & np.logical_and(*ends(is_dark, axis))
        pairs += [(first[meet], second[meet]), (second[meet], first[meet])]
    own, other = np.concatenate(pairs, axis=1)
    return own, other


def _medians(values: Array, labels: Array) -> Array:
    """For each value, the median of those with its label."""
    distinct, which = np.unique(labels, return_inverse=True)
    return np.asarray(ndimage.median(values, labels, distinct))[which]


def _log_peak(order: Array | int) -> Array:
    """Of |J0| on the bright fringe of this order."""
    return np.log(np.abs(np.interp(2 * np.pi * order, *bessel_table()[::2])))


class _Ridges(NamedTuple):
    """The samples on the ridges of the bright fringes. But for `where`, each has one entry for each of them."""

    where: Array
    band: Array  # the number of its connected bright area
    segment: Array
    brightness: Array  # the logarithm, above the dark fringes
    is_outshone: Array  # by its neighbours across a dark fringe, as no nodal line is
    lead: Array  # the most by which its band outshines a good part of its neighbours


def _ridges(away: Array, above_dark: Array, confidence: Array) -> _Ridges | None:
    is_bright = (confidence > _PASSABLE) & (away < np.pi / 2)
    segments, count = _segments(is_bright)
    where = is_bright & (away < _RIDGE) & (confidence > 0.5)
    where &= (np.bincount(segments[where], minlength=count + 1) >= _FEWEST)[segments]
    if not where.any():
        return None
    band, segment = ndimage.label(is_bright)[0][where], segments[where]
    brightness = np.log(np.maximum(above_dark[where], 0.02 * np.abs(above_dark).max() + 1e-30))
    level, band_of = np.zeros(count + 1), np.zeros(count + 1, int)
    level[segment], band_of[segment] = _medians(brightness, segment), band
    own, other = _neighbours(segments[nearest_of(where)], (confidence > _PASSABLE) & ~is_bright)
    gaps = level[own] - level[other]
    is_outshone = np.bincount(own, gaps < -_OUTSHONE, count + 1) > np.bincount(own, None, count + 1) / 4
    leads = np.zeros(band.max() + 1)
    for number in np.unique(band_of[own]):
        leads[number] = np.quantile(gaps[band_of[own] == number], 0.75)
    return _Ridges(where, band, segment, brightness, is_outshone[segment], leads[band])


def count_fringes(phase: Array, clean: Array, confidence: Array) -> tuple[Array, Array]:
    """The count, in radians from a nodal line, and how far (0 to 1) the fringes' brightness bears it out.

    The model is  clean = dark + illumination * |J0(amplitude)| ^ power  (Powell and Stetson 1965). `phase`, in radians,
    is 0 on bright fringes; `clean` is the noise-free frame, in grey levels; `confidence` runs from 0 to 1.
    """
    away, nothing = np.abs(wrap(phase)), np.zeros_like(phase)
    is_dark = (confidence > _PASSABLE) & (away > np.pi - _RIDGE / 2)
    if not is_dark.any():
        return nothing, nothing
    above = clean - np.quantile(clean[is_dark], 0.1)
    # A nodal line is far brighter than a model of even fringes expects, which lowers that model's confidence.
    confidence = np.maximum(confidence, above > _STANDING_OUT * np.quantile(above, 0.995))
    if (ridges := _ridges(away, above, confidence)) is None:
        return nothing, nothing
    places = np.array(np.nonzero(ridges.where)) / np.array(phase.shape)[:, None] - 0.5

    def passing(brightness: Array, least: float) -> Array:
        """One wrong segment would make a whole ring nodal, so its band must pass too."""
        return np.minimum(*(_medians(brightness, each) for each in (ridges.band, ridges.segment))) > least

    is_nodal = passing(ridges.brightness, _medians(ridges.brightness, ridges.band).max() + np.log(_FIRST_GUESS))
    for _ in range(5):
        known = np.full_like(phase, np.inf)
        known[ridges.where] = np.where(is_nodal & ~ridges.is_outshone, away[ridges.where], np.inf)
        paths = _Paths(known, _places(phase)).extended(phase, confidence > _SURE)
        paths = paths.extended(phase, confidence > _PASSABLE)
        counts = paths.counts
        if not (is_reached := np.isfinite(counts[ridges.where])).any():
            return nothing, nothing
        order = np.rint(np.where(is_reached, counts[ridges.where], 0) / (2 * np.pi)).astype(int)
        peak = _log_peak(order)
        light, power = _light_and_power(places[:, is_reached], ridges.brightness[is_reached], peak[is_reached])
        relative = ridges.brightness - np.interp(np.arange(len(peak)), np.flatnonzero(is_reached), light)
        step = -max(power, _FADING[0]) * float(_log_peak(1))  # in brightness, from a nodal line to the next fringe
        found = passing(np.where(is_reached, relative, -np.inf), -step / 2)
        if (found == is_nodal).all() or not found.any():
            break
        is_nodal = found

    strays = _medians(relative - power * peak, ridges.band * (order.max() + 1) + order) / step
    strays = np.where(order > 1, strays, np.abs(strays))  # dense fringes fade faster than J0, which is no miscount
    # Nothing shows that a band is nodal unless it outshines the next.
    is_proved = np.where(order > 0, 1, smoothstep(ridges.lead / step, *_PROVED))
    agreement = nothing.copy()
    agreement[ridges.where] = smoothstep(power, *_FADING) * is_proved * (1 - smoothstep(strays, *_MISCOUNT))
    agreement = agreement[nearest_of(ridges.where)] * np.isfinite(counts) * (order > 0).any()
    # A count is as sure as the nodal line that it starts from, and as each fringe on the way.
    counts = paths.extended(phase, np.ones(phase.shape, bool)).counts
    links = agreement * smoothstep(confidence, _PASSABLE, _SURE) * fits(snapped(phase, counts), counts)
    return counts, paths.weakest(links)
