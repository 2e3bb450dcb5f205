"""Other phase surfaces that draw nearly the same fringes. A fit can only creep, so these are tried as jumps."""

import copy
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import ndimage

from fringeflow.numerics.compiling import Array
from fringeflow.numerics.phase_patches import binned
from fringeflow.numerics.smoothing import gaussian
from fringeflow.numerics.splines import Surface

_CREST = 0.12  # in half turns
_WIDE_CREST = 1.5  # in radians
_MOST_MIRRORS = 4
_DENT_HEIGHTS = np.arange(-12, 12.1, 1, dtype=np.float32)
_DENT_WIDTHS = (6.0, 9.0, 12.5, 17.0)
_DENT_EVIDENCE = 8.0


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


def dented(phase: Array, fringes: Array, precision: Array) -> Array | None:
    """The phase with the Gaussian bump that best explains its worst misfit: a defect that the patches missed.

    `fringes` is the noisy image scaled to about -cos(phase), and `precision` the inverse of its variance.
    """
    drawn = -np.cos(phase)
    lost = gaussian(binned((drawn - fringes) * drawn * precision, 4), 2)
    y, x = (4 * int(at) + 2 for at in np.unravel_index(lost.argmax(), lost.shape))
    near = (slice(max(y - 42, 0), y + 42), slice(max(x - 42, 0), x + 42))
    base = binned(phase[near], 3) / binned(np.ones_like(phase[near]), 3)
    pull, energy = -binned(precision[near] * fringes[near], 3), binned(precision[near], 3) / 2
    rows, columns = (
        part.start + 1 + 3 * np.arange(n, dtype=np.float32) for part, n in zip(near, base.shape, strict=True)
    )
    best = (float(((pull - energy * np.cos(base)) * np.cos(base)).sum()) + _DENT_EVIDENCE, 0.0, 0, 0, 1.0)
    for dy, dx, sigma in product(range(-8, 9, 4), range(-8, 9, 4), _DENT_WIDTHS):
        cosine = np.cos(base + _DENT_HEIGHTS[:, None, None] * _bump(rows - y - dy, columns - x - dx, sigma))
        likelihood = ((pull - energy * cosine) * cosine).sum(axis=(1, 2))
        best = max(best, (float(likelihood.max()), float(_DENT_HEIGHTS[likelihood.argmax()]), y + dy, x + dx, sigma))
    _, height, y, x, sigma = best
    return phase + height * _bump(np.arange(len(phase)) - y, np.arange(phase.shape[1]) - x, sigma) if height else None


def _bump(y: Array, x: Array, sigma: float) -> Array:
    return np.outer(np.exp(-(y**2) / (2 * sigma**2)), np.exp(-(x**2) / (2 * sigma**2)))
