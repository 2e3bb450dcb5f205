"""What the fringe network is shown. Training and inference both come through here."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import binned, gaussian

STRIDE = 32  # pixels: the networks halve an image five times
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


def upsampled(coarse: Array, factor: int, shape: tuple[int, ...]) -> Array:
    """Bilinear interpolation from the centres of bins to their pixels, along the last two axes."""
    for axis in (-1, -2):
        coarse = np.moveaxis(coarse, axis, 0)
        rises = np.diff(coarse, axis=0, prepend=coarse[:1], append=coarse[-1:])
        fine = np.empty_like(coarse, shape=(factor * len(coarse), *coarse.shape[1:]))  # in the same order in memory
        for place in range(factor):
            offset = (place + 0.5) / factor - 0.5
            np.add(coarse, offset * (rises[:-1] if offset < 0 else rises[1:]), out=fine[place::factor])
        coarse = np.moveaxis(fine[: shape[axis]], 0, axis)
    return coarse


def fringe_input(image: Array) -> FringeInput:
    """The frame against its own mean and deviation at three scales, so that gain and offset drop out.

    The near scale shows fringes in a dim corner. The wider ones keep what it divides out, such as wide fringes.
    """
    present = np.isfinite(image)
    values = image[present].astype(float)
    centre, scale = (float(values.mean()), float(values.std())) if values.size else (0.0, 0.0)
    standard = np.where(present, (image.astype(float) - centre) / (scale or 1), 0).astype(np.float32)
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
        np.arcsinh((standard - near_mean) / near_deviation),
        np.arcsinh((standard - wide_mean) / wide_deviation),
        np.log(near_deviation / wide_deviation),
        np.arcsinh(2 * wide_mean),
        np.log(wide_deviation),
        np.ones_like(standard),
    ]
    return FringeInput(
        np.array(planes) * present, centre + scale * wide_mean, scale * wide_deviation + np.float32(1e-30)
    )
