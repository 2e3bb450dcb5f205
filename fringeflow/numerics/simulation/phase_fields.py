"""Phase fields for simulation, as functions of pixel coordinates."""

from collections.abc import Callable

import numpy as np

from fringeflow.numerics.kernels.compiling import Array

Field = Callable[[Array, Array], Array]
_STEP = 0.01


def gradient(field: Field, y: Array, x: Array) -> tuple[Array, Array]:
    """(d/dy, d/dx)"""
    return (field(y + _STEP, x) - field(y - _STEP, x)) / (2 * _STEP), (field(y, x + _STEP) - field(y, x - _STEP)) / (
        2 * _STEP
    )


def make_field(name: str, shape: tuple[int, int], period: float | None, seed: int, defect_sigma: float) -> Field:
    """Scaled so that its shortest period is `period`. Without one, the papers' fields are as printed."""
    height, width = shape
    printed: dict[str, Field] = {
        "rings": lambda y, x: 4 * np.pi * 0.07 * ((x - width / 2) ** 2 + (y - height / 2) ** 2) / max(shape),
        "egg-crate": lambda y, x: 8 * np.pi * (np.cos(2 * np.pi * (x + 64) / 256) + np.cos(2 * np.pi * (y + 64) / 256)),
        "chirp": lambda y, x: 0.03 * np.pi * (x + y + 2) * ((x + 1) / width + (y + 1) / height),
    }
    if name in printed and period is None:
        return printed[name]
    random = np.random.default_rng(seed)
    field = printed.get(name) or _specimen(name, shape, random, defect_sigma)
    y, x = (np.linspace(0, length - 1, 401) + 0.0137 for length in shape)
    steepness = np.hypot(*gradient(field, y[:, None], x[None, :]))
    # A crack's own step and tip are as steep as the sampling allows, so they do not set the scale.
    scale = 2 * np.pi / (period or 12) / (np.percentile(steepness, 99.5) if name == "crack" else steepness.max())
    offset = 0.0 if name in (*printed, "plate") else random.uniform(0, 2 * np.pi)
    return lambda y, x: scale * field(y, x) + offset


def _specimen(name: str, shape: tuple[int, int], random: np.random.Generator, defect_sigma: float) -> Field:
    size = max(shape)
    centre = np.array(shape) * random.uniform(0.42, 0.58, 2)
    turn, stretch = random.uniform(0, 2 * np.pi), random.uniform(0.75, 1.0)

    def frame(y: Array, x: Array) -> tuple[Array, Array]:
        dy, dx = (y - centre[0]) / size, (x - centre[1]) / size
        return dx * np.cos(turn) + dy * np.sin(turn), dy * np.cos(turn) - dx * np.sin(turn)

    def bump(u: Array, v: Array, sigma: float) -> Array:
        return np.exp(-(u**2 + v**2) / (2 * sigma**2))

    lobes = [
        (*random.uniform(-0.35, 0.35, 2), random.uniform(0.1, 0.2), (-1) ** k * random.uniform(0.6, 1))
        for k in range(5)
    ]

    def field(y: Array, x: Array) -> Array:
        u, v = frame(y, x)
        if name == "plate":  # clamped at an elliptical rim, under even pressure
            return np.maximum(1 - (u / 0.72) ** 2 - (v / (0.72 * stretch)) ** 2, 0) ** 2
        if name == "shearogram":  # a bulge minus itself, shifted by the shear
            return bump(u + 0.02, v / stretch, 0.2) - bump(u - 0.02, v / stretch, 0.2)
        if name == "defect":  # the bump's steepest slope is 1.5 times the tilt
            return u + 1.5 * np.exp(0.5) * defect_sigma / size * bump(u, v, defect_sigma / size)
        if name == "crack":  # the opening grows as the root of the distance behind the tip
            return 0.5 * u + 0.4 * v**2 + 0.2 * np.sqrt(u + 1j * v).imag
        return np.sum([height * bump(u - at_u, v - at_v, sigma) for at_u, at_v, sigma, height in lobes], axis=0)

    return field
