"""From the network's prediction, which has no sign, to one continuous phase.

At each pixel it gives the phase and its slope up to a common sign. Cells choose their signs so that neighbours
continue each other, and so that they agree with a coarser scale.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.angles import arctan2
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.networks.channels import FringePrediction
from fringeflow.numerics.unwrapping.consensus import agree_on_signs

DENSE_SLOPE = np.pi / 8  # rad a pixel: fringes of 16 pixels, which have 8 at the coarser scale
_CELL = 4  # pixels; a sign holds for a square of this side
_LEVER = 10.0  # pixels; a difference of slope counts as the difference of phase that it makes over this distance
_RIDGE = 0.3  # a squared sine this small is more likely a fringe's ridge that the network has rounded off
_AGREEMENT = 0.05  # squared radians by which reliable neighbours differ
_SUREST = 6.0  # nats: more than a neighbour's vote comes to
# On a ridge the network's slope is mostly its habit. On a fringe's flank the other sign would tear the phase.
_FLANK, _FLANK_VOTES = (0.5, 0.9), 5.0  # sines of the phase, and the further votes that a pair has there
_SETTLED = 0.7  # the trust in a coarser scale from which its signs hold within a lobe
# Of a neighbour's vote. Summed over a lobe, it must not outweigh fringes between lobes that only this scale resolves.
_GUIDANCE = 0.016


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


def _misfit(phase_gap: Array, gradient_gap: Array) -> Array:
    return _AGREEMENT + 2 - 2 * np.cos(phase_gap) + np.abs(_LEVER * gradient_gap) ** 2


def _cell_signs(phase: Array, gradient: Array, weight: Array, guidance: Array, lobes: Array) -> tuple[Array, Array]:
    """Each pair of neighbours votes with the log ratio of its misfits, with opposite signs and as they are.

    `guidance` is each cell's vote for the sign +1. It counts in full within each of the `lobes`, which are numbered
    from 1 and may turn over as a whole. Also gives each cell's least vote for the signs that were chosen.
    """
    cells, guide = np.arange(phase.size).reshape(phase.shape), phase.size
    arcs = [(cells[guidance != 0], np.full(np.count_nonzero(guidance), guide), _GUIDANCE * guidance[guidance != 0])]
    arcs.append((cells[lobes > 0], guide + lobes[lobes > 0], guidance[lobes > 0]))
    votes = []
    for here, there, towards in ((np.s_[:, :-1], np.s_[:, 1:], np.real), (np.s_[:-1], np.s_[1:], np.imag)):
        mine = phase[here] + towards(gradient[here]) * (_CELL / 2)
        theirs = phase[there] - towards(gradient[there]) * (_CELL / 2)
        alike, opposite = (_misfit(mine - sign * theirs, gradient[here] - sign * gradient[there]) for sign in (1, -1))
        votes.append(weight[here] * weight[there] * np.log(opposite / alike))
        flank = smoothstep(np.minimum(np.abs(np.sin(mine)), np.abs(np.sin(theirs))), *_FLANK)
        arcs.append((cells[here], cells[there], votes[-1] * (1 + _FLANK_VOTES * flank)))
    first, second, couplings = (np.concatenate([each.ravel() for each in part]) for part in zip(*arcs, strict=True))
    signs = agree_on_signs(guide + 1 + lobes.max(), first, second, couplings)
    least = np.full(guide, _SUREST)
    for (one, other, _), vote in zip(arcs[-2:], votes, strict=True):
        for end in (one, other):
            least[end] = np.minimum(least[end], vote * signs[one] * signs[other])
    return (signs[:guide] * signs[guide]).reshape(phase.shape).astype(np.float32), least.reshape(phase.shape)


def _guidance(phase: Array, gradient: Array, coarser: Array, centres: tuple[slice, slice]) -> Array:
    """The cells' votes for agreeing with the phase of a coarser scale."""
    down, across = (np.gradient(coarser, axis=axis)[centres] for axis in (0, 1))
    alike, opposite = (
        _misfit(sign * phase - coarser[centres], sign * gradient - (across + 1j * down)) for sign in (1, -1)
    )
    return np.log(opposite / alike)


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
    if min(phase.shape) < _CELL:
        return Start(np.abs(phase), np.zeros_like(phase))
    centres = np.s_[_CELL // 2 :: _CELL, _CELL // 2 :: _CELL]
    weight = prediction.confidence[centres] + np.float32(0.01)
    guidance, lobes = np.zeros_like(weight), np.zeros(weight.shape, int)
    if coarser is not None and trust is not None:
        guidance = weight * trust[centres] * _guidance(phase[centres], gradient[centres], coarser, centres)
        is_wide = (prediction.slope[centres] < DENSE_SLOPE) & (weight > 0.5) & (not is_whole)
        lobes = ndimage.label((trust[centres] > _SETTLED) | is_wide)[0]
    signs, evidence = _cell_signs(phase[centres], gradient[centres], weight, guidance, lobes)

    # A pixel takes the sign with which it best continues the wave of its cell.
    y, x = (np.arange(length) for length in phase.shape)
    rows, columns = (np.minimum(at // _CELL, count - 1) for at, count in zip((y, x), signs.shape, strict=True))
    cell_phase, cell_gradient = ((signs * each[centres])[rows][:, columns] for each in (phase, gradient))
    dy, dx = ((at - _CELL * cell - _CELL // 2).astype(np.float32) for at, cell in ((y, rows), (x, columns)))
    continued = cell_phase + cell_gradient.imag * dy[:, None] + cell_gradient.real * dx
    likeness = np.sin(phase) * np.sin(continued) + _LEVER**2 * (gradient * cell_gradient.conj()).real
    return Start(np.where(likeness < 0, -phase, phase), evidence.astype(np.float32)[rows][:, columns])
