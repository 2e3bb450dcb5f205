"""The probability that a phase is whole 2π cycles off."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius
from fringeflow.numerics.unwrapping.flow import ARC_HALO, FULL_COST, cuts, quality_map
from fringeflow.numerics.unwrapping.merging import MergeTree

_MARGIN = (2.0, 10.0)  # arcs of full quality that hold a region: from as good as none, to more than speckle could fake
_SHARP, _LOOSE = 1.0, 9.0  # pixels by which a cut may be misplaced: on a discontinuity that shows, and where none does
CUT_HALO = gaussian_radius(_LOOSE) + ARC_HALO


class _Border(NamedTuple):
    """Between two groups of regions, in the costs of `flow`."""

    up: float = 0.0  # the proof against shifting the first a cycle up
    down: float = 0.0
    objection: float = 0.0  # from where it shows a discontinuity

    def plus(self, other: "_Border") -> "_Border":
        return _Border(self.up + other.up, self.down + other.down, self.objection + other.objection)

    def reversed(self) -> "_Border":
        return _Border(self.down, self.up, self.objection)

    def holds(self) -> complex:
        """Up, and down as the imaginary part. An objection cancels the proof of its own border, and no other's."""
        cancelled = max(min(self.objection, self.up, self.down), 0)
        return complex(self.up - cancelled, self.down - cancelled)


def _least(both: complex) -> float:
    return min(both.real, both.imag)


def _priority(border: _Border, size: int, other_size: int) -> float:
    """Groups grow evenly, so that none creeps through a gap in a discontinuity before its two sides are whole."""
    return _least(border.holds()) * (1 / size + 1 / other_size)


def _margin(borders: Iterable[_Border]) -> float:
    return _least(sum((each.holds() for each in borders), 0j))


class RegionTree:
    """How strongly regions are held together. `costs` are the `holding_costs` of the `pairs`.

    The region `last` counts as large as all others, so that they join each other before they join it.
    """

    def __init__(self, count: int, pairs: Array, costs: Array, last: int | None = None) -> None:
        borders = zip(pairs.tolist(), map(_Border._make, costs.tolist()), strict=True)
        self._tree = MergeTree([count if each == last else 1 for each in range(count)], borders, _priority, _margin)

    def ambiguities(self, sizes: Array) -> tuple[Array, int]:
        """The probability that each region is cycles off the main one; and that one, by the regions' `sizes`."""
        held, main = self._tree.held(sizes)
        return 1 - smoothstep(held / FULL_COST, *_MARGIN), main


def ambiguity_near_cuts(phase: Array, weight: Array) -> Array:
    """The probability of being on the wrong side of a cut. One through good phase could as well lie some way off."""
    is_cut = cuts(phase)
    if not is_cut.any():
        return np.zeros_like(phase)
    # A straight cut marks two pixels across, so each of these is about 1 on it.
    sharp = gaussian(is_cut, _SHARP) * np.float32(1.25 * _SHARP)
    loose = gaussian(is_cut * quality_map(phase, weight), _LOOSE) * np.float32(1.25 * _LOOSE)
    return smoothstep(np.maximum(sharp, 4 * loose), 0.02, 0.6)
