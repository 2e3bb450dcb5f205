"""How briefly a smooth phase describes the fringes of a small, binned frame.

The fringes are the same under any choice of signs, so the lengths of the descriptions compare those choices.
"""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.demodulation.options import SIGN_TRIALS
from fringeflow.numerics.demodulation.spline import PSpline
from fringeflow.numerics.kernels.angles import wrap
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.extremes import erosion
from fringeflow.numerics.kernels.smoothing import gaussian, nearest_of
from fringeflow.numerics.unwrapping.flow import unwrap

_RELIABLE = (0.1, 0.9)  # weights, over which a bin comes to count
_MODEL_ERROR = 0.2  # of the fringes' amplitude: no bin follows a cosine more closely
_NOISE_SIGMA, _NOISE_SHARED = 5.0, 1.5  # bins over which the noise is measured, and over which it is alike
_TAIL = 9.0  # degrees of freedom of the noise, which is Student's
_LIGHT_ERROR = 0.1  # of the amplitude, in each term
_NATS_A_FREEDOM = 3.0  # its Occam factor and its share of the penalty: (order + oversmoothing) / 2
_START_ERROR = 0.3  # rad, beyond which the start is an outlier
_DAMPING = 0.01  # of a bin's precision; on a ridge a step would have no limit
_STEPS = 6


class Description(NamedTuple):
    phase: Array
    nats: float


def _without_cuts(phase: Array, weight: Array) -> Array:
    """Only its detail is unwrapped, since there may be several fringes to a bin."""
    phase = phase[nearest_of(weight >= _RELIABLE[0])]
    return (smooth := gaussian(phase, 2)) + unwrap(wrap(phase - smooth), weight)


class BinnedFringes:
    """cos(`phase`) + `residual`, in bins that count by `weight`, from 0 to 1.

    The light was fitted under the first signs, and would speak for them. So each description corrects it, by a
    beam's terms in the mean and in the amplitude, and by two harmonics.
    """

    def __init__(self, phase: Array, residual: Array, weight: Array) -> None:
        self._fringes, self._weight = np.cos(phase) + residual, weight
        noise = gaussian(weight * residual**2, _NOISE_SIGMA) / (gaussian(weight, _NOISE_SIGMA) + 1e-6)
        inside = smoothstep(weight, *_RELIABLE) * smoothstep(erosion(weight, 3), *_RELIABLE)  # a rim's light is no beam
        self._precision = inside / (_NOISE_SHARED * noise + _MODEL_ERROR**2)
        y, x = np.meshgrid(*(np.linspace(-1, 1, length, dtype=np.float32) for length in phase.shape), indexing="ij")
        self._beam = np.array([np.ones_like(x), x, y, x * x, y * y, x * y, (x * x + y * y) ** 2])

    def _near(self, start: Array) -> PSpline:
        """Ridges count little: there the start is drawn for the first signs."""
        spline, precision = PSpline(start.shape, SIGN_TRIALS), self._precision * (np.sin(start) ** 4 + 0.003) + 1e-3
        for scale in (np.inf, _START_ERROR):
            residual = start - spline.values()
            robust = precision / (1 + (residual / scale) ** 2)
            spline.step(robust, robust * residual)
            spline.adapt()
        return spline

    def _residual(self, phase: Array, light: Array) -> tuple[Array, Array, Array]:
        """Also the fringes' derivatives, by the phase and by each term of the light."""
        orders, count = np.arange(1, 4, dtype=np.float32)[:, None, None], len(self._beam)
        cosines, slopes = np.cos(orders * phase), -orders * np.sin(orders * phase)
        terms = np.concatenate([self._beam, self._beam * cosines[0], cosines[1:]])
        gain = 1 + np.tensordot(light[count : 2 * count], self._beam, 1)
        slope = gain * slopes[0] + np.tensordot(light[2 * count :], slopes[1:], 1)
        return self._fringes - cosines[0] - np.tensordot(light, terms, 1), slope, terms

    def described_from(self, start: Array) -> Description:
        """By the nearest good phase to `start`, which is in radians, and may have cuts."""
        spline, light = self._near(_without_cuts(start, self._weight)), np.zeros(2 * len(self._beam) + 2, np.float32)
        for _ in range(_STEPS):
            residual, slope, terms = self._residual(spline.values(), light)
            robust = self._precision / (1 + self._precision * residual**2 / _TAIL)
            weighted = robust * terms
            normal = np.tensordot(weighted, terms, ((1, 2), (1, 2))) + np.eye(len(light)) / _LIGHT_ERROR**2
            own = np.tensordot(weighted, residual) - light / _LIGHT_ERROR**2
            information, pull = robust * slope**2, robust * slope * residual
            light += spline.step_with(information, pull, _DAMPING * robust, weighted * slope, normal, own)
            spline.adapt()
        misfit = _TAIL / 2 * np.log1p(self._precision * self._residual(spline.values(), light)[0] ** 2 / _TAIL)
        of_phase = _NATS_A_FREEDOM * spline.freedom_by_pixel() * (self._precision > 0)
        return Description(spline.values(), float((misfit + of_phase).sum() + light @ light / (2 * _LIGHT_ERROR**2)))
