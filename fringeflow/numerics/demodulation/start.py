"""From the network's prediction, which has no sign, to one continuous phase.

At each pixel it gives the phase and its slope up to a common sign. Cells choose their signs, and pixels follow them.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.cell_signs import CELL, LEVER, cell_signs, vote_for_equal_signs
from fringeflow.numerics.kernels.angles import arctan2
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.networks.channels import FringePrediction

DENSE_SLOPE = np.pi / 8  # rad a pixel: fringes of 16 pixels, which have 8 at the coarser scale
_RIDGE = 0.3  # a squared sine this small is more likely a fringe's ridge that the network has rounded off
_SETTLED = 0.85  # the trust in a coarser scale from which its signs hold within a lobe


def _local_waves(prediction: FringePrediction) -> tuple[Array, Array]:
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


def _guidance(phase: Array, gradient: Array, coarser: Array, centres: tuple[slice, slice]) -> Array:
    """The cells' votes for agreeing with the phase of a coarser scale."""
    down, across = (np.gradient(coarser, axis=axis)[centres] for axis in (0, 1))
    return vote_for_equal_signs(phase, gradient, coarser[centres], across + 1j * down)


class Start(NamedTuple):
    phase: Array  # rad, wrapped
    sign_evidence: Array  # the least vote of the neighbours for each place's sign, in nats; negative where one objects


def starting_phase(
    prediction: FringePrediction, coarser: Array | None = None, trust: Array | None = None, is_whole: bool = True
) -> Start:
    """A phase whose cosine and slope are those predicted.

    Its sign follows the unwrapped phase `coarser`, as far as `trust`, from 0 to 1, says; otherwise it is arbitrary.
    In a piece of a frame, only dense fringes may turn one lobe over against another, or the piece would leave a seam.
    """
    phase, gradient = _local_waves(prediction)
    if min(phase.shape) < CELL:
        return Start(np.abs(phase), np.zeros_like(phase))
    centres = np.s_[CELL // 2 :: CELL, CELL // 2 :: CELL]
    weight = prediction.confidence[centres] + np.float32(0.01)
    guidance, lobes = np.zeros_like(weight), np.zeros(weight.shape, int)
    if coarser is not None and trust is not None:
        guidance = weight * trust[centres] * _guidance(phase[centres], gradient[centres], coarser, centres)
        is_wide = (prediction.slope[centres] < DENSE_SLOPE) & (weight > 0.5) & (not is_whole)
        lobes = ndimage.label((trust[centres] > _SETTLED) | is_wide)[0]
    signs, evidence = cell_signs(phase[centres], gradient[centres], weight, guidance, lobes, may_mend=is_whole)

    # A pixel takes the sign with which it best continues the wave of its cell.
    y, x = (np.arange(length) for length in phase.shape)
    rows, columns = (np.minimum(at // CELL, count - 1) for at, count in zip((y, x), signs.shape, strict=True))
    cell_phase, cell_gradient = ((signs * each[centres])[rows][:, columns] for each in (phase, gradient))
    dy, dx = ((at - CELL * cell - CELL // 2).astype(np.float32) for at, cell in ((y, rows), (x, columns)))
    continued = cell_phase + cell_gradient.imag * dy[:, None] + cell_gradient.real * dx
    likeness = np.sin(phase) * np.sin(continued) + LEVER**2 * (gradient * cell_gradient.conj()).real
    return Start(np.where(likeness < 0, -phase, phase), evidence.astype(np.float32)[rows][:, columns])
