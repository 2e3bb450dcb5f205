"""Other phase surfaces that draw nearly the same fringes. A fit can only creep, so these are tried as jumps."""

import copy
from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import binned, gaussian
from fringeflow.numerics.phase.splines import Surface

_CREST = 0.12  # in half turns
_WIDE_CREST = 1.5  # in radians
_MOST_MIRRORS = 4
_DENT_HEIGHTS = np.arange(-12.6, 12.7, 1.2, dtype=np.float32)
_DENT_WIDTHS = (6.0, 9.0, 13.0, 17.0)
_DENT_PLACES, _DENT_REACH, _BRIDGE_STIFFNESS = 2, 38, 3e3
DENT_COST = 11.0  # in log probability: what the best of so many dents gains on noise alone


def aligned(phase: Array, model: Array) -> Array:
    """`phase` with the sign and the whole turns that make most of it agree with `model`."""
    options = []
    for signed in (phase, -phase):
        turns, counts = np.unique(np.rint((model - signed) / (2 * np.pi)), return_counts=True)
        options.append(signed + 2 * np.pi * turns[counts.argmax()])
    return min(options, key=lambda option: np.minimum(np.abs(option - model), 1).sum())


def turning(phase: Array) -> Array:
    """At each knot, from 0 to 1, how plainly the phase turns back there."""
    slope = np.pad(np.array(np.gradient(phase)), ((0, 0), (1, 1), (1, 1)), "edge")
    sides = ((slope[:, :-2, 1:-1], slope[:, 2:, 1:-1]), (slope[:, 1:-1, :-2], slope[:, 1:-1, 2:]))
    return np.maximum(*(-(a * b).sum(0) / (np.hypot(*a) * np.hypot(*b) + 0.03) for a, b in sides)).clip(0, 1)


def folded(phase: Array) -> Array:
    """Each stretch that only one crest borders, reflected in that crest.

    The image hardly tells a phase that passes through a crest from one that turns back at it.
    """
    half_turns = phase / np.float32(np.pi)
    nearest = np.rint(half_turns)
    stretches, count = ndimage.label(np.abs(half_turns - nearest) > _CREST)
    rim = ndimage.maximum_filter(stretches, 3) * (stretches == 0)
    crests = np.zeros((2, count + 1)) + [[np.inf], [-np.inf]]
    np.minimum.at(crests[0], rim[rim > 0], nearest[rim > 0])
    np.maximum.at(crests[1], rim[rim > 0], nearest[rim > 0])
    return np.where((crests[0] == crests[1])[stretches], 2 * np.pi * crests[0][stretches] - phase, phase)


def mirrored(surface: Surface) -> Iterator[Surface]:
    """For each crest along which the phase turns back, the surface with all that lies beyond it reflected."""
    phase, on_knots = surface.values()[::2, ::2], turning(surface.coefficients)
    turns = surface.rows[::2] @ on_knots @ surface.columns[::2].T
    knots = np.ix_(*(functions[::2].argmax(axis=0) for functions in (surface.rows, surface.columns)))
    nearest = np.rint(phase / np.pi)
    crests = []
    for level in np.unique(nearest[turns > 0.3]):
        zones, _ = ndimage.label(np.abs(phase - np.pi * level) < _WIDE_CREST, np.ones((3, 3)))
        length = np.bincount(zones.ravel(), turns.ravel()) / 16
        crests += [(length[zone], level, zones == zone) for zone in np.flatnonzero(length > 3) if zone]
    for _, level, zone in sorted(crests, key=lambda crest: -crest[0])[:_MOST_MIRRORS]:
        sides, _ = ndimage.label(~zone)
        by_size = np.argsort(-np.bincount(sides.ravel())[1:], kind="stable") + 1
        if len(by_size) > 1:
            owner = sides[tuple(ndimage.distance_transform_edt(zone, return_distances=False, return_indices=True))]
            for side in by_size[1:3]:
                if (beyond := owner[knots] == side).sum() > 12:
                    rival = copy.copy(surface)
                    rival.coefficients = np.where(
                        beyond, 2 * np.pi * level - surface.coefficients, surface.coefficients
                    )
                    rival.loosen(
                        ndimage.binary_dilation(beyond, iterations=2) & ndimage.binary_dilation(~beyond, iterations=2)
                    )
                    yield rival


def dented(surface: Surface, fringes: Array, precision: Array) -> Surface | None:
    """The surface with the Gaussian dent that best explains one small place. A defect then costs four numbers, where
    the spline alone would need many, and so it survives in far more noise.

    `fringes` is the noisy image scaled to about -cos(phase), and `precision` the inverse of its variance.
    """
    drawn = -np.cos(surface.values())
    misfit = gaussian(binned((drawn - fringes) * drawn * precision, 4), 3.5)
    # A spline that has half found a dent bulges there.
    bulge = surface.coefficients
    for _ in range(2):
        bulge = bulge - gaussian(np.pad(bulge, 12, "reflect", reflect_type="odd"), 4)[12:-12, 12:-12]
    bulge = np.abs(surface.rows[::4] @ bulge @ surface.columns[::4].T)
    places = [np.unravel_index(bulge.argmax(), bulge.shape)]
    for _ in range(_DENT_PLACES):
        y, x = np.unravel_index(misfit.argmax(), misfit.shape)
        misfit[max(y - 6, 0) : y + 7, max(x - 6, 0) : x + 7] = -np.inf
        places.append((y, x))
    trials = [_dent_near(surface, 4 * int(y) + 2, 4 * int(x) + 2, fringes, precision) for y, x in places]
    evidence, rival = max(trials, key=lambda trial: trial[0])
    centre = np.abs(surface.rows @ rival.dent @ surface.columns.T)
    y, x = np.unravel_index(centre.argmax(), centre.shape)
    evidence, rival = max(
        (evidence, rival), _dent_near(surface, int(y), int(x), fringes, precision), key=lambda trial: trial[0]
    )
    return rival if evidence > 0 else None


def _dent_near(surface: Surface, y: int, x: int, fringes: Array, precision: Array) -> tuple[float, Surface]:
    """Bridge the place smoothly, add the best dent, and say by how much that beats both the bridge and `surface`."""
    phase, rival = surface.values(), copy.copy(surface)
    knots = [surface.knot_positions(axis) for axis in (0, 1)]
    is_near = np.hypot(knots[0][:, None] - y, knots[1] - x) < 1.5 * _DENT_REACH
    rival.stiffness = np.where(is_near, np.maximum(surface.stiffness, _BRIDGE_STIFFNESS), surface.stiffness)
    rows, columns = np.arange(len(phase)), np.arange(phase.shape[1])
    weight = precision / 2 * (np.hypot(rows[:, None] - y, columns - x) > _DENT_REACH)
    rival.step(weight, np.zeros_like(weight))

    near = (slice(max(y - 51, 0), y + 51), slice(max(x - 51, 0), x + 51))
    count = binned(np.ones_like(phase[near]), 3)
    base, current = (binned(values[near], 3) / count for values in (rival.values(), phase))
    pull, energy = -binned(precision[near] * fringes[near], 3), binned(precision[near], 3) / 2
    down, across = (
        part.start + 1 + 3 * np.arange(n, dtype=np.float32) for part, n in zip(near, base.shape, strict=True)
    )

    def likelihood(phases: Array) -> Array:
        cosine = np.cos(phases)
        return ((pull - energy * cosine) * cosine).sum(axis=(-2, -1))

    def best_of(heights: Array, shapes: Iterable[tuple[float, ...]]) -> tuple[float, ...]:
        found = []
        for at_y, at_x, sigma in shapes:
            each = likelihood(base + heights[:, None, None] * _bump(down - at_y, across - at_x, sigma))
            found.append((float(each.max()), float(heights[each.argmax()]), at_y, at_x, sigma))
        return max(found)

    score, height, at_y, at_x, sigma = best_of(
        _DENT_HEIGHTS, product(range(y - 18, y + 19, 6), range(x - 18, x + 19, 6), _DENT_WIDTHS)
    )
    for step in (1.0, 0.7, 0.5, 0.3, 0.2):
        moves = (-step, 0, step)
        shapes = [(at_y + 3 * a, at_x + 3 * b, sigma * 1.15**c) for a, b, c in product(moves, repeat=3)]
        score, height, at_y, at_x, sigma = best_of(
            np.array([height + 0.6 * move for move in moves], np.float32), shapes
        )
    # A spline blurs its coefficients by a third of the squared knot spacing.
    narrower = np.sqrt(max(sigma**2 - np.diff(knots[0][:2]).item() ** 2 / 3, sigma**2 / 2))
    rival.dent = height * (sigma / narrower) ** 2 * _bump(knots[0] - at_y, knots[1] - at_x, narrower)
    rival.coefficients = rival.coefficients + rival.dent
    saved = float((surface.complexity() - rival.complexity())[is_near].sum())
    return score - max(float(likelihood(base)) + DENT_COST, float(likelihood(current)) - saved), rival


def _bump(y: Array, x: Array, sigma: float) -> Array:
    return np.outer(np.exp(-(y**2) / (2 * sigma**2)), np.exp(-(x**2) / (2 * sigma**2)))
