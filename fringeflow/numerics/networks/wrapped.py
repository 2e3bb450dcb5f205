"""What the wrapped-phase network sees in a map."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.networks.fringes import LOG_VARIANCE_OFFSET
from fringeflow.numerics.networks.inputs import stretched, wrapped_input
from fringeflow.numerics.networks.runtime import probability, run_own

STEP_LOGIT_OFFSET = -4.0  # steps are rare


class WrappedSight(NamedTuple):
    cosine: Array  # expected values, so their length falls where the network is unsure
    sine: Array
    variance: Array  # of their angle, if the pixel is on the part
    part: Array  # the chance that it is
    step: Array  # the chance that the phase differs by over pi from that of the next pixel down or across


def see_wrapped(phase: Array) -> WrappedSight:
    (cosine, sine, step), (log_variance, part) = run_own("wrapped", wrapped_input(phase))
    variance = np.minimum(np.exp(np.minimum(log_variance + LOG_VARIANCE_OFFSET, 2)), np.pi**2 / 3)  # a random angle's
    variance, part = stretched(np.array([variance, probability(part)]), 2, phase.shape)
    return WrappedSight(cosine, sine, variance, part, probability(step + STEP_LOGIT_OFFSET))
