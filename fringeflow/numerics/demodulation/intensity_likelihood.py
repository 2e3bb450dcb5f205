"""The likelihood of a frame of fringes."""

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.fit import Score
from fringeflow.numerics.demodulation.illumination import Illumination
from fringeflow.numerics.filters.noise import speckle_area
from fringeflow.numerics.kernels.compiling import Array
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


def _profile(cosine: Array, sharpness: float) -> tuple[Array, Array]:
    """sqrt(1 - sharpness cos), scaled to [0, 1], and its derivative with respect to -cos."""
    root, low, high = np.sqrt(1 - sharpness * cosine), (1 - sharpness) ** 0.5, (1 + sharpness) ** 0.5
    return (root - low) / (high - low), sharpness / (2 * (high - low)) / root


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
        return self.illumination.contrast * self.fading

    def expected(self, phase: Array) -> tuple[Array, Array, Array]:
        """The profile at this phase, the image's derivative with respect to the phase, and the noise's variance."""
        profile, derivative = _profile(np.cos(phase), self.sharpness)
        a, b, c = self.variance_law
        along = np.maximum((a * profile + b) * profile + c, np.float32(_QUIETEST))
        return profile, derivative * self.contrast * np.sin(phase), self.slow_variance * along

    def fundamental(self) -> tuple[Array, Array]:
        """The image is about mean - amplitude * cos(phase)."""
        profile = _profile(_COSINES, self.sharpness)[0]
        level, swing = float(profile.mean()), -2 * float((profile * _COSINES).mean())
        return self.illumination.dark + level * self.contrast, swing * self.contrast

    def score(self, phase: Array) -> Score:
        profile, derivative, variance = self.expected(phase)
        precision, limit = self.weight / (variance * self.area), _OUTLIER * np.sqrt(variance)
        residual = np.clip(self.image - self.illumination.dark - self.contrast * profile, -limit, limit)
        sensitivity = precision * derivative
        return Score(sensitivity * residual, sensitivity * derivative, _DAMPING * precision * self.contrast**2)

    def learn(self, phase: Array) -> None:
        """The profile, the noise and the illumination, with the phase held still."""
        if np.ndim(self.fading):
            light = self.illumination
            self.fading = _fading(self.image - light.dark, light.contrast * self.expected(phase)[0], phase, self.weight)
        self._learn_profile_and_noise(phase)
        profile, derivative, variance = self.expected(phase)
        self.illumination.update(self.image, self.fading * profile, derivative, self.weight / (variance * self.area))

    def _learn_profile_and_noise(self, phase: Array) -> None:
        cycles = phase / np.float32(2 * np.pi)
        bins = np.minimum(np.abs(cycles - np.rint(cycles)) * (2 * _BINS), _BINS - 1).astype(np.intp)

        def by_phase(values: Array, weight: Array) -> tuple[Array, Array]:
            total = np.bincount(bins.ravel(), weight.ravel(), _BINS) + 1e-9
            return np.bincount(bins.ravel(), (weight * values).ravel(), _BINS) / total, total / total.sum()

        above_dark, contrast = self.image - self.illumination.dark, self.contrast
        level, frequency = by_phase(above_dark / contrast, self.weight * contrast**2 / self.slow_variance)
        profiles = [_profile(_COSINES, sharpness)[0] for sharpness in _SHARPNESSES]
        fits = [np.polyval(_weighted_polynomial(profile, level, frequency, 1), profile) for profile in profiles]
        best = int(np.argmin([(frequency * (fit - level) ** 2).sum() for fit in fits]))
        self.sharpness, profile = _SHARPNESSES[best], profiles[best]

        residual = above_dark - contrast * fits[best].astype(np.float32)[bins]
        spread, frequency = by_phase(residual**2 / self.slow_variance, self.weight)
        law = _weighted_polynomial(profile, spread, frequency / (spread + _QUIETEST) ** 2, 2)  # least relative error
        self.variance_law = (law / np.maximum(np.polyval(law, profile), 1e-6).mean()).astype(np.float32)
        along = np.maximum(np.polyval(self.variance_law, profile), _QUIETEST).astype(np.float32)
        self._measure_noise(residual, along[bins])

    def _measure_noise(self, residual: Array, along: Array | np.float32) -> None:
        """Its slow field, and the area in pixels over which it is shared."""
        measured = slow_mean(residual**2 / along, self.weight, _NOISE_SIGMA)
        self.slow_variance = measured + (_MODEL_ERROR * self.contrast) ** 2 + np.float32(1e-12)
        self.area = speckle_area(residual * np.sqrt(self.weight / (self.slow_variance * along)))
