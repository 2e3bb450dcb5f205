"""From the network's prediction, which has no sign, to one continuous phase.

At each pixel it gives the phase and its slope up to a common sign. Cells choose their signs so that neighbours
continue each other, and the result is unwrapped.
"""

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.networks.fringes import FringePrediction
from fringeflow.numerics.unwrapping.consensus import agree_on_signs
from fringeflow.numerics.unwrapping.flow import unwrap

_CELL = 4  # pixels; a sign holds for a square of this side
_LEVER = 10.0  # pixels; a difference of slope counts as the difference of phase that it makes over this distance
_RIDGE = 0.3  # a squared sine this small is more likely a fringe's ridge that the network has rounded off
_AGREEMENT = 0.05  # squared radians by which reliable neighbours differ


def _local_waves(prediction: FringePrediction) -> tuple[Array, Array]:
    """The phase, and its gradient as x + iy. Their common sign is arbitrary at each pixel."""
    coherence = np.minimum(np.hypot(prediction.cos_2b, prediction.sin_2b), 1)
    uphill = np.arctan2(prediction.sin_2b, prediction.cos_2b) / 2
    along_x, along_y = np.cos(uphill), np.sin(uphill)
    sine = prediction.sine_x * along_x + prediction.sine_y * along_y
    # On a ridge the phase has no direction, so the size of its sine must come from its cosine.
    size = np.sqrt(np.maximum(sine**2, 1 - prediction.fringes**2 - prediction.variance - _RIDGE * coherence))
    return np.arctan2(np.copysign(size, sine), -prediction.fringes), prediction.slope * coherence * (
        along_x + 1j * along_y
    )


def _cell_signs(phase: Array, gradient: Array, weight: Array) -> Array:
    """Each pair of neighbours votes with the log ratio of its misfits, with opposite signs and as they are."""
    # The slope's direction turns over on a ridge, so it has no say where it dips to half of its neighbours'.
    slope = np.abs(gradient) + np.float32(1e-9)
    gradient = gradient * np.maximum(2 - ndimage.maximum_filter(slope, 3) / slope, 0)
    cells, arcs = np.arange(phase.size).reshape(phase.shape), []
    for here, there, towards in ((np.s_[:, :-1], np.s_[:, 1:], np.real), (np.s_[:-1], np.s_[1:], np.imag)):
        mine = phase[here] + towards(gradient[here]) * (_CELL / 2)
        theirs = phase[there] - towards(gradient[there]) * (_CELL / 2)
        alike, opposite = (
            _AGREEMENT
            + 2
            - 2 * np.cos(mine - sign * theirs)
            + np.abs(_LEVER * (gradient[here] - sign * gradient[there])) ** 2
            for sign in (1, -1)
        )
        arcs.append((cells[here], cells[there], weight[here] * weight[there] * np.log(opposite / alike)))
    first, second, couplings = (np.concatenate([each.ravel() for each in part]) for part in zip(*arcs, strict=True))
    return agree_on_signs(phase.size, first, second, couplings).reshape(phase.shape).astype(np.float32)


def starting_phase(prediction: FringePrediction) -> Array:
    """An unwrapped phase in radians, of either sign, whose cosine and slope are those predicted."""
    phase, gradient = _local_waves(prediction)
    weight = prediction.confidence + np.float32(0.01)
    centres = np.s_[_CELL // 2 :: _CELL, _CELL // 2 :: _CELL]
    signs = _cell_signs(phase[centres], gradient[centres], weight[centres])

    # A pixel takes the sign with which it best continues the wave of its cell.
    y, x = (np.arange(length) for length in phase.shape)
    rows, columns = (np.minimum(at // _CELL, count - 1) for at, count in zip((y, x), signs.shape, strict=True))
    cell_phase, cell_gradient = ((signs * each[centres])[rows][:, columns] for each in (phase, gradient))
    dy, dx = ((at - _CELL * cell - _CELL // 2).astype(np.float32) for at, cell in ((y, rows), (x, columns)))
    continued = cell_phase + cell_gradient.imag * dy[:, None] + cell_gradient.real * dx
    likeness = np.sin(phase) * np.sin(continued) + _LEVER**2 * (gradient * cell_gradient.conj()).real
    return unwrap(np.where(likeness < 0, -phase, phase), prediction.confidence)
