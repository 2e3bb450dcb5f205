"""A flaw that was found, and how it stands to its neighbours."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # it loads `spatial` on first use, which spares every other command

from fringeflow.numerics.kernels.compiling import Array

EXTENT = 2.0  # sigmas from a flaw's centre to its edge
CLEAR = 1.5 * EXTENT  # and to where nothing of it is left
DISC = 8 / 1.7  # and to the edge of the disc in which it is fitted


class Flaw(NamedTuple):
    row: float
    column: float
    sigma: float  # pixels, along its length
    strength: float  # its greatest phase, in radians
    significance: float  # in standard deviations of a Gaussian with the same tail
    energy: float


def distinct(flaws: list[Flaw]) -> list[Flaw]:
    """Of those that two searches found at one place, the best fit."""
    return _best(flaws, lambda flaw, sigmas, _: EXTENT * np.minimum(flaw.sigma, sigmas))


def without_echoes(flaws: list[Flaw]) -> list[Flaw]:
    """The best fit of each, among all sizes and places."""
    return _best(flaws, _echo_reach)


def _echo_reach(flaw: Flaw, sigmas: Array, energies: Array) -> Array:
    """A lobe overlaps the flaw. An echo at another size is far weaker, and only its disc need reach it."""
    return 1.25 * EXTENT * flaw.sigma + np.where(energies < flaw.energy / 4, DISC, EXTENT) * sigmas


def _best(flaws: list[Flaw], reach: Callable[[Flaw, Array, Array], Array]) -> list[Flaw]:
    """Each flaw leaves out the weaker ones within its `reach`, which depends on their sigmas and energies."""
    if not flaws:
        return []
    flaws = sorted(flaws, key=lambda flaw: (-flaw.energy, flaw))
    places, sigmas, energies = (
        np.array(each) for each in zip(*((f[:2], f.sigma, f.energy) for f in flaws), strict=True)
    )
    tree, is_kept = scipy.spatial.KDTree(places), np.ones(len(flaws), bool)
    widest = sigmas.max()
    for number, flaw in enumerate(flaws):
        if is_kept[number]:
            near = np.array(tree.query_ball_point(places[number], reach(flaw, widest, 0 * widest)), int)
            near = near[near > number]
            distances = np.hypot(*(places[near] - places[number]).T)
            is_kept[near[distances < reach(flaw, sigmas[near], energies[near])]] = False
    return [flaw for flaw, stays in zip(flaws, is_kept, strict=True) if stays]


def disc_reaches(flaw: Flaw, other: Flaw) -> bool:
    return math.dist(flaw[:2], other[:2]) < DISC * flaw.sigma + CLEAR * other.sigma


def cut_out(flaws: list[Flaw], phase: Array) -> Array:
    phase = phase.copy()
    for flaw in flaws:
        radius = CLEAR * flaw.sigma
        rows, columns = (
            np.arange(max(int(at - radius), 0), min(int(at + radius) + 2, length))
            for at, length in zip((flaw.row, flaw.column), phase.shape, strict=True)
        )
        down, across = np.nonzero(np.hypot(rows[:, None] - flaw.row, columns - flaw.column) < radius)
        phase[rows[down], columns[across]] = np.nan
    return phase
