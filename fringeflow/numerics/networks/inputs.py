"""What the fringe network is shown. Training and inference both come through here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, block_kernel
from fringeflow.numerics.kernels.logarithms import arcsinh, scaled_log
from fringeflow.numerics.kernels.resampling import upsampled
from fringeflow.numerics.kernels.smoothing import binned, gaussian

STRIDE = 32  # pixels: the fringe network halves an image five times, and the others four
FRINGE_PLANES = 6
_BIN = 4  # pixels; local statistics are smooth, so they are taken on bins
_NEAR, _WIDE = 8.0, 40.0  # pixels: a fringe or so, and the scale of the lighting
_LEAST_CONTRAST = 0.01  # of the next wider deviation, so that a constant area is not amplified without limit
_FARTHEST = 50.0  # deviations


class FringeInput(NamedTuple):
    planes: Array
    mean: Array  # the wide local mean and deviation, in the image's grey levels: the units of the network's own levels
    deviation: Array

    def standard(self, grey_levels: Array) -> Array:
        """In those units. Far from any data they mean nothing, so the result is bounded."""
        return np.clip((grey_levels - self.mean) / self.deviation, -_FARTHEST, _FARTHEST)


def stacked(
    planes: Sequence[Array], present: Array, stride: int = STRIDE, shape: tuple[int, int] | None = None
) -> Array:
    """As a network takes them: 0 where there is no data, and in a margin up to `shape`, or to multiples of `stride`."""
    height, width = present.shape
    stack = np.empty((len(planes), *(shape or (height + -height % stride, width + -width % stride))), np.float32)
    stack[:, height:] = stack[:, :, width:] = 0
    for plane, into in zip(planes, inner := stack[:, :height, :width], strict=True):
        into[:] = plane
    if not present.all():
        inner *= present
    return stack


def standardised(image: Array) -> tuple[Array, float, float]:
    """With a mean of 0 and a deviation of 1, and 0 where there is no data; and that mean and deviation."""
    image = np.ascontiguousarray(image, np.result_type(image, np.float32))
    standard = np.empty(image.shape, np.float32)
    centre, scale = _standardise(image.ravel(), standard.ravel())
    return standard, centre, scale


@block_kernel
def _standardise(values: Array, standard: Array) -> tuple[float, float]:
    count, total, squares = 0.0, 0.0, 0.0
    for at in range(len(values)):
        count += 1.0 if np.isfinite(values[at]) else 0.0
        total += np.float64(values[at]) if np.isfinite(values[at]) else 0.0
    centre = total / max(count, 1.0)
    for at in range(len(values)):
        squares += (values[at] - centre) ** 2 if np.isfinite(values[at]) else 0.0
    scale = np.sqrt(squares / max(count, 1.0))
    gain = 1 / scale if scale else 1.0
    for at in range(len(values)):
        standard[at] = (values[at] - centre) * gain if np.isfinite(values[at]) else 0.0
    return centre, scale


def fringe_input(image: Array) -> FringeInput:
    """The frame against its own mean and deviation at three scales, so that gain and offset drop out.

    The near scale shows fringes in a dim corner. The wider ones keep what it divides out, such as wide fringes.
    """
    present = np.isfinite(image)
    standard, centre, scale = standardised(image)
    count, total, squares = (binned(part, _BIN) for part in (present, standard, standard * standard))

    def statistics(sigma: float, wider: Array | float) -> tuple[Array, Array]:
        weight = gaussian(count, sigma / _BIN) + np.float32(1e-6)
        mean = gaussian(total, sigma / _BIN) / weight
        variance = np.maximum(gaussian(squares, sigma / _BIN) / weight - mean * mean, 0)
        return mean, np.sqrt(variance + (_LEAST_CONTRAST * wider) ** 2)

    wide = statistics(_WIDE, 1.0)
    near = statistics(_NEAR, wide[1])
    wide_mean, wide_deviation, near_mean, near_deviation = upsampled(np.array([*wide, *near]), _BIN, image.shape)
    planes = [
        arcsinh((standard - near_mean) / near_deviation),
        arcsinh((standard - wide_mean) / wide_deviation),
        scaled_log(near_deviation / wide_deviation, 0),
        arcsinh(wide_mean, 2),
        scaled_log(wide_deviation, 0),
        present,
    ]
    return FringeInput(stacked(planes, present), centre + scale * wide_mean, scale * wide_deviation + np.float32(1e-30))
