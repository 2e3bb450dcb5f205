"""The planes that our networks give, in order. Training and inference both name them through these types.

A network's `fine` planes have the image's size, and its `coarse` ones half of it. Each is a NumPy or a torch array.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array

LOG_VARIANCE_OFFSET = -3.0  # added to the output, so that an untrained network predicts a middling error
LOG_SLOPE_OFFSET = -1.0
STEP_LOGIT_OFFSET = -4.0  # discontinuities are rare
MISSED_LOGIT_OFFSET = -5.0  # and so are missed flaws
RELIABLE_ERROR = 0.4  # RMS error of -cos(phase) over a few pixels; it is that of a phase 0.6 rad off
RELIABLE_PHASE = 1.0  # radians
RANDOM_VARIANCE = np.pi**2 / 3  # squared radians, of an angle of which nothing is known


class FringeFine(NamedTuple):
    """n is the unit vector up the phase's slope, so that none depends on the sign of the phase."""

    fringes: Any  # -cos(phase)
    sine_y: Any  # sin(phase) n
    sine_x: Any
    clean: Any  # arcsinh of the noise-free frame, against its wide local mean and deviation


class FringeCoarse(NamedTuple):
    cos_2b: Any  # b is the angle of n, from +x towards +y
    sin_2b: Any
    log_slope: Any  # of radians a pixel
    log_variance: Any  # of `fringes`
    part_logit: Any
    reliable_logit: Any
    time_averaged_logit: Any


class FringePrediction(NamedTuple):
    """Each is an expected value, so it shrinks towards 0 where the network is unsure. None depends on the sign of
    the phase. n is the unit vector up the phase's slope, at the angle b from +x towards +y.
    """

    fringes: Array  # -cos(phase)
    clean: Array  # the noise-free frame, in its own grey levels
    variance: Array  # of `fringes`, if the pixel is on the part
    part: Array  # the probability that it is
    confidence: Array  # the probability that it is, and that `fringes` is reliable
    time_averaged: Array  # the probability that these are Bessel fringes
    sine_y: Array  # sin(phase) n
    sine_x: Array
    cos_2b: Array
    sin_2b: Array
    slope: Array  # in radians a pixel


class JudgeFine(NamedTuple):
    """Corrections to the fringe network's estimate. The smooth ones would only be roughened."""

    fringes: Any
    model: Any


class JudgeCoarse(NamedTuple):
    """Each is added to `case.first_opinion`. The weights are logits, with a plane for each estimate."""

    log_variance: Any  # of the phase, modulo 2π and its local sign
    reliable_logit: Any  # that the fringes are within RELIABLE_ERROR
    phase_logit: Any  # that the phase is within RELIABLE_PHASE
    part_logit: Any
    fold_logit: Any  # that the sign is right on one side of here, and wrong on the other
    fringe_weights: Any  # the network, the fit, the coarser scale, and a flaw drawn in
    phase_weights: Any
    model_weights: Any

    @classmethod
    def of(cls, planes: Any) -> "JudgeCoarse":
        """The planes are on the third axis from the end, and each field keeps that axis."""
        return cls._make(planes[..., start:stop, :, :] for start, stop in pairwise(_JUDGE_PLANES))


ESTIMATES = 4
_JUDGE_PLANES = [*range(5), *range(5, 6 + 3 * ESTIMATES, ESTIMATES)]
JUDGE_COARSE_PLANES = _JUDGE_PLANES[-1]


class FlawFine(NamedTuple):
    """The mean of exp(i shift), for the shift that the phase needs if a flaw was missed here. Added to 1."""

    real: Any
    imaginary: Any


class FlawCoarse(NamedTuple):
    missed_logit: Any  # that here is a flaw whose fringes are not within RELIABLE_ERROR


class WrappedFine(NamedTuple):
    """The phasor, over the filter bank's reference, is the correction plus the weighted estimates of that bank."""

    real: Any  # of the correction
    imaginary: Any
    step_logit: Any  # that the phase differs by over pi from the next pixel's, down or across
    down_logit: Any  # that the phase rises at such a step, in each of these directions
    across_logit: Any
    weights: Any  # a plane for each estimate

    @classmethod
    def of(cls, planes: Any) -> "WrappedFine":
        """The planes are on the third axis from the end."""
        single = len(cls._fields) - 1
        return cls._make([*(planes[..., n, :, :] for n in range(single)), planes[..., single:, :, :]])


class WrappedCoarse(NamedTuple):
    log_variance: Any  # of the angle
    part_logit: Any
