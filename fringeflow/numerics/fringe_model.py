"""Fitting a smooth phase to one block of a noisy fringe image.

The model is dark + (bright - dark) * profile(phase), dark at phase 0. The profile's sharpness and the way the noise
varies along it are learnt from the block. The fit is weighted by that variance, so in a subtraction frame the quiet
dark fringes count for most.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.compiling import Array
from fringeflow.numerics.fringe_levels import Levels
from fringeflow.numerics.noise import grain_area
from fringeflow.numerics.phase_patches import binned, fit_patches
from fringeflow.numerics.phase_start import joined_phase
from fringeflow.numerics.smoothing import gaussian
from fringeflow.numerics.splines import Surface

_ROUNDS = 2
_MARGINS = (30.0, 11.0, 4.0)
_POLISH = 5
_GROW = 2
_OCCAM = 1.0
_CREST = 0.12
_DAMPING = 0.025
_SHARPNESSES = (0.01, 0.4, 0.65, 0.8, 0.88, 0.93, 0.96, 0.98, 0.99)
_DENT_HEIGHTS = np.arange(-12, 12.1, 1, dtype=np.float32)
_DENT_EVIDENCE = 8.0
_BINS = 48
_COSINES = np.cos((np.arange(_BINS) + 0.5) * np.pi / _BINS)


class FringeFit(NamedTuple):
    phase: Array
    model: Array
    mean: Array  # the model's fundamental is mean - amplitude * cos(phase)
    amplitude: Array
    deviation: Array  # of the noise, times its grain: what a mean over many pixels feels


def _profile(cosine: Array, sharpness: float) -> tuple[Array, Array]:
    """sqrt(1 - sharpness cos), scaled to [0, 1]: from a cosine to |sin(phase / 2)|. Also its slope with -cos."""
    root, low, high = np.sqrt(1 - sharpness * cosine), (1 - sharpness) ** 0.5, (1 + sharpness) ** 0.5
    return (root - low) / (high - low), sharpness / (2 * (high - low)) / root


def slow_mean(values: Array, present: Array, sigma: float) -> Array:
    """A wide Gaussian mean, taken on bins for speed."""
    total, count = (gaussian(binned(part, 4), sigma / 4) for part in (values * present, present))
    return (total / np.maximum(count, 1e-6)).repeat(4, 0).repeat(4, 1)[: values.shape[0], : values.shape[1]]


class _Fit:
    def __init__(self, image: Array, pilot: Array, present: Array) -> None:
        self.image, self.present = image, present.astype(np.float32)
        self.levels = Levels(pilot, present)
        self.sharpness, self.variance_law = 0.01, np.array([0, 0, 1], np.float32)
        residual = (image - pilot) * self.present
        self.variance = self.local_variance = slow_mean(residual**2, self.present, 24) + 1e-6
        self.area = grain_area(residual / np.sqrt(self.variance))
        self.mean_profile = np.mean(_profile(_COSINES, 0.6)[0])

    def rough_phases(self, margins: tuple[float, ...]) -> list[Surface]:
        dark, span = self.levels.dark, self.levels.bright - self.levels.dark
        fringes = 2 * (np.clip((self.image - dark) / span, -3, 4) + 0.5 - self.mean_profile) - 1
        noise = float(np.median((4 * self.local_variance / span**2)[self.present > 0])) * self.area
        starts = (joined_phase(models, self.present > 0) for models in fit_patches(fringes, self.present, noise, margins))
        return [Surface.near(phase + np.pi, reliability / self.area) for phase, reliability in starts]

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

    def challenge(self, surface: Surface, rival: Surface) -> None:
        """Let `surface` take from `rival` each stretch in which they differ and the rival is the more probable."""
        self.improve(rival, _POLISH)
        (mine, _, my_variance), (theirs, _, their_variance) = (self.expected(s.values()) for s in (surface, rival))
        gain = ((self.image - mine) ** 2 - (self.image - theirs) ** 2) / ((my_variance + their_variance) * self.area)
        gain = surface.rows.T @ (gain * self.present) @ surface.columns + _OCCAM * (surface.complexity() - rival.complexity())
        ours, aligned = surface.coefficients, _aligned(rival.coefficients, surface.coefficients)
        differs = ndimage.gaussian_filter(np.abs(aligned - ours), 0.7) > 0.45
        stretches, count = ndimage.label(ndimage.binary_dilation(differs, iterations=_GROW))
        is_better = np.bincount(stretches.ravel(), gain.ravel(), count + 1) > 0
        taken = is_better[stretches] & (stretches > 0)
        surface.coefficients = np.where(taken, aligned, ours)
        surface.stiffness = np.where(taken, rival.stiffness, surface.stiffness)
        surface.stiffness = np.minimum(surface.stiffness, 10 / (surface.roughness() + 1e-12))  # let the seam give

    def folded(self, surface: Surface) -> Surface:
        """The same fringes, with each stretch that only one crest borders reflected in that crest.

        The image hardly tells a phase that passes through a crest from one that turns back at it.
        """
        phase = surface.values()
        half_turns = phase / np.float32(np.pi)
        nearest = np.rint(half_turns)
        stretches, count = ndimage.label(np.abs(half_turns - nearest) > _CREST)
        rim = ndimage.maximum_filter(stretches, 3) * (stretches == 0)
        crests = np.zeros((2, count + 1)) + [[np.inf], [-np.inf]]
        np.minimum.at(crests[0], rim[rim > 0], nearest[rim > 0])
        np.maximum.at(crests[1], rim[rim > 0], nearest[rim > 0])
        is_end = (crests[0] == crests[1])[stretches]
        return Surface.near(np.where(is_end, 2 * np.pi * crests[0][stretches] - phase, phase), self.present / self.area)

    def dented(self, surface: Surface) -> Surface | None:
        """The surface with the Gaussian bump that best explains its worst misfit: a defect that the patches missed."""
        phase = surface.values()
        model, _, variance = self.expected(phase)
        span, slow_variance = self.levels.bright - self.levels.dark, self.local_variance * self.area
        swing = model - self.levels.dark - span * self.mean_profile
        lost = -gaussian(binned((self.image - model) * swing * self.present / slow_variance, 4), 2)
        y, x = (4 * int(at) + 2 for at in np.unravel_index(lost.argmax(), lost.shape))
        near = (slice(max(y - 42, 0), y + 42), slice(max(x - 42, 0), x + 42))
        count = np.maximum(binned(self.present[near], 3), 1e-6)
        data, base, weight = (
            binned(values[near] * self.present[near], 3) / count
            for values in (swing + self.image - model, phase, 1 / slow_variance)
        )
        pull, energy = -(weight * count * data * span[near].mean() / 2), weight * count * (span[near].mean() / 2) ** 2 / 2
        rows, columns = (part.start + 1 + 3 * np.arange(n, dtype=np.float32) for part, n in zip(near, data.shape, strict=True))
        best = (float((pull * np.cos(base) - energy * np.cos(base) ** 2).sum()) + _DENT_EVIDENCE, 0.0, 0, 0, 1.0)
        for dy, dx, sigma in product(range(-8, 9, 4), range(-8, 9, 4), (6.0, 9.0, 12.5, 17.0)):
            cosine = np.cos(base + _DENT_HEIGHTS[:, None, None] * _bump(rows - y - dy, columns - x - dx, sigma))
            likelihood = ((pull - energy * cosine) * cosine).sum(axis=(1, 2))
            best = max(best, (float(likelihood.max()), float(_DENT_HEIGHTS[likelihood.argmax()]), y + dy, x + dx, sigma))
        _, height, y, x, sigma = best
        if not height:
            return None
        bump = _bump(np.arange(len(phase)) - y, np.arange(phase.shape[1]) - x, sigma)
        return Surface.near(phase + height * bump, self.present / self.area)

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
        along = np.maximum(np.polyval(self.variance_law, profiles[best]), 0.04).astype(np.float32)[bins].reshape(span.shape)
        self.local_variance = slow_mean(residual**2 / along, self.present, 12) + 1e-4 * span**2 + 1e-12
        self.area = grain_area(residual / np.sqrt(self.local_variance * along))


def _weighted_polynomial(x: Array, y: Array, weight: Array, degree: int) -> Array:
    root = np.sqrt(weight)
    return np.linalg.lstsq(np.vander(x, degree + 1) * root[:, None], y * root, rcond=1e-4)[0]


def _bump(y: Array, x: Array, sigma: float) -> Array:
    return np.outer(np.exp(-(y**2) / (2 * sigma**2)), np.exp(-(x**2) / (2 * sigma**2)))


def _aligned(phase: Array, model: Array) -> Array:
    """`phase` with the sign and the whole turns that make most of it agree with `model`."""
    options = []
    for signed in (phase, -phase):
        turns, counts = np.unique(np.rint((model - signed) / (2 * np.pi)), return_counts=True)
        options.append(signed + 2 * np.pi * turns[counts.argmax()])
    return min(options, key=lambda option: np.minimum(np.abs(option - model), 1).sum())


def fit_fringes(image: Array, pilot: Array) -> FringeFit:
    """The amplitude is zero if the block has too little data, or the pilot shows nothing."""
    nothing = FringeFit(np.zeros_like(image), pilot, pilot, np.zeros_like(image), np.zeros_like(image))
    present = np.isfinite(image) & np.isfinite(pilot)
    if min(image.shape) < 16 or present.sum() < 256:
        return nothing
    low, high = np.percentile(pilot[present], [0.5, 99.5])
    if high - low <= 1e-5 * max(abs(low), abs(high)):
        return nothing
    # Light is never negative; fringes about zero get a background, since illumination is a factor.
    zero = 1.5 * low if low < -0.2 * (high - low) else 0.0
    scale = high - zero
    fit = _Fit(*(np.where(present, (part - zero) / scale, 0).astype(np.float32) for part in (image, pilot)), present)
    (surface,) = fit.rough_phases(_MARGINS[1:2])
    fit.improve(surface, 7, learn=True)
    for rival in fit.rough_phases(_MARGINS):
        fit.challenge(surface, rival)
        fit.improve(surface, 2, learn=True)
    for _ in range(_ROUNDS):
        if dented := fit.dented(surface):
            fit.challenge(surface, dented)
        fit.challenge(surface, fit.folded(surface))
        fit.improve(surface, 4, learn=True)
    phase, dark, span = surface.values(), fit.levels.dark, fit.levels.bright - fit.levels.dark
    profile = _profile(_COSINES, fit.sharpness)[0]
    return FringeFit(
        phase,
        zero + scale * (dark + span * _profile(np.cos(phase), fit.sharpness)[0]),
        zero + scale * (dark + span * profile.mean()),
        scale * span * -2 * (profile * _COSINES).mean(),
        scale * np.sqrt(fit.variance * fit.area),
    )
