"""Local flaws in an unwrapped phase, at every size.

In a disc round each place, the phase is fitted as a quartic, which stands for the whole-body deformation, plus a bump
and the two butterflies of one size. The fit leaves out missing pixels exactly, so a border is no flaw. What the flaw's
terms explain is held against what they explain elsewhere in the same map, at that size.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, spatial, special

from fringeflow.numerics.demodulation.spline import PSpline
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import binned
from fringeflow.numerics.networks.inputs import upsampled

_SIGMA = 1.7  # bins: of the flaw's Gaussian; a bin is the size of the step from one size to the next
_BINS = (2, 3, 4, 6, 8, 11, 16, 23, 32, 45)  # pixels
_RADIUS = 8  # bins: of the disc
_FLAW_TERMS = 3
_LEAST_COVER = 0.5  # of the disc, and of the flaw itself, that must have data
_TYPICAL = 0.7  # the quantile that stands for the map's noise; flaws may fill the rest
_SURROUNDINGS = 3  # radii of the disc, within which the noise is taken to be even
_FLAWED_DISCS = 3  # at each size, that are kept out of the estimate of the noise's tail
_LIKENESS = 1.0  # what the flaw's terms must explain, over what is left beyond the usual noise
_FEWEST_DISCS = 3.0  # that fit side by side into the map; a larger flaw cannot be told from the whole body
EXTENT = 2.0  # sigmas from a flaw's centre to its edge


class Flaw(NamedTuple):
    row: float
    column: float
    sigma: float
    strength: float  # its greatest phase, in radians
    significance: float  # in standard deviations of a Gaussian with the same tail
    energy: float


@cache
def _terms() -> Array:
    """(term, bin of the square round the disc); the flaw's come last, each with a peak of 1."""
    y, x = np.mgrid[-_RADIUS : _RADIUS + 1, -_RADIUS : _RADIUS + 1].reshape(2, -1).astype(float)
    inside, bump = np.hypot(y, x) < _RADIUS + 0.5, np.exp(-(y * y + x * x) / (2 * _SIGMA**2))
    body = np.linalg.qr(np.array([inside * y**a * x**b for a in range(5) for b in range(5 - a)]).T)[0].T
    return inside * np.array([*body, bump, *(at / _SIGMA * np.exp(0.5) * bump for at in (y, x))])


def _fits(values: Array, weight: Array) -> Array:
    """For a row of discs: the flaw's energy, the misfit, the strength, and whether there is enough data."""
    terms = _terms()
    weight = weight * (np.abs(terms).sum(axis=0) > 0)
    values = values - (weight * values).sum(axis=1, keepdims=True) / (weight.sum(axis=1, keepdims=True) + 1e-30)
    normal = (weight @ (terms[:, None] * terms).reshape(-1, terms.shape[1]).T).reshape(-1, len(terms), len(terms))
    normal += np.eye(len(terms)) * (1e-9 * weight.max(axis=1) + 1e-30)[:, None, None]
    right = (weight * values) @ terms.T
    solved = np.linalg.solve(normal, right[..., None])[..., 0]
    body = np.linalg.solve(normal[:, :-_FLAW_TERMS, :-_FLAW_TERMS], right[:, :-_FLAW_TERMS, None])[..., 0]
    explained, present = (solved * right).sum(axis=1), weight > 0
    misfit = ((weight * values**2).sum(axis=1) - explained) / np.maximum(present.sum(axis=1) - len(terms), 1)
    cover = np.minimum(present @ terms[0] / terms[0].sum(), present @ terms[-3] / terms[-3].sum())
    strength = np.abs(solved[:, -_FLAW_TERMS:] @ terms[-_FLAW_TERMS:]).max(axis=1)
    return np.array([explained - (body * right[:, :-_FLAW_TERMS]).sum(axis=1), misfit, strength, cover > _LEAST_COVER])


def _scan(phase: Array, weight: Array, side: int) -> Array:
    total = binned(weight, side).astype(float)
    is_whole = binned(weight > 0, side) > 0.9 * side**2  # on a slope, part of a bin has another mean
    means = np.where(is_whole, binned(phase * (weight > 0), side) / np.maximum(binned(weight > 0, side), 1), 0)
    discs = [sliding_window_view(np.pad(each, _RADIUS), (2 * _RADIUS + 1,) * 2) for each in (means, total * is_whole)]
    return np.stack([_fits(*(each.reshape(len(each), -1) for each in row)) for row in zip(*discs, strict=True)], axis=1)


def _local_level(energy: Array, is_valid: Array) -> Array:
    """The typical energy round each place, and at least that of the whole map."""
    typical, step = np.quantile(energy[is_valid], _TYPICAL), _RADIUS // 2
    samples = np.where(is_valid, energy, typical)[step // 2 :: step, step // 2 :: step]
    local = ndimage.percentile_filter(samples, 100 * _TYPICAL, 2 * _SURROUNDINGS * _RADIUS // step + 1, mode="mirror")
    local = upsampled(np.pad(local, ((0, 1), (0, 1)), "edge").astype(np.float32), step, energy.shape)
    return np.maximum(local, typical) + 1e-12


def _freedom(relative: Array) -> float:
    """The second degrees of freedom of Fisher's F that describes these energies: the fewer, the longer its tail.

    They are few if the noise was judged from few discs, or if it is spiky, as that of a filtered map is.
    """
    discs = len(relative) / (np.pi * _RADIUS**2)
    tail = 1 - max(_FLAWED_DISCS / discs, 0.002)
    if tail < 0.98:
        return _FLAW_TERMS * discs
    tried = np.geomspace(_FLAW_TERMS * discs, 2, 64)
    ratios = special.fdtri(_FLAW_TERMS, tried, tail) / special.fdtri(_FLAW_TERMS, tried, _TYPICAL)
    return float(np.interp(np.quantile(relative, tail) / np.quantile(relative, _TYPICAL), ratios, tried))


def _candidates(phase: Array, weight: Array, side: int, chance: float) -> list[Flaw]:
    energy, misfit, strength, is_valid = _scan(phase, weight, side)
    if (is_valid := is_valid > 0).sum() < (2 * _RADIUS) ** 2:
        return []
    level = _local_level(energy, is_valid)
    freedom = _freedom((energy / level)[is_valid] + 1e-12)
    noise = level / special.fdtri(_FLAW_TERMS, freedom, _TYPICAL)
    threshold = special.fdtri(_FLAW_TERMS, freedom, 1 - chance)
    leftover = (misfit - np.median(misfit[is_valid])) * np.pi * _RADIUS**2
    energy = energy * is_valid
    is_flaw = (energy == ndimage.maximum_filter(energy, 3)) & (
        energy > np.maximum(threshold * noise, _LIKENESS * leftover)
    )
    flaws, padded = [], np.pad(energy, 1, "edge")
    for y, x in zip(*np.nonzero(is_flaw), strict=True):
        around = padded[y : y + 3, x : x + 3] - padded[y : y + 3, x : x + 3].min() + 1e-30
        row, column = (np.add((y, x), ndimage.center_of_mass(around**2)) - 0.5) * side - 0.5
        significance = -special.ndtri(max(special.fdtrc(_FLAW_TERMS, freedom, energy[y, x] / noise[y, x]), 1e-300))
        flaws.append(Flaw(row, column, _SIGMA * side, strength[y, x], significance, energy[y, x]))
    return flaws


def distinct(flaws: list[Flaw]) -> list[Flaw]:
    """The best fit of each: a lobe or an echo of one at another size is left out."""
    if not flaws:
        return []
    flaws = sorted(flaws, key=lambda flaw: (-flaw.energy, flaw))
    places, sigmas, energies = (
        np.array(each) for each in zip(*((f[:2], f.sigma, f.energy) for f in flaws), strict=True)
    )
    tree, is_kept = spatial.KDTree(places), np.ones(len(flaws), bool)
    widest = sigmas.max()
    for number, flaw in enumerate(flaws):
        if is_kept[number]:
            own = 1.25 * EXTENT * flaw.sigma
            near = np.array(tree.query_ball_point(places[number], own + _RADIUS / _SIGMA * widest), int)
            near = near[near > number]
            radius = np.where(energies[near] < flaw.energy / 4, _RADIUS / _SIGMA, EXTENT) * sigmas[near]
            is_kept[near[np.hypot(*(places[near] - places[number]).T) < radius + own]] = False
    return [flaw for flaw, stays in zip(flaws, is_kept, strict=True) if stays]


def find_flaws(phase: Array, weight: Array, calls_a_pixel: float) -> list[Flaw]:
    """The places where a bump or butterfly explains more than the map's own noise would, by Fisher's F test.

    `phase` is unwrapped, in radians. `weight` is its inverse variance, and 0 where there is none. `calls_a_pixel` is
    the rate of false calls that is allowed on a defect-free part.
    """
    sides = [side for side in _BINS if (2 * _RADIUS * side) ** 2 * _FEWEST_DISCS < (weight > 0).sum()]
    # Each size gets an equal share of the false calls, and has one trial a bin.
    chances = {side: min(calls_a_pixel * side**2 / len(sides), 0.01) for side in sides}
    return distinct([flaw for side in sides for flaw in _candidates(phase, weight, side, chances[side])])


def whole_body(phase: Array, weight: Array, flaws: list[Flaw]) -> Array:
    """A smooth surface through the phase outside the flaws."""
    side = max(2, min(phase.shape) // 100)
    total = binned(weight, side)
    means = binned(phase * weight, side) / np.maximum(total, 1e-30)
    y, x = (np.indices(total.shape) + 0.5) * side
    for flaw in flaws:
        total[np.hypot(y - flaw.row, x - flaw.column) < 1.5 * EXTENT * flaw.sigma] = 0
    if min(total.shape) < 8 or not total.any():
        return phase
    spline = PSpline.near(means, total / total.max())
    return upsampled(spline.values(), side, phase.shape)
