"""Local tests of a fitted fringe model against the noisy image."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import effective_pixels, gaussian, gaussian_radius

_NEAR, _WIDE, _REGION, _FEATHER = 5.0, 16.0, 28.0, 2.0
REACH = sum(map(gaussian_radius, (1.4 * _NEAR, _WIDE / 2, _WIDE, _REGION, _FEATHER)))
_ALLOWANCE = 16.0  # in log likelihood
_REGIONAL_CAP, _REGIONAL_ALLOWANCE = 9.0, (3.5, 5.5)
_BLEND_TOLERANCE = 0.1  # misfit that is forgiven however significant, as a share of the amplitude
_TRUST_TOLERANCE = 0.2


def _support(data: Array, fringes: Array, precision: Array, sigma: float) -> tuple[Array, Array, Array]:
    """By how many standard deviations the data show the model's local fringes, and by how many they would if it
    were true; and the power of those fringes, up to 1.
    """
    weight = gaussian(precision, sigma) + np.float32(1e-30)
    mean_fringe, mean_data = (gaussian(precision * values, sigma) / weight for values in (fringes, data))
    power = np.maximum(gaussian(precision * fringes * fringes, sigma) / weight - mean_fringe**2, 0)
    shared = gaussian(precision * fringes * data, sigma) / weight - mean_fringe * mean_data
    scale = np.sqrt(effective_pixels(sigma) * weight / (power + np.float32(0.01)))
    return shared * scale, power * scale, np.minimum(2 * power, 1)


def judge(
    image: Array, pilot: Array, fringes: Array, model: Array, amplitude: Array, deviation: Array, is_fringed: Array
) -> tuple[Array, Array]:
    """Confidence, and the model's weight in a blend."""
    unit = np.where(amplitude > 0, amplitude, np.float32(np.inf))
    residual, pilot_residual = (image - model) / unit, (image - pilot) / unit
    precision = (amplitude / np.maximum(deviation, 1e-3 * amplitude + np.float32(1e-30))) ** 2
    data = residual + fringes

    shown, due, drawn = _support(data, fringes, precision, 1.4 * _NEAR)
    is_shown = 1 - smoothstep(drawn, 0.3, 0.7) * (1 - smoothstep(shown, 1.5, 3.5)) * smoothstep(due - shown, 1, 2.5)
    has_fringes = is_fringed * smoothstep(_support(data, fringes, precision, _WIDE)[0], 4, 7)

    # The pilot follows some of the noise, so it is allowed to seem a little better than it is.
    loss = gaussian(precision * (residual**2 - pilot_residual**2), _NEAR) * effective_pixels(_NEAR) / 2
    exposure = gaussian(precision, _NEAR) * effective_pixels(_NEAR) / 2
    forgiven = exposure * gaussian(drawn, _WIDE / 2)

    def is_no_worse(tolerance: float) -> Array:
        """In each place, and also across the region: faint fringes that the model missed add up only there."""
        excess = np.clip(loss - tolerance**2 * forgiven, 0, 1.4 * _ALLOWANCE)
        regional = gaussian(np.minimum(excess, _REGIONAL_CAP), _WIDE)
        return (1 - smoothstep(excess / _ALLOWANCE, 0.4, 1.4)) * (1 - smoothstep(regional, *_REGIONAL_ALLOWANCE))

    best, sound = (is_shown * is_no_worse(tolerance) for tolerance in (_BLEND_TOLERANCE, _TRUST_TOLERANCE))
    # A small island of agreement is chance.
    company = gaussian(sound * has_fringes, _REGION)
    surroundings = smoothstep(gaussian(sound, _REGION), 0.35, 0.65)
    confidence = gaussian(sound * has_fringes * surroundings * smoothstep(company, 0.15, 0.35), _FEATHER)
    weight = gaussian(best, _FEATHER) ** 2 * is_fringed * surroundings * smoothstep(company, 0.02, 0.15)
    return np.clip(confidence, 0, 1), np.clip(weight, 0, 1)
