"""Counting time-averaged fringes from their nodal lines.

The amplitude grows away from a nodal line, so the count at a place is the least change of phase along any path from
one. That does not depend on the phase's sign, which one frame leaves open at every fringe's ridge.
"""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from fringeflow.numerics.kernels.bessel import bessel_table
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.unwrapping.flow import ends, wrap

_RIDGE = 0.8  # radians from its middle, within which a fringe shows its brightness
_PASSABLE = 0.25  # the confidence from which fringes can be counted
_FIRST_GUESS = 0.7  # of the brightest band, from which one is taken for nodal before the light is known
_STANDING_OUT = 0.5  # of the greatest brightness; the first fringe of |J0| has 0.4
_FEWEST = 8  # samples on a band's ridge
_FADING = (0.25, 0.5)  # powers of |J0| that the ridges follow: from no sign of Bessel fringes, to a camera's gamma
_MISCOUNT = (0.35, 0.6)  # of the step in brightness from a nodal band to the next, by which a band strays


def _counted(phase: Array, is_passable: Array, known: Array) -> Array:
    """The least sum of changes in phase from a place whose count is `known`; the others hold infinity."""
    places, arcs = np.arange(phase.size, dtype=np.int32).reshape(phase.shape), []
    for axis in (0, 1):
        use = np.logical_and(*ends(is_passable, axis))
        arcs.append((np.abs(wrap(np.diff(phase, axis=axis)))[use], *(each[use] for each in ends(places, axis))))
    starts = places[np.isfinite(known)]
    arcs.append((known.ravel()[starts], np.full_like(starts, phase.size), starts))
    lengths, first, second = map(np.concatenate, zip(*arcs, strict=True))
    graph = sparse.csr_array((lengths + 1e-6, (first, second)), (phase.size + 1,) * 2)
    return csgraph.dijkstra(graph, directed=False, indices=phase.size)[:-1].reshape(phase.shape)


def snapped(phase: Array, count: Array) -> Array:
    """The count nearest to this one that the phase allows, with either sign."""
    rising, falling = (wrap(sign * phase - count) for sign in (1, -1))
    return np.abs(count + np.where(np.abs(rising) < np.abs(falling), rising, falling))


def _light_and_power(places: Array, brightness: Array, peak: Array) -> tuple[Array, float]:
    """log brightness = a beam + power * log |J0|. Where the orders say little of the power, it stays near 1."""
    y, x = places
    terms, weight = np.array([np.ones_like(y), y, x, y * y, x * y, x * x, peak]), np.ones(len(y))
    prior = np.diag([0, 1, 1, 1, 1, 1, 3]) * 1e-3 * len(y)
    for _ in range(4):
        found = np.linalg.lstsq(terms * weight @ terms.T + prior, terms * weight @ (brightness - peak), rcond=None)[0]
        weight = 1 / (1 + ((brightness - peak - found @ terms) / 0.2) ** 2)
    return found[:6] @ terms[:6], 1 + found[6]


def count_fringes(phase: Array, clean: Array, confidence: Array) -> tuple[Array, Array]:
    """The count, in radians from a nodal line, and how far (0 to 1) the fringes' brightness bears it out.

    The model is  clean = dark + illumination * |J0(amplitude)| ^ power  (Powell and Stetson 1965). `phase`, in radians,
    is 0 on bright fringes; `clean` is the noise-free frame, in grey levels; `confidence` runs from 0 to 1.
    """
    away = np.abs(wrap(phase))
    is_dark = (confidence > _PASSABLE) & (away > np.pi - _RIDGE / 2)
    if not is_dark.any():
        return np.zeros_like(phase), np.zeros_like(phase)
    above = clean - np.quantile(clean[is_dark], 0.1)
    # A nodal line is far brighter than a model of even fringes expects, which lowers that model's confidence.
    confidence = np.maximum(confidence, above > _STANDING_OUT * np.quantile(above, 0.995))
    is_passable = confidence > _PASSABLE
    bands, count = ndimage.label(is_passable & (away < np.pi / 2))
    on_ridge = (bands > 0) & (away < _RIDGE) & (confidence > 0.5)
    is_seen = np.bincount(bands[on_ridge], minlength=count + 1) >= _FEWEST
    if not is_seen.any():
        return np.zeros_like(phase), np.zeros_like(phase)
    brightness = np.log(np.maximum(above[on_ridge], 0.02 * np.abs(above).max() + 1e-30))
    places = np.array(np.nonzero(on_ridge)) / np.array(phase.shape)[:, None] - 0.5

    def by_band(values: Array) -> Array:
        return np.where(is_seen, ndimage.median(values, bands[on_ridge], range(count + 1)), -np.inf)

    def log_peak(counts: Array) -> Array:
        return np.log(np.abs(np.interp(2 * np.pi * np.rint(counts / (2 * np.pi)), *bessel_table()[::2])))

    step = float(log_peak(np.array(2 * np.pi)))
    is_nodal = by_band(brightness) > by_band(brightness).max() + np.log(_FIRST_GUESS)
    for _ in range(5):
        counts = _counted(phase, is_passable, np.where(is_nodal[bands] & on_ridge, away, np.inf))
        is_reached = np.isfinite(counts[on_ridge])
        peak = log_peak(np.where(is_reached, counts[on_ridge], 0))
        light, power = _light_and_power(places[:, is_reached], brightness[is_reached], peak[is_reached])
        relative = brightness - np.interp(np.arange(len(peak)), np.flatnonzero(is_reached), light)
        found = by_band(np.where(is_reached, relative, -np.inf)) > max(power, _FADING[0]) * step / 2
        if (found == is_nodal).all() or not found.any():
            break
        is_nodal = found
    power *= (peak < 0).any()  # with no fringe dimmer than the nodal ones, nothing shows that they are nodal
    strays = np.where(is_seen, np.abs(by_band(relative - power * peak)), 0) / abs(max(power, _FADING[0]) * step)
    nearest = tuple(ndimage.distance_transform_edt(~is_seen[bands], return_distances=False, return_indices=True))
    agreement = np.isfinite(counts) * smoothstep(power, *_FADING) * (1 - smoothstep(strays, *_MISCOUNT))[bands[nearest]]
    return np.where(np.isfinite(counts), counts, _counted(phase, np.ones_like(is_passable), counts)), agreement
