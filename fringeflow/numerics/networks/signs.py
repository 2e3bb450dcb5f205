"""The sign network: for pairs of cells, near and far apart, the odds that their waves have the same sign.

A cell's wave is known only up to its sign, so the network is shown nothing that depends on that. For each pair it
gives a 3 x 3 matrix, and the log odds are the product of the two waves with that matrix between them. They change
sign with either wave, as they must.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.logarithms import scaled_log
from fringeflow.numerics.networks.channels import FringePrediction
from fringeflow.numerics.networks.inputs import STRIDE, stacked
from fringeflow.numerics.networks.runtime import run_own

SIGN_PLANES = 14
MATRIX_PLANES = 2 * 9  # for the pairs of one distance, down and across
FAR = (4, 8, 16)  # cells. Every second one has such pairs, which reach over a flat ridge or a spoilt strip
LEVER = 10.0  # pixels; a difference of slope counts as the difference of phase that it makes over this distance
_FAINTEST_WAVE = 0.1  # one with less sine and slope has next to no sign
_NATS = 4.0  # a unit of the network's output

Cells = tuple[Any, ...]  # an index of slices


class Pairs(NamedTuple):
    """Of one distance and direction."""

    first: Cells
    second: Cells
    log_odds: Any  # for equal signs
    distance: int  # cells


def sign_input(phase: Array, gradient: Array, cells: FringePrediction) -> tuple[list[Array], Array]:
    """The network's planes; and the waves, as three planes of about unit length. The gradient is x + iy."""
    waves = np.array([np.sin(phase), LEVER * gradient.real, LEVER * gradient.imag], np.float32)
    length = np.sqrt((waves * waves).sum(axis=0) + np.float32(_FAINTEST_WAVE**2))
    sine, along_x, along_y = unit = waves / length
    planes = [cells.fringes, 1.5 * cells.sine_x, 1.5 * cells.sine_y, cells.cos_2b, cells.sin_2b]
    planes += [scaled_log(cells.slope, 1e-3, 0.8, 1.5), scaled_log(cells.variance, 1e-3, 0.5, 2), np.log(length)]
    planes += [2 * each - 1 for each in (cells.confidence, cells.part, waves[0] ** 2)]
    return [*planes, 2 * sine * along_x, 2 * sine * along_y, np.ones_like(sine)], unit


def _pairs(matrices: Any, waves: Any, distance: int, stride: int) -> Iterator[Pairs]:
    """Each takes the matrix that lies midway between its cells."""
    for axis, length in enumerate(waves.shape[-2:]):
        if (count := len(range(0, length - distance, stride))) == 0:
            continue
        order, middle = 1 - 2 * axis, distance // stride // 2
        first, second = (
            (..., *(slice(start, start + count * stride, stride), slice(0, None, stride))[::order])
            for start in (0, distance)
        )
        rows, columns = (slice(middle, middle + count), slice(None))[::order]
        matrix = matrices[..., 9 * axis : 9 * axis + 9, rows, columns]
        matrix = matrix.reshape(*matrix.shape[:-3], 3, 3, *matrix.shape[-2:])
        products = (matrix * waves[second][..., None, :, :, :]).sum(-3) * waves[first]
        yield Pairs(first, second, _NATS * products.sum(-3), distance)


def pairs_of(fine: Any, coarse: Any, waves: Any) -> Iterator[Pairs]:
    """From the network's outputs, as NumPy or torch arrays whose planes are on the third axis from the end."""
    yield from _pairs(fine, waves, 1, 1)
    for number, distance in enumerate(FAR):
        yield from _pairs(coarse[..., number * MATRIX_PLANES :, :, :], waves, distance, 2)


def predict_pairs(phase: Array, gradient: Array, cells: FringePrediction) -> list[Pairs]:
    """`cells` has no confidence where there is no data."""
    planes, waves = sign_input(phase, gradient, cells)
    return list(pairs_of(*run_own("signs", phase.shape, stacked(planes, cells.confidence > 0, STRIDE // 2)), waves))
