"""Local flaws in an unwrapped phase, at every size.

In a disc round each place, the phase is fitted as a quartic, which stands for the whole-body deformation, plus a bump
and the two butterflies of one size. The fit leaves out missing pixels exactly, so a border is no flaw. What the flaw's
terms explain is held against what they explain elsewhere in the same map, at that size.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.fft  # and SciPy loads `optimize` on first use, which spares every other command
import scipy.linalg
from scipy import ndimage, special

from fringeflow.numerics.demodulation.spline import PSpline
from fringeflow.numerics.inspection.flaws import CLEAR, DISC, Flaw, cut_out, disc_reaches, without_echoes
from fringeflow.numerics.kernels.compiling import Array, kernel
from fringeflow.numerics.kernels.extremes import dilation
from fringeflow.numerics.kernels.resampling import upsampled
from fringeflow.numerics.kernels.smoothing import binned, zero_missing

_BINS = (2, 3, 4, 6, 8, 11, 16, 23, 32, 45)  # pixels
_RADIUS = 8  # bins: of the disc
_SIGMA = _RADIUS / DISC  # bins: of the flaw's Gaussian; a bin is the size of the step from one size to the next
_FLAW_TERMS = 3
_TILE, _BATCH = 96, 256  # bins a side, and discs: so many stay in the cache
_SAMPLED_DISCS = 500  # that show the usual misfit
_LEAST_COVER = 0.5  # of the disc, and of the flaw itself, that must have data
_TYPICAL = 0.7  # the quantile that stands for the map's noise; flaws may fill the rest
_SURROUNDINGS = 3  # radii of the disc, within which the noise is taken to be even
_FLAWED_DISCS = 3  # at each size, that are kept out of the estimate of the noise's tail
_LIKENESS = 1.0  # what the flaw's terms must explain, over what is left beyond the usual noise
_FEWEST_DISCS = 3.0  # that fit side by side into the map, to show its noise at their size
_LARGEST = 1 / 8  # sigma over the part's side; a flaw of over half that side cannot be told from the whole body
_SHAPE_SCATTER = 0.2  # of a flaw's logarithmic size and shape, about those it was found with
_LARGER = 1.5  # sizes that are searched again, over that of the least flaw found


class _Fits(NamedTuple):
    """For each disc."""

    energy: Array  # what the flaw's terms explain
    misfit: Array  # what is left, for each degree of freedom
    strength: Array
    is_valid: Array  # whether there is enough data


@cache
def _terms() -> Array:
    """(term, bin of the square round the disc); the flaw's come last, each with a peak of 1."""
    y, x = np.mgrid[-_RADIUS : _RADIUS + 1, -_RADIUS : _RADIUS + 1].reshape(2, -1).astype(float)
    inside, bump = np.hypot(y, x) < _RADIUS + 0.5, np.exp(-(y * y + x * x) / (2 * _SIGMA**2))
    body = np.linalg.qr(np.array([inside * y**a * x**b for a in range(5) for b in range(5 - a)]).T)[0].T
    return inside * np.array([*body, bump, *(at / _SIGMA * np.exp(0.5) * bump for at in (y, x))])


@cache
def _in_disc() -> tuple[Array, Array, Array]:
    """Which bins of the square lie in the disc; the terms there; and their products, as a lower triangle."""
    terms = _terms()[:, inside := _terms()[0] != 0]
    first, second = np.tril_indices(len(terms))
    return inside, terms, terms[first] * terms[second]


def _fits(values: Array, weight: Array) -> _Fits:
    """For (disc, bin in it) arrays."""
    _, terms, products = _in_disc()
    values = values - (np.einsum("db,db->d", weight, values) / (weight.sum(axis=1) + 1e-30))[:, None]
    normal, right = weight @ products.T, (weighted := weight * values) @ terms.T
    along, amounts = _solved(normal, 1e-9 * weight.max(axis=1) + 1e-30, right)
    explained, present = (along**2).sum(axis=1), (weight > 0).astype(float)
    count = present.sum(axis=1)
    misfit = (np.einsum("db,db->d", weighted, values) - explained) / np.maximum(count - len(terms), 1)
    cover = np.minimum(count / terms.shape[1], present @ terms[-3] / terms[-3].sum())
    strength = np.abs(amounts @ terms[-_FLAW_TERMS:, terms[-3] > 0.1]).max(axis=1)
    return _Fits((along[:, -_FLAW_TERMS:] ** 2).sum(axis=1), misfit, strength, cover > _LEAST_COVER)


@kernel
def _solved(normal: Array, ridge: Array, right: Array) -> tuple[Array, Array]:
    """The data along each term once it is made orthonormal to those before, and the amounts of the flaw's terms.

    `normal` holds each disc's lower triangle, row by row. One Cholesky factor gives both fits.
    """
    count, size = right.shape
    along, amounts, factor = right.copy(), np.empty((count, _FLAW_TERMS)), np.zeros((size, size))
    for disc in range(count):
        for i in range(size):
            for j in range(i + 1):
                entry = normal[disc, i * (i + 1) // 2 + j]
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                factor[i, j] = entry / factor[j, j] if j < i else np.sqrt(max(entry, 0) + ridge[disc])
                along[disc, i] = (
                    along[disc, i] - factor[i, j] * along[disc, j] if j < i else along[disc, i] / factor[i, i]
                )
        body = size - _FLAW_TERMS
        for i in range(_FLAW_TERMS - 1, -1, -1):
            entry = along[disc, body + i]
            for j in range(i + 1, _FLAW_TERMS):
                entry -= factor[body + j, body + i] * amounts[disc, j]
            amounts[disc, i] = entry / factor[body + i, body + i]
    return along, amounts


@cache
def _filters() -> tuple[Array, Array]:
    """The spectra on a tile of a disc's mean and of the flaw's orthonormal terms; and how those give its amounts."""
    axes, triangle = np.linalg.qr(_terms().T)
    kernels = np.array([axes[:, 0] / axes[:, 0].sum(), *axes.T[-_FLAW_TERMS:]])
    kernels = kernels.reshape(-1, 2 * _RADIUS + 1, 2 * _RADIUS + 1)[:, ::-1, ::-1]
    return scipy.fft.rfft2(kernels, (_TILE, _TILE)), np.linalg.inv(triangle)[-_FLAW_TERMS:, -_FLAW_TERMS:]


def _scan_whole_discs(values: Array, weight: Array) -> Array:
    """The flaw's energy and strength in every disc at once, if it has no gap and its weights are taken to be even."""
    (filters, to_amounts), found = _filters(), np.empty((2, *values.shape))
    padded = np.pad([weight, values], [(0, 0), *[(_RADIUS,) * 2] * 2])
    stride, margin = _TILE - 2 * _RADIUS, 2 * _RADIUS
    for top, left in product(*(range(0, length, stride) for length in values.shape)):
        tile = padded[:, top : top + _TILE, left : left + _TILE]
        spectra = scipy.fft.rfft2(tile, (_TILE, _TILE)).repeat([1, _FLAW_TERMS], axis=0) * filters
        sums = scipy.fft.irfft2(spectra, overwrite_x=True)[:, margin : tile.shape[1], margin : tile.shape[2]]
        mean_weight, flaw, into = sums[0], sums[1:], found[:, top : top + stride, left : left + stride]
        into[0] = mean_weight * np.einsum("tyx,tyx->yx", flaw, flaw)
        into[1] = np.linalg.norm(np.tensordot(to_amounts, flaw, 1), axis=0)  # `_measured` gives the true strength
    return found


def _bins(phase: Array, weight: Array, side: int) -> tuple[Array, Array]:
    count = binned(~np.isnan(phase), side)
    is_whole = count > 0.9 * side**2  # on a slope, part of a bin has another mean
    means = np.where(is_whole, binned(zero_missing(phase), side) / np.maximum(count, 1), 0)
    return means.astype(float), binned(weight, side).astype(float) * is_whole


def _fits_at(means: Array, weight: Array, places: Array) -> _Fits:
    """In the discs round these (row, column)."""
    padded, pitch = [np.pad(each, _RADIUS) for each in (means, weight)], means.shape[1] + 2 * _RADIUS
    offsets, found = np.argwhere(_in_disc()[0].reshape(2 * _RADIUS + 1, -1)) @ [pitch, 1], np.empty((4, len(places)))
    for start in range(0, len(places), _BATCH):
        bins = (places[start : start + _BATCH] @ [pitch, 1])[:, None] + offsets
        found[:, start : start + _BATCH] = _fits(*(each.take(bins) for each in padded))
    return _Fits(*found)


def _scan(means: Array, weight: Array) -> tuple[Array, Array, Array]:
    """For each disc: the flaw's energy and strength, and whether there is enough data."""
    (energy, strength), width = _scan_whole_discs(means, weight), 2 * _RADIUS + 1
    cover = ndimage.uniform_filter((weight > 0).astype(float), width, mode="constant")
    is_valid = cover > 1 - 0.5 / width**2
    has_gap = ~is_valid & (cover > _LEAST_COVER / 2)
    found = _fits_at(means, weight, np.argwhere(has_gap))
    energy[has_gap], strength[has_gap], is_valid[has_gap] = found.energy, found.strength, found.is_valid
    return energy, strength, is_valid


def _local_level(energy: Array, is_valid: Array) -> Array:
    """The typical energy round each place, and at least that of the whole map."""
    typical, step = np.quantile(energy[is_valid], _TYPICAL), _RADIUS // 2
    samples = np.where(is_valid, energy, typical)[step // 2 :: step, step // 2 :: step]
    side = 2 * _SURROUNDINGS * _RADIUS // step + 1
    padded = np.pad(samples.astype(np.float32), side // 2, "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (side, side)).reshape(*samples.shape, -1)
    local = np.sort(windows)[..., int(_TYPICAL * side**2)]  # far faster than SciPy's percentile filter
    local = upsampled(np.pad(local, ((0, 1), (0, 1)), "edge"), step, energy.shape)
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


def _flaw(energy: Array, strength: Array, y: int, x: int, side: int, chance: float) -> Flaw:
    around = np.pad(energy, 1, "edge")[y : y + 3, x : x + 3]
    row, column = (np.add((y, x), ndimage.center_of_mass((around - around.min() + 1e-30) ** 2)) - 0.5) * side - 0.5
    return Flaw(row, column, _SIGMA * side, strength[y, x], -special.ndtri(max(chance, 1e-300)), energy[y, x])


def _candidates(phase: Array, weight: Array, side: int, chance: float) -> list[Flaw]:
    means, weight = _bins(phase, weight, side)
    energy, strength, is_valid = _scan(means, weight)
    if is_valid.sum() < (2 * _RADIUS) ** 2:
        return []
    level = _local_level(energy, is_valid)
    freedom = _freedom((energy / level)[is_valid] + 1e-12)
    typical, threshold = special.fdtri(_FLAW_TERMS, freedom, [_TYPICAL, 1 - chance])
    energy = energy * is_valid
    if len(places := np.argwhere(energy > threshold / typical * level)):
        places = places[(energy == ndimage.maximum_filter(energy, 3))[tuple(places.T)]]
        sampled = np.random.default_rng(0).choice(np.argwhere(is_valid), _SAMPLED_DISCS)
        misfit, usual = np.split(_fits_at(means, weight, np.vstack([places, sampled])).misfit, [len(places)])
        places = places[energy[tuple(places.T)] > _LIKENESS * (misfit - np.median(usual)) * np.pi * _RADIUS**2]
    chances = special.fdtrc(_FLAW_TERMS, freedom, (typical * energy / level)[tuple(places.T)])
    return [_flaw(energy, strength, y, x, side, found) for (y, x), found in zip(places, chances, strict=True)]


def _dominant(phase: Array, weight: Array, side: int, chance: float) -> list[Flaw]:
    """At a size of which the map holds too few discs to show its noise, the best one is held against all the rest.

    That is Student's test of its strength, against the departure from a quadratic of the phase outside it.
    """
    means, weight = _bins(phase, weight, side)
    energy, strength, is_valid = _scan(means, weight)
    energy = energy * is_valid
    y, x = (int(at) for at in np.unravel_index(energy.argmax(), energy.shape))
    down, across = np.nonzero(weight)
    is_outside = np.hypot(down - y, across - x) > CLEAR * _SIGMA
    freedom = is_outside.sum() / (2 * np.pi * _SIGMA**2) - 6  # areas of a flaw's size, less the quadratic's terms
    [misfit] = _fits_at(means, weight, np.array([[y, x]])).misfit
    if freedom < 1 or energy[y, x] <= _LIKENESS * misfit * np.pi * _RADIUS**2:
        return []
    terms = np.array([down**a * across**b for a in range(3) for b in range(3 - a)], float).T[is_outside]
    outside = means[down, across][is_outside]
    scatter = (outside - terms @ np.linalg.lstsq(terms, outside, rcond=None)[0]).std()
    found = 2 * special.stdtr(freedom, -strength[y, x] / (scatter + 1e-9))
    return [_flaw(energy, strength, y, x, side, found)] if found < chance else []


def _measured(flaw: Flaw, phase: Array, weight: Array) -> Flaw:
    """With the place, the length and the strength of the elliptical bump or butterfly that fits best."""
    side = max(round(flaw.sigma / _SIGMA / 2), 1)
    radius = round(DISC * flaw.sigma)
    top, left = (max(round(at) - radius, 0) for at in (flaw.row, flaw.column))
    window = np.s_[top : round(flaw.row) + radius + 1, left : round(flaw.column) + radius + 1]
    means, total = _bins(phase[window], weight[window], side)
    y, x = (
        (np.indices(means.shape) + 0.5) * side - 0.5 + np.reshape([top - flaw.row, left - flaw.column], (2, 1, 1))
    ) / flaw.sigma
    use = (total > 0) & (np.hypot(y, x) < DISC)
    y, x, root = y[use], x[use], np.sqrt(total[use])
    body = np.linalg.qr(np.array([root * y**a * x**b for a in range(5) for b in range(5 - a)]).T)[0]

    def beyond_body(values: Array) -> Array:
        return root * values - (root * values) @ body @ body.T

    data = beyond_body(means[use])

    def fitted(shape: Array) -> tuple[Array, Array]:
        down, across, size, oblong, skew = shape
        v, u = scipy.linalg.expm(-np.array([[size + oblong, skew], [skew, size - oblong]])) @ [y - down, x - across]
        terms = np.exp(-(u * u + v * v) / 2) * np.array([np.ones_like(u), v, u])
        amounts = np.linalg.lstsq(beyond_body(terms).T, data, rcond=1e-6)[0]
        return amounts @ terms, data - amounts @ beyond_body(terms)

    noise = fitted(np.zeros(5))[1].std() + 1e-12
    best = scipy.optimize.least_squares(
        lambda shape: np.append(fitted(shape)[1] / noise, shape / _SHAPE_SCATTER),
        np.zeros(5),
        bounds=(-0.7, 0.7),
        ftol=1e-4,
    ).x
    down, across, size, oblong, skew = best
    return flaw._replace(
        row=flaw.row + down * flaw.sigma,
        column=flaw.column + across * flaw.sigma,
        sigma=flaw.sigma * np.exp(size + np.hypot(oblong, skew)),
        strength=np.abs(fitted(best)[0]).max(),
    )


def _sides(area: int) -> list[int]:
    return [side for side in _BINS if _SIGMA * side < _LARGEST * np.sqrt(area)]


def searched_area(phase: Array) -> Array:
    """Where a disc of the smallest size has enough data: not on a thin bar, or on a speck."""
    side, width = _BINS[0], 2 * _RADIUS - 1  # a square of the disc's area
    count = binned(~np.isnan(phase), side)
    cover = ndimage.uniform_filter((count == side**2).astype(np.float32), width, mode="constant")
    is_near = dilation((cover > _LEAST_COVER) & bool(_sides(int(count.sum()))), width)
    return is_near.repeat(side, 0).repeat(side, 1)[: phase.shape[0], : phase.shape[1]]


def find_flaws(phase: Array, weight: Array, calls_a_pixel: float) -> list[Flaw]:
    """The places where a bump or butterfly explains more than the map's own noise would, by Fisher's F test.

    `phase` is unwrapped, in radians, with NaN for no data. `weight` is its inverse variance. `calls_a_pixel` is
    the rate of false calls that is allowed on a defect-free part.
    """
    area = int(np.isfinite(phase).sum())
    sides = _sides(area)

    def search(values: Array, least_sigma: float) -> list[Flaw]:
        flaws = []
        for side in sides:  # each size gets an equal share of the false calls, and has one trial a bin
            if _SIGMA * side > least_sigma:
                at_size = _candidates if (2 * _RADIUS * side) ** 2 * _FEWEST_DISCS < area else _dominant
                flaws += at_size(values, weight, side, min(calls_a_pixel * side**2 / len(sides), 0.01))
        return [_measured(flaw, values, weight) for flaw in without_echoes(flaws)]

    if not (found := search(phase, 0)):
        return []
    # They spoil every wider disc that holds them. Once they are cut out, their echoes go and a larger flaw shows.
    larger = search(cut_out(found, phase), _LARGER * min(flaw.sigma for flaw in found))
    return found + [flaw for flaw in larger if any(disc_reaches(flaw, other) for other in found)]


def whole_body(phase: Array, weight: Array, flaws: list[Flaw]) -> Array:
    """A smooth surface through the phase outside the flaws."""
    side = max(2, min(phase.shape) // 100)
    total = binned(weight, side)
    means = binned(phase * weight, side) / np.maximum(total, 1e-30)
    y, x = (np.indices(total.shape) + 0.5) * side
    for flaw in flaws:
        total[np.hypot(y - flaw.row, x - flaw.column) < CLEAR * flaw.sigma] = 0
    if min(total.shape) < 8 or not total.any():
        return phase
    spline = PSpline.near(means, total / total.max(), steps=3)
    return upsampled(spline.values(), side, phase.shape)
