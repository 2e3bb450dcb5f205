"""From the network's prediction, which has no sign, to one continuous phase.

At each pixel it gives the phase and its slope up to a common sign. Cells choose their signs, and pixels follow them.
"""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.demodulation.cell_signs import CELL, CENTRES, cell_signs, vote_for_equal_signs
from fringeflow.numerics.kernels.angles import arctan2
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.networks.channels import FringePrediction
from fringeflow.numerics.networks.signs import LEVER, predict_pairs

_RIDGE = 0.3  # a squared sine this small is more likely a fringe's ridge that the network has rounded off


def local_waves(prediction: FringePrediction) -> tuple[Array, Array]:
    """The phase, and its gradient as x + iy. Their common sign is arbitrary at each pixel."""
    coherence = np.sqrt(np.minimum(prediction.cos_2b**2 + prediction.sin_2b**2, 1))
    uphill = arctan2(prediction.sin_2b, prediction.cos_2b) / 2
    along_x, along_y = np.cos(uphill), np.sin(uphill)
    sine = prediction.sine_x * along_x + prediction.sine_y * along_y
    # On a ridge the phase has no direction, so the size of its sine must come from its cosine.
    size = np.sqrt(np.maximum(sine**2, 1 - prediction.fringes**2 - prediction.variance - _RIDGE * coherence))
    return arctan2(np.copysign(size, sine), -prediction.fringes), prediction.slope * coherence * (
        along_x + 1j * along_y
    )


def _guidance(phase: Array, gradient: Array, coarser: Array) -> Array:
    """The cells' votes for agreeing with the phase of a coarser scale."""
    down, across = (np.gradient(coarser, axis=axis)[CENTRES] for axis in (0, 1))
    return vote_for_equal_signs(phase, gradient, coarser[CENTRES], across + 1j * down)


class Start(NamedTuple):
    phase: Array  # rad, wrapped
    sign_evidence: Array  # the least log odds of the neighbours for each place's sign; negative where one objects


def starting_phase(prediction: FringePrediction, coarser: Array | None = None, trust: Array | None = None) -> Start:
    """A phase whose cosine and slope are those predicted.

    Its sign follows the unwrapped phase `coarser`, as far as `trust`, from 0 to 1, says; otherwise it is arbitrary.
    """
    phase, gradient = local_waves(prediction)
    if min(phase.shape) < CELL:
        return Start(np.abs(phase), np.zeros_like(phase))
    cells, waves = FringePrediction._make(each[CENTRES] for each in prediction), (phase[CENTRES], gradient[CENTRES])
    weight = cells.confidence + np.float32(0.01)
    guidance = np.zeros_like(weight)
    if coarser is not None and trust is not None:
        guidance = weight * trust[CENTRES] * _guidance(*waves, coarser)
    signs, evidence = cell_signs(predict_pairs(*waves, cells), weight, guidance)

    # A pixel takes the sign with which it best continues the wave of its cell.
    y, x = (np.arange(length) for length in phase.shape)
    rows, columns = (np.minimum(at // CELL, count - 1) for at, count in zip((y, x), signs.shape, strict=True))
    cell_phase, cell_gradient = ((signs * each)[rows][:, columns] for each in waves)
    dy, dx = ((at - CELL * cell - CELL // 2).astype(np.float32) for at, cell in ((y, rows), (x, columns)))
    continued = cell_phase + cell_gradient.imag * dy[:, None] + cell_gradient.real * dx
    likeness = np.sin(phase) * np.sin(continued) + LEVER**2 * (gradient * cell_gradient.conj()).real
    return Start(np.where(likeness < 0, -phase, phase), evidence[rows][:, columns])
