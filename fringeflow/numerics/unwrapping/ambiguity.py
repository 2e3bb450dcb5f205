"""The probability that a phase is whole 2π cycles off."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius
from fringeflow.numerics.unwrapping.flow import FULL_COST, cuts
from fringeflow.numerics.unwrapping.merging import MergeTree
from fringeflow.numerics.unwrapping.quality import ARC_HALO, quality_map

_MARGIN = (2.0, 10.0)  # arcs of full quality that hold a region: from as good as none, to more than speckle could fake
_SHARP, _LOOSE = 1.0, 9.0  # pixels by which a cut may be misplaced: on a discontinuity that shows, and where none does
CUT_HALO = gaussian_radius(_LOOSE) + ARC_HALO


class _Proofs:
    """A border is, in the costs of `flow`: the proof against a shift a cycle up, that against one down, and the
    objection from where it shows a discontinuity.
    """

    def reversed(self, borders: Array) -> Array:
        return borders[:, [1, 0, 2]]

    def holds(self, borders: Array) -> Array:
        """An objection cancels the proof of its own border, and no other's."""
        return borders[:, :2] - np.maximum(np.minimum.reduce(list(borders.T)), 0)[:, None]

    def margin(self, holds: Array) -> Array:
        return np.minimum(*holds.T)

    def strength(self, borders: Array) -> Array:
        return self.margin(self.holds(borders))


class RegionTree:
    """How strongly regions are held together. `costs` are the `holding_costs` of the `pairs`.

    The region `last` counts as large as all others, so that they join each other before they join it.
    """

    def __init__(self, count: int, pairs: Array, costs: Array, last: int | None = None) -> None:
        self._tree = MergeTree(np.where(np.arange(count) == last, count, 1), pairs, costs, _Proofs())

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
