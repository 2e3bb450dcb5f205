"""The likelihood of a phase given noisy fringes, and the steps that improve it.

The model is dark + (bright - dark) * profile(phase), dark at phase 0. The profile's sharpness and the way the noise
varies along it are learnt from the block. The fit is weighted by that variance, so in a subtraction frame the quiet
dark fringes count for most.
"""

import copy

import numpy as np
from scipy import ndimage

from fringeflow.numerics.filters.noise import grain_area
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import binned, gaussian
from fringeflow.numerics.phase import rivals
from fringeflow.numerics.phase.fringe_levels import Levels
from fringeflow.numerics.phase.phase_patches import fit_patches
from fringeflow.numerics.phase.phase_start import joined_phase
from fringeflow.numerics.phase.splines import Surface

POLISH = 5  # steps that a rival gets before it is judged
_DAMPING = 0.025
_TURNING_COST = 0.25  # a knot; a phase that turns back right at a crest is a coincidence
_SHARPNESSES = (0.01, 0.4, 0.65, 0.8, 0.88, 0.93, 0.96, 0.98, 0.99)
_BINS = 48
_COSINES = np.cos((np.arange(_BINS) + 0.5) * np.pi / _BINS)


def _profile(cosine: Array, sharpness: float) -> tuple[Array, Array]:
    """sqrt(1 - sharpness cos), scaled to [0, 1]: from a cosine to |sin(phase / 2)|. Also its slope with -cos."""
    root, low, high = np.sqrt(1 - sharpness * cosine), (1 - sharpness) ** 0.5, (1 + sharpness) ** 0.5
    return (root - low) / (high - low), sharpness / (2 * (high - low)) / root


def slow_mean(values: Array, present: Array, sigma: float) -> Array:
    """A wide Gaussian mean, taken on bins for speed."""
    total, count = (gaussian(binned(part, 4), sigma / 4) for part in (values * present, present))
    return (total / np.maximum(count, 1e-6)).repeat(4, 0).repeat(4, 1)[: values.shape[0], : values.shape[1]]


class Fit:
    """The image, and what is learnt about it beside the phase."""

    def __init__(self, image: Array, pilot: Array, present: Array) -> None:
        self.image, self.present = image, present.astype(np.float32)
        self.levels = Levels(pilot, present)
        self.sharpness, self.variance_law = 0.01, np.array([0, 0, 1], np.float32)
        residual = (image - pilot) * self.present
        self.variance = self.local_variance = slow_mean(residual**2, self.present, 24) + 1e-6
        self.area = grain_area(residual / np.sqrt(self.variance))
        self.mean_profile = float(_profile(_COSINES, 0.6)[0].mean())

    def fork(self) -> "Fit":
        """A copy that can learn other levels: a false turn of the phase makes up for false light, and the reverse."""
        other = copy.copy(self)
        other.levels = copy.copy(self.levels)
        return other

    def fringes(self) -> tuple[Array, Array]:
        """The image scaled to about -cos(phase), and the inverse of its variance at low frequencies."""
        dark, span = self.levels.dark, self.levels.bright - self.levels.dark
        scaled = 2 * (np.clip((self.image - dark) / span, -3, 4) + 0.5 - self.mean_profile) - 1
        return scaled, self.present * span**2 / (4 * self.local_variance * self.area)

    def rough_phases(self, margins: tuple[float, ...]) -> list[tuple[Array, Array]]:
        """Phase and reliability, for each margin by which a small patch must beat a large one."""
        fringes, precision = self.fringes()
        lattices = fit_patches(-fringes, self.present, 1 / float(np.median(precision[self.present > 0])), margins)
        return [joined_phase(models, self.present > 0) for models in lattices]

    def expected(self, phase: Array) -> tuple[Array, Array, Array]:
        """The image that this phase predicts, its slope with the phase, and the noise variance."""
        span = self.levels.bright - self.levels.dark
        profile, slope = _profile(np.cos(phase), self.sharpness)
        a, b, c = self.variance_law
        along = np.maximum((a * profile + b) * profile + c, np.float32(0.04))
        return self.levels.dark + span * profile, slope * span * np.sin(phase), self.local_variance * along

    def improve(self, surface: Surface, steps: int, learn: bool = False) -> None:
        """Fisher scoring. With `learn`, the levels and the noise follow the phase."""
        for number in range(steps):
            phase = surface.values()
            if learn and number % 2 == 0:
                self._learn_noise(np.cos(phase))
                model, slope, variance = self.expected(phase)
                profile = (model - self.levels.dark) / (self.levels.bright - self.levels.dark)
                self.levels.update(self.image, profile, slope, self.present / (variance * self.area))
            model, slope, self.variance = self.expected(phase)
            weight, limit = self.present / (self.variance * self.area), 4 * np.sqrt(self.variance)
            pull = weight * slope * np.clip(self.image - model, -limit, limit)
            surface.step(weight * slope * slope, pull, _DAMPING * weight * (self.levels.bright - self.levels.dark) ** 2)
            surface.adapt()

    def advantage(self, surface: Surface, rival: Surface, rival_fit: "Fit") -> Array:
        """At each knot, the logarithm of the odds on the rival."""
        (mine, _, my_variance), (theirs, _, their_variance) = (
            self.expected(surface.values()),
            rival_fit.expected(rival.values()),
        )
        gain = ((self.image - mine) ** 2 - (self.image - theirs) ** 2) / ((my_variance + their_variance) * self.area)
        mine, theirs = (s.complexity() + _TURNING_COST * rivals.turning(s.coefficients) for s in (surface, rival))
        return surface.rows.T @ (gain * self.present) @ surface.columns + mine - theirs

    def challenge(self, surface: Surface, phase: Array, reliability: Array) -> None:
        """Let `surface` take from a fit near `phase` each stretch in which they differ and that is more probable."""
        rival = Surface.near(phase, reliability / self.area)
        fit = self.fork()
        fit.improve(rival, POLISH, learn=True)
        ours, theirs = surface.coefficients, rivals.aligned(rival.coefficients, surface.coefficients)
        differs = ndimage.gaussian_filter(np.abs(theirs - ours), 0.7) > 0.45
        stretches, count = ndimage.label(ndimage.binary_dilation(differs, iterations=2))
        is_better = np.bincount(stretches.ravel(), self.advantage(surface, rival, fit).ravel(), count + 1) > 0
        taken = is_better[stretches] & (stretches > 0)
        surface.coefficients = np.where(taken, theirs, ours)
        surface.stiffness = np.where(taken, rival.stiffness, surface.stiffness)
        surface.loosen(np.zeros_like(taken))

    def unfolded(self, surface: Surface) -> tuple["Fit", Surface]:
        """The best of this and its mirrorings."""
        best = (0.0, self, surface)
        for rival in rivals.mirrored(surface):
            fit = self.fork()
            fit.improve(rival, POLISH + 1, learn=True)
            advantage = (
                float(self.advantage(surface, rival, fit).sum()) + self.levels.complexity - fit.levels.complexity
            )
            best = max(best, (advantage, fit, rival), key=lambda entry: entry[0])
        return best[1:]

    def fundamental(self) -> tuple[float, float]:
        """The profile is about mean - amplitude * cos(phase)."""
        profile = _profile(_COSINES, self.sharpness)[0]
        return float(profile.mean()), -2 * float((profile * _COSINES).mean())

    def _learn_noise(self, cosine: Array) -> None:
        """The profile's sharpness, and the noise variance as a slow field times a quadratic in the profile."""
        dark, span = self.levels.dark, self.levels.bright - self.levels.dark
        bins = np.minimum((np.arccos(cosine) * np.float32(_BINS / np.pi)).astype(np.intp), _BINS - 1).ravel()

        def means(values: Array, weight: Array) -> tuple[Array, Array]:
            total = np.bincount(bins, weight.ravel(), _BINS) + 1e-9
            return np.bincount(bins, (weight * values).ravel(), _BINS) / total, total / total.sum()

        level, share = means((self.image - dark) / span, self.present * span * span / self.variance)
        profiles = [_profile(_COSINES, sharpness)[0] for sharpness in _SHARPNESSES]
        fits = [np.polyval(_weighted_polynomial(profile, level, share, 1), profile) for profile in profiles]
        best = int(np.argmin([(share * (fit - level) ** 2).sum() for fit in fits]))
        self.sharpness, self.mean_profile = _SHARPNESSES[best], float(profiles[best].mean())
        residual = (self.image - dark - span * fits[best].astype(np.float32)[bins].reshape(span.shape)) * self.present
        spread, share = means(residual**2 / self.local_variance, self.present)
        law = _weighted_polynomial(profiles[best], spread, share / (spread + 0.05) ** 2, 2)
        self.variance_law = (law / np.maximum(np.polyval(law, profiles[best]), 1e-6).mean()).astype(np.float32)
        along = (
            np.maximum(np.polyval(self.variance_law, profiles[best]), 0.04).astype(np.float32)[bins].reshape(span.shape)
        )
        self.local_variance = slow_mean(residual**2 / along, self.present, 12) + 1e-4 * span**2 + 1e-12
        self.area = grain_area(residual / np.sqrt(self.local_variance * along))


def _weighted_polynomial(x: Array, y: Array, weight: Array, degree: int) -> Array:
    root = np.sqrt(weight)
    return np.linalg.lstsq(np.vander(x, degree + 1) * root[:, None], y * root, rcond=1e-4)[0]
