"""What the wrapped-phase network predicts for a map."""

from typing import Any, NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.networks.channels import (
    LOG_VARIANCE_OFFSET,
    RANDOM_VARIANCE,
    STEP_LOGIT_OFFSET,
    WrappedCoarse,
    WrappedFine,
)
from fringeflow.numerics.networks.filter_bank import COUNT, filter_bank
from fringeflow.numerics.networks.inputs import upsampled
from fringeflow.numerics.networks.runtime import run_own


class WrappedPrediction(NamedTuple):
    cosine: Array  # expected values, so their length falls where the network is unsure
    sine: Array
    variance: Array  # of their angle, if the pixel is on the part
    part: Array  # the probability that it is
    step: Array  # the probability that the phase differs by over pi from that of the next pixel down or across


def mixed(fine: WrappedFine, planes: Any) -> tuple[Any, Any]:
    """The real and imaginary part of the phasor over the reference, in NumPy or in torch. `planes` are the bank's."""
    weights = fine.weights + 1 / COUNT
    real, imaginary = ((weights * planes[..., n : 2 * COUNT : 2, :, :]).sum(-3) for n in (0, 1))
    return fine.real + real, fine.imaginary + imaginary


def predict_wrapped(phase: Array, amplitude: Array | None = None) -> WrappedPrediction:
    """One forward pass. `phase` is in radians, with NaN for no data; pixels count by `amplitude`, in any unit."""
    bank = filter_bank(phase, amplitude)
    outputs = run_own("wrapped", bank.planes)
    fine, coarse = WrappedFine.of(outputs.fine), WrappedCoarse(*outputs.coarse)
    real, imaginary = mixed(fine, bank.planes)
    phasor = (real + 1j * imaginary) * bank.reference
    variance = np.minimum(np.exp(np.minimum(coarse.log_variance + LOG_VARIANCE_OFFSET, 2)), RANDOM_VARIANCE)
    variance, part = upsampled(np.array([variance, probability(coarse.part_logit)]), 2, phase.shape)
    return WrappedPrediction(phasor.real, phasor.imag, variance, part, probability(fine.step_logit + STEP_LOGIT_OFFSET))
