"""From what the network sees, which has no sign, to one continuous phase.

At each pixel it gives the phase and its slope up to a common sign. Cells choose their signs so that neighbours
continue each other, and the result is unwrapped.
"""

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.networks.fringes import Sight
from fringeflow.numerics.phase.consensus import agree_on_signs
from fringeflow.numerics.phase.unwrapping import unwrap

_CELL = 4  # pixels; a sign holds for a square of this side
_LEVER = 10.0  # pixels; a difference of slope counts as the difference of phase that it makes over this distance
_CREST = 0.3  # a squared sine this small is more likely a crest that the network has rounded off
_AGREEMENT = 0.05  # squared radians by which sound neighbours differ


def _local_waves(sight: Sight) -> tuple[Array, Array]:
    """The phase, and its gradient as x + iy. Their common sign is arbitrary at each pixel."""
    coherence = np.minimum(np.hypot(sight.cos_2b, sight.sin_2b), 1)
    uphill = np.arctan2(sight.sin_2b, sight.cos_2b) / 2
    along_x, along_y = np.cos(uphill), np.sin(uphill)
    sine = sight.sine_x * along_x + sight.sine_y * along_y
    # On a ridge the phase has no direction, so the size of its sine must come from its cosine.
    size = np.sqrt(np.maximum(sine**2, 1 - sight.fringes**2 - sight.variance - _CREST * coherence))
    return np.arctan2(np.copysign(size, sine), -sight.fringes), sight.slope * coherence * (along_x + 1j * along_y)


def _cell_signs(phase: Array, gradient: Array, trust: Array) -> Array:
    """Each pair of neighbours votes with the log ratio of its misfits, with one of them mirrored and as they are."""
    # The slope's direction turns over on a ridge, so it has no say where it dips to half of its neighbours'.
    slope = np.abs(gradient) + np.float32(1e-9)
    gradient = gradient * np.maximum(2 - ndimage.maximum_filter(slope, 3) / slope, 0)
    cells, links = np.arange(phase.size).reshape(phase.shape), []
    for here, there, towards in ((np.s_[:, :-1], np.s_[:, 1:], np.real), (np.s_[:-1], np.s_[1:], np.imag)):
        mine = phase[here] + towards(gradient[here]) * (_CELL / 2)
        theirs = phase[there] - towards(gradient[there]) * (_CELL / 2)
        alike, mirrored = (
            _AGREEMENT
            + 2
            - 2 * np.cos(mine - sign * theirs)
            + np.abs(_LEVER * (gradient[here] - sign * gradient[there])) ** 2
            for sign in (1, -1)
        )
        links.append((cells[here], cells[there], trust[here] * trust[there] * np.log(mirrored / alike)))
    first, second, couplings = (np.concatenate([each.ravel() for each in part]) for part in zip(*links, strict=True))
    return agree_on_signs(phase.size, first, second, couplings).reshape(phase.shape).astype(np.float32)


def starting_phase(sight: Sight) -> Array:
    phase, gradient = _local_waves(sight)
    trust = sight.confidence + np.float32(0.01)
    centres = np.s_[_CELL // 2 :: _CELL, _CELL // 2 :: _CELL]
    signs = _cell_signs(phase[centres], gradient[centres], trust[centres])

    # A pixel takes the sign with which it best continues the wave of its cell.
    y, x = (np.arange(length) for length in phase.shape)
    rows, columns = (np.minimum(at // _CELL, count - 1) for at, count in zip((y, x), signs.shape, strict=True))
    cell_phase, cell_gradient = ((signs * each[centres])[rows][:, columns] for each in (phase, gradient))
    dy, dx = ((at - _CELL * cell - _CELL // 2).astype(np.float32) for at, cell in ((y, rows), (x, columns)))
    continued = cell_phase + cell_gradient.imag * dy[:, None] + cell_gradient.real * dx
    likeness = np.sin(phase) * np.sin(continued) + _LEVER**2 * (gradient * cell_gradient.conj()).real
    return unwrap(np.where(likeness < 0, -phase, phase), sight.confidence)
