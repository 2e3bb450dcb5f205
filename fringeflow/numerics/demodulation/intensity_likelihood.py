"""The likelihood of a frame of fringes."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.fit import Score
from fringeflow.numerics.demodulation.illumination import Illumination
from fringeflow.numerics.filters.noise import speckle_area
from fringeflow.numerics.kernels.compiling import Array, flat, loop_kernel
from fringeflow.numerics.kernels.histograms import sums_by_label
from fringeflow.numerics.kernels.smoothing import slow_mean

_SHARPNESSES = (0.01, 0.4, 0.65, 0.8, 0.88, 0.93, 0.96, 0.98, 0.99)  # about even steps in the profile's shape
_BINS = 48  # of phase from 0 to pi, in which the profile and the noise are measured
_COSINES = np.cos((np.arange(_BINS) + 0.5) * np.pi / _BINS)
_NOISE_SIGMA = 12.0  # pixels over which the slow field is averaged
_QUIETEST = 0.04  # of the mean variance; below this a dark fringe would be trusted beyond the profile's accuracy
_MODEL_ERROR = 0.01  # of the contrast: no frame follows the model more closely
_FEWEST_PIXELS, _FADING_RANGE = 20, (0.05, 20.0)  # that tell the contrast of one fringe, and its limits
_OUTLIER = 4.0  # deviations, at which a residual is clipped
_DAMPING = 0.025  # of the squared contrast; on a fringe's ridge the image has no slope, and a step would have no limit


def _profile(cosine: Array, sharpness: float) -> Array:
    """sqrt(1 - sharpness cos), scaled to [0, 1]."""
    low, high = (1 - sharpness) ** 0.5, (1 + sharpness) ** 0.5
    return (np.sqrt(1 - sharpness * cosine) - low) / (high - low)


_PROFILES = np.array([_profile(_COSINES, sharpness) for sharpness in _SHARPNESSES])


class Expected(NamedTuple):
    profile: Array
    derivative: Array  # of the image, with respect to the phase
    variance: Array  # of the noise


@loop_kernel
def _expect(
    cosine: Array, sine: Array, contrast: Array, slow_variance: Array, constants: Array,
    profile: Array, derivative: Array, variance: Array,
) -> None:  # fmt: skip
    """`_profile` for each pixel. The constants are its sharpness, and the variance's quadratic in it."""
    sharpness, a, b, c, one = constants[0], constants[1], constants[2], constants[3], np.float32(1)
    low = np.sqrt(one - sharpness)
    gain = one / (np.sqrt(one + sharpness) - low)
    for at in range(len(cosine)):
        root = np.sqrt(one - sharpness * cosine[at])
        profile[at] = level = (root - low) * gain
        derivative[at] = sharpness * gain * contrast[at] * sine[at] / (root + root)
        variance[at] = slow_variance[at] * max((a * level + b) * level + c, np.float32(_QUIETEST))


@loop_kernel
def _score(residual: Array, contrast: Array, weight: Array, variance: Array, score: Array) -> None:
    """`score` comes with the derivative in its second row, and is left with the fields of `Score`."""
    for at in range(len(residual)):
        precision, limit = weight[at] / variance[at], np.float32(_OUTLIER) * np.sqrt(variance[at])
        sensitivity = precision * score[1, at]
        score[0, at] = sensitivity * min(max(residual[at], -limit), limit)
        score[1, at] *= sensitivity
        score[2, at] = np.float32(_DAMPING) * precision * contrast[at] ** 2


@loop_kernel
def _bin(phase: Array, bins: Array) -> None:
    """By the distance from a dark fringe."""
    for at in range(len(phase)):
        cycles = phase[at] * np.float32(1 / (2 * np.pi))
        place = abs(cycles - np.rint(cycles)) * np.float32(2 * _BINS)
        bins[at] = np.int32(place) if place < np.float32(_BINS - 1) else _BINS - 1


def _weighted_polynomial(x: Array, y: Array, weight: Array, degree: int) -> Array:
    root = np.sqrt(weight)
    return np.linalg.lstsq(np.vander(x, degree + 1) * root[:, None], y * root, rcond=1e-4)[0]


def _bright_fringes(phase: Array) -> Array:
    """A number for each area between dark fringes."""
    is_odd = np.floor(phase / np.float32(2 * np.pi)) % 2 == 1
    (odd, count), (even, _) = ndimage.label(is_odd), ndimage.label(~is_odd)
    return np.where(is_odd, odd, even + count)


def _fading(above_dark: Array, expected: Array, phase: Array, weight: Array) -> Array:
    """A factor on each bright fringe's contrast, by regression. One of a few pixels is like the rest."""
    fringe = _bright_fringes(phase)
    found, due = (np.bincount(fringe.ravel(), (weight * each).ravel()) for each in (above_dark, expected))
    prior = _FEWEST_PIXELS * due.sum() / weight.sum() + 1e-9
    return np.clip((found + prior) / (due + prior), *_FADING_RANGE).astype(np.float32)[fringe]


class IntensityLikelihood:
    """image = dark + (bright - dark) * profile(phase) + noise, whose variance is a slow field times a quadratic in the
    profile. The noise is Gaussian but for clipped outliers (Huber 1964), and shared over the area of a speckle.

    The profile is 0 at phase 0 and 1 at pi. Its sharpness, which runs from a cosine to |sin(phase / 2)|, and the
    noise's quadratic are the block's own. So in a subtraction frame the quiet dark fringes count for most.

    Time-averaged fringes fade with their order, which is not known here. So each has a contrast of its own.

    `image`, and `pilot`, a cleaned copy of it, run from about 0 to 1. `fringes` is a first estimate of -cos(phase).
    `weight`, from 0 to 1, says how far each pixel belongs to the fringes.
    """

    def __init__(
        self, image: Array, pilot: Array, fringes: Array, weight: Array, fading_phase: Array | None = None
    ) -> None:
        self.image, self.weight, profile = image, weight, (1 + fringes) / 2
        self.fading: Array | float = 1.0
        if fading_phase is not None:
            above_dark = pilot - np.percentile(pilot[weight > 0], 1)
            self.fading = _fading(
                above_dark, profile * float(np.average(above_dark, weights=weight) * 2), fading_phase, weight
            )
        self.illumination = Illumination(pilot, self.fading * profile, weight)
        self.sharpness, self.variance_law = _SHARPNESSES[0], np.array([0, 0, 1], np.float32)
        self._measure_noise(image - pilot, np.float32(1))

    @property
    def contrast(self) -> Array:
        return self.illumination.contrast * self.fading if np.ndim(self.fading) else self.illumination.contrast

    def expected(self, phase: Array) -> Expected:
        expected = Expected(*np.empty((3, *phase.shape), np.float32))
        maps = (np.cos(phase), np.sin(phase), self.contrast, self.slow_variance)
        constants = np.array([self.sharpness, *self.variance_law], np.float32)
        _expect(*map(flat, maps), constants, *map(np.ravel, expected))
        return expected

    def fundamental(self) -> tuple[Array, Array]:
        """The image is about mean - amplitude * cos(phase)."""
        profile = _profile(_COSINES, self.sharpness)
        level, swing = float(profile.mean()), -2 * float((profile * _COSINES).mean())
        return self.illumination.dark + level * self.contrast, swing * self.contrast

    def score(self, phase: Array) -> Score:
        profile, derivative, variance = self.expected(phase)
        residual, score = self.image - self.illumination.dark, np.empty((3, *phase.shape), np.float32)
        residual -= self.contrast * profile
        score[1] = derivative
        _score(*map(flat, (residual, self.contrast, self.weight / self.area, variance)), score.reshape(3, -1))
        return Score(*score)

    def learn(self, phase: Array) -> None:
        """The profile, the noise and the illumination, with the phase held still."""
        if np.ndim(self.fading):
            light = self.illumination
            due = light.contrast * self.expected(phase).profile
            self.fading = _fading(self.image - light.dark, due, phase, self.weight)
        self._learn_profile_and_noise(phase)
        profile, derivative, variance = self.expected(phase)
        self.illumination.update(self.image, self.fading * profile, derivative, self.weight / (variance * self.area))

    def _learn_profile_and_noise(self, phase: Array) -> None:
        _bin(flat(phase), (bins := np.empty(phase.shape, np.uint8)).ravel())

        def by_phase(values: Array, weight: Array) -> tuple[Array, Array]:
            weighted, total = sums_by_label(bins, _BINS, weight * values, weight)
            return weighted / (total := total + 1e-9), total / total.sum()

        above_dark, contrast = self.image - self.illumination.dark, self.contrast
        level, frequency = by_phase(above_dark / contrast, self.weight * contrast**2 / self.slow_variance)
        centred = _PROFILES - (_PROFILES @ frequency)[:, None]
        gains = centred @ (frequency * level) / (centred**2 @ frequency + 1e-8)
        fits = level @ frequency + gains[:, None] * centred
        best = int(np.argmin((fits - level) ** 2 @ frequency))
        self.sharpness, profile = _SHARPNESSES[best], _PROFILES[best]

        residual = above_dark - contrast * fits[best].astype(np.float32).take(bins)
        spread, frequency = by_phase(residual**2 / self.slow_variance, self.weight)
        law = _weighted_polynomial(profile, spread, frequency / (spread + _QUIETEST) ** 2, 2)  # least relative error
        self.variance_law = (law / np.maximum(np.polyval(law, profile), 1e-6).mean()).astype(np.float32)
        along = np.maximum(np.polyval(self.variance_law, profile), _QUIETEST).astype(np.float32)
        self._measure_noise(residual, along.take(bins))

    def _measure_noise(self, residual: Array, along: Array | np.float32) -> None:
        """Its slow field, and the area in pixels over which it is shared."""
        measured = slow_mean(residual**2 / along, self.weight, _NOISE_SIGMA)
        self.slow_variance = measured + (_MODEL_ERROR * self.contrast) ** 2 + np.float32(1e-12)
        self.area = speckle_area(residual * np.sqrt(self.weight / (self.slow_variance * along)))
