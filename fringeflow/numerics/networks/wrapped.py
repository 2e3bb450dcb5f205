"""What the wrapped-phase network sees in a map."""

from typing import Any, NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.networks.filter_bank import COUNT, filter_bank
from fringeflow.numerics.networks.fringes import LOG_VARIANCE_OFFSET
from fringeflow.numerics.networks.inputs import stretched
from fringeflow.numerics.networks.runtime import run_own

STEP_LOGIT_OFFSET = -4.0  # steps are rare
RANDOM_VARIANCE = np.pi**2 / 3  # of an angle of which nothing is known


class WrappedSight(NamedTuple):
    cosine: Array  # expected values, so their length falls where the network is unsure
    sine: Array
    variance: Array  # of their angle, if the pixel is on the part
    part: Array  # the chance that it is
    step: Array  # the chance that the phase differs by over pi from that of the next pixel down or across


def mixed(outputs: Any, planes: Any) -> tuple[Any, Any]:
    """The phasor over the reference: the network's own term, plus its weights times the estimates.

    Planes are on the third axis from the end, in NumPy or in torch.
    """
    weights = outputs[..., 3:, :, :] + 1 / COUNT
    real, imaginary = (outputs[..., n, :, :] + (weights * planes[..., n : 2 * COUNT : 2, :, :]).sum(-3) for n in (0, 1))
    return real, imaginary


def see_wrapped(phase: Array, amplitude: Array | None = None) -> WrappedSight:
    bank = filter_bank(phase, amplitude)
    fine, (log_variance, part) = run_own("wrapped", bank.planes)
    real, imaginary = mixed(fine, bank.planes)
    phasor = (real + 1j * imaginary) * bank.reference
    variance = np.minimum(np.exp(np.minimum(log_variance + LOG_VARIANCE_OFFSET, 2)), RANDOM_VARIANCE)
    variance, part = stretched(np.array([variance, probability(part)]), 2, phase.shape)
    return WrappedSight(phasor.real, phasor.imag, variance, part, probability(fine[2] + STEP_LOGIT_OFFSET))
