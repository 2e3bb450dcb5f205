"""Fitting a smooth phase to one block of a noisy wrapped map."""

import numpy as np

from fringeflow.numerics.filters.noise import grain_area
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import ramp
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.phase.model_tests import effective_pixels
from fringeflow.numerics.phase.splines import Surface
from fringeflow.numerics.phase.unwrapping import residues, unwrap

_STEPS = 8
_NEAR, _WIDE = 3.0, 6.0
_ALLOWANCE = 8.0
_RADIUS = 4
_RANGE = 0.7
_SHARE = 0.7


def _confidence(noisy: Array, estimate: Array, area: float) -> Array:
    """Low where the data follow the estimate hardly better than pure noise would, and near its residues."""
    coherence = np.nan_to_num(gaussian(np.cos(noisy - estimate), _WIDE))
    chance = min(np.sqrt(area / effective_pixels(_WIDE)), 0.12)
    nearby = gaussian(residues(estimate), _WIDE) * effective_pixels(_WIDE) / 2  # 1 at a lone residue
    return ramp(coherence, 2 * chance, 5 * chance) * (1 - ramp(nearby, 0.1, 0.9))


def _without_ringing(noisy: Array, pilot: Array, spread: Array) -> Array:
    """A Fourier filter rings at a step. A mean over the neighbours with a like pilot does not, so average the two."""
    guide, data = (np.pad(np.nan_to_num(np.exp(1j * phase)), _RADIUS) for phase in (pilot, noisy))
    own, total = np.exp(-1j * np.nan_to_num(pilot)), np.zeros(pilot.shape, np.complex64)
    sharpness = 1 / np.clip(_RANGE * spread, 1e-4, 0.15)
    for dy, dx in np.ndindex(2 * _RADIUS + 1, 2 * _RADIUS + 1):
        if (distance := (dy - _RADIUS) ** 2 + (dx - _RADIUS) ** 2) <= _RADIUS**2 + 1:
            shifted = (slice(dy, dy + pilot.shape[0]), slice(dx, dx + pilot.shape[1]))
            likeness = np.maximum(((guide[shifted] * own).real - 1) * sharpness, -30)
            total += np.exp(likeness - np.float32(1.5 * distance / _RADIUS**2)) * data[shifted]
    # In heavy noise so few neighbours would do more harm than the ringing.
    return pilot + _SHARE * (1 - ramp(spread, 0.15, 0.3)) * np.angle(total * own)


@one_thread()
def refine(noisy: Array, pilot: Array) -> tuple[Array, Array]:
    """The wrapped phase, from a spline wherever the pilot explains the data no better; and its confidence."""
    present = np.isfinite(noisy + pilot)
    residual = np.sin(noisy - pilot)
    spread = np.nan_to_num(gaussian(residual**2, 2 * _WIDE)) + 1e-6
    area = grain_area(np.nan_to_num(residual) / np.sqrt(spread))
    confidence = _confidence(noisy, pilot, area)
    if min(noisy.shape) < 16 or present.sum() < 256:
        return pilot, confidence
    coherence = np.clip(np.nan_to_num(gaussian(np.cos(noisy - pilot), 2 * _WIDE)), 0.02, 1)
    concentration = present * coherence / (spread * area)
    start = np.nan_to_num(unwrap(pilot, confidence))
    surface = Surface.near(start, present * (confidence + 0.02) / area)
    for _ in range(_STEPS):
        surface.step(concentration * coherence, concentration * np.nan_to_num(np.sin(noisy - surface.values())))
        surface.adapt()
    model = surface.values()
    loss = gaussian(concentration * (np.cos(noisy - pilot) - np.cos(noisy - model)), _NEAR) * effective_pixels(_NEAR)
    weight = gaussian(1 - ramp(np.nan_to_num(loss) / _ALLOWANCE, 0.4, 1.4), 2) ** 2
    blend = np.angle(weight * np.exp(1j * model) + (1 - weight) * np.exp(1j * _without_ringing(noisy, pilot, spread)))
    return blend, _confidence(noisy, blend, area)
