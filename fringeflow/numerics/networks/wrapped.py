"""What the wrapped-phase network predicts for a map."""

from typing import Any, NamedTuple

import numpy as np

from fringeflow.numerics.kernels.angles import complex_of
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.resampling import upsampled
from fringeflow.numerics.networks.channels import (
    LOG_VARIANCE_OFFSET,
    RANDOM_VARIANCE,
    STEP_LOGIT_OFFSET,
    WrappedCoarse,
    WrappedFine,
)
from fringeflow.numerics.networks.filter_bank import COUNT, estimates_of, filter_bank
from fringeflow.numerics.networks.runtime import run_own

LIKELY_STEP = 0.1  # the probability of a discontinuity that halves the cost of a cut


class WrappedPrediction(NamedTuple):
    cosine: Array  # expected values, so their length falls where the network is unsure
    sine: Array
    variance: Array  # of their angle, if the pixel is on the part
    part: Array  # the probability that it is
    step: Array  # the probability that the phase differs by over pi from that of the next pixel down or across
    rise: Array  # down + i across, each from -1 to 1: the expected sign of such a step, and 0 where none is likely


def mixed(fine: WrappedFine, planes: Any) -> tuple[Any, Any]:
    """The real and imaginary part of the phasor over the reference, in NumPy or in torch. `planes` are the bank's."""
    weights = fine.weights + 1 / COUNT
    real = (weights * planes[..., :COUNT, :, :]).sum(-3)
    imaginary = (weights[..., :-1, :, :] * planes[..., COUNT : 2 * COUNT - 1, :, :]).sum(-3)
    return fine.real + real, fine.imaginary + imaginary


def predict_wrapped(phase: Array, amplitude: Array | None = None) -> WrappedPrediction:
    """One forward pass. `phase` is in radians, with NaN for no data; pixels count by `amplitude`, in any unit."""
    bank = filter_bank(estimates_of(phase, amplitude), np.isfinite(phase))
    outputs = run_own("wrapped", phase.shape, bank.planes)
    fine, coarse = WrappedFine.of(outputs.fine), WrappedCoarse(*outputs.coarse)
    real, imaginary = mixed(fine, bank.planes[:, : len(phase), : phase.shape[1]])
    phasor = complex_of(real, imaginary) * bank.reference
    variance = np.minimum(np.exp(np.minimum(coarse.log_variance + LOG_VARIANCE_OFFSET, 2)), RANDOM_VARIANCE)
    variance, part = upsampled(np.array([variance, probability(coarse.part_logit)]), 2, phase.shape)
    step = probability(fine.step_logit + STEP_LOGIT_OFFSET)
    down, across = (np.tanh(each / 2) * step / (step + LIKELY_STEP) for each in (fine.down_logit, fine.across_logit))
    return WrappedPrediction(phasor.real, phasor.imag, variance, part, step, complex_of(down, across))
