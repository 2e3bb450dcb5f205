"""The space-variant Gabor filter (Li and Zhang 2009, Eq. 5).

The integral is taken on a lattice that turns and scales with the fringe, so a pixel costs the same at any period.
Where that lattice is coarser than the pixels, it samples a blurred copy, and the blur's loss of contrast is undone.
"""

import math
from typing import Any

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, block_kernel, inline, kernel
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius, keep_missing

_SAMPLES_A_PERIOD = 6.4
_BLUR_IN_PERIODS = 0.069
_SHARP_BELOW = 8.0  # periods that need no blur
_LEVELS_AN_OCTAVE = 2


def _level(period: Array | float) -> Array:
    return np.ceil(_LEVELS_AN_OCTAVE * np.log2(np.maximum(period, _SHARP_BELOW) / _SHARP_BELOW)).astype(np.int8)


def _blur(level: int) -> float:
    return _BLUR_IN_PERIODS * _SHARP_BELOW * 2 ** ((level - 0.5) / _LEVELS_AN_OCTAVE) if level else 0.0


def _kernel_reach(across: float, along: float, period: float) -> int:
    return math.ceil(period * math.hypot(across, along) / 2) + 2


def reach(across: float, along: float, max_period: float) -> int:
    return _kernel_reach(across, along, max_period) + gaussian_radius(_blur(int(_level(max_period + 1))))


def _lattice(across: float, along: float) -> Array:
    """Rows: position across and along the fringe in periods, envelope, cosine, sine, and the zero-sum kernel."""
    counts = (round(size * _SAMPLES_A_PERIOD) for size in (across, along))
    u, v = (grid.ravel() for grid in np.meshgrid(*((np.arange(n) + 0.5) / n - 0.5 for n in counts)))
    envelope = np.exp(-8 * (u**2 + v**2))  # the window is four standard deviations wide
    envelope /= envelope.sum()
    cosine, sine = np.cos(2 * np.pi * u * across), np.sin(2 * np.pi * u * across)
    zero_sum = envelope * (cosine - envelope @ cosine)
    return np.array([u * across, v * along, envelope, cosine, sine, zero_sum / (zero_sum @ cosine)], np.float32)


def gabor(
    image: Array, frequency: Array, orientation: Array, across: float, along: float, max_period: float,
    keep: tuple[slice, slice],
) -> Array:  # fmt: skip
    """Two planes: the fringe with its background, and the fringe alone."""
    period = 1 / np.clip(frequency, np.float32(1 / max_period), np.float32(0.5))
    wanted = np.zeros(image.shape, bool)
    wanted[keep] = np.isfinite(image[keep] + period[keep] + orientation[keep])
    levels = np.where(wanted, _level(np.nan_to_num(period)), -1).astype(np.int8)
    result = np.full((2, *image.shape), np.nan, np.float32)
    lattice, margin = _lattice(across, along), _kernel_reach(across, along, max_period)
    for level in range(levels.max() + 1):
        if (chosen := levels == level).any():
            source = keep_missing(gaussian(image, _blur(level)), image) if level else image
            padded = np.pad(source, margin, constant_values=np.nan)
            _filter_pixels(padded, margin, chosen, period, orientation, lattice, _blur(level), result)
    return result


def as_printed(
    fringe: Array, background: Array, frequency: Array, across: float, along: float, max_period: float
) -> Array:
    """The integral of Eq. 5 itself, which grows with the window's area and responds to the background."""
    envelope, cosine = _lattice(across, along)[2:4]
    area = np.pi / 8 * math.erf(math.sqrt(2)) ** 2 * across * along / np.clip(frequency, 1 / max_period, 0.5) ** 2
    return area * (fringe * (envelope @ cosine**2) + background * (envelope @ cosine))


@inline
def _bilinear(flat: Array, centre: int, width: int, dx: float, dy: float) -> float:
    whole_x, whole_y = np.floor(dx), np.floor(dy)
    right, down = dx - whole_x, dy - whole_y
    at = np.uint64(centre + np.int32(whole_y) * width + np.int32(whole_x))
    below, one = at + np.uint64(width), np.uint64(1)
    upper = flat[at] + right * (flat[at + one] - flat[at])
    lower = flat[below] + right * (flat[below + one] - flat[below])
    return upper + down * (lower - upper)


@block_kernel
def _dot(first: Array, second: Array) -> Any:
    total = np.float32(0)
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@kernel
def _filter_pixels(
    padded: Array, margin: int, chosen: Array, period: Array, orientation: Array, lattice: Array, blur: float,
    result: Array,
) -> None:  # fmt: skip
    flat, width = padded.ravel(), padded.shape[1]
    across, along, envelope, zero_sum = lattice[0], lattice[1], lattice[2], lattice[5]
    mean_cosine = (envelope * lattice[3]).sum()
    samples = np.empty(len(across), np.float32)
    for y in range(chosen.shape[0]):
        for x in range(chosen.shape[1]):
            if not chosen[y, x]:
                continue
            centre = (y + margin) * width + x + margin
            c, s = period[y, x] * np.cos(orientation[y, x]), period[y, x] * np.sin(orientation[y, x])
            own = flat[centre]
            for k in range(len(samples)):
                dx, dy = along[k] * c - across[k] * s, along[k] * s + across[k] * c
                samples[k] = _bilinear(flat, centre, width, dx, dy) - own  # so that a flat image gives exactly zero
            amplitude, mean = _dot(samples, zero_sum), _dot(samples, envelope)
            background = mean - amplitude * mean_cosine
            if np.isnan(amplitude):
                amplitude, background = _fit_fringe(samples, lattice)
            # Linear interpolation blurs like a Gaussian of variance 1/6.
            result[1, y, x] = amplitude * np.exp(2 * np.pi**2 * (blur**2 + 1 / 6) / period[y, x] ** 2)
            result[0, y, x] = result[1, y, x] + background + own


@kernel
def _fit_fringe(samples: Array, lattice: Array) -> tuple[float, float]:
    """Amplitude and background by least squares, for a window with gaps. On a whole window this equals the kernel."""
    w = wc = ws = wu = wcc = wss = wcs = wcu = wsu = 0.0
    for k in range(len(samples)):
        if not np.isnan(samples[k]):
            e, c, s, u = lattice[2, k], lattice[3, k], lattice[4, k], samples[k]
            w, wc, ws, wu = w + e, wc + e * c, ws + e * s, wu + e * u
            wcc, wss, wcs = wcc + e * c * c, wss + e * s * s, wcs + e * c * s
            wcu, wsu = wcu + e * c * u, wsu + e * s * u
    if w == 0:
        return 0.0, 0.0
    # Half a fringe hardly tells its phase from its background, so the sine is damped as data goes missing.
    damping = w * (1 - w) + 1e-6
    cc, ss, cs = wcc - wc * wc / w + 0.02 * damping, wss - ws * ws / w + 0.1 * damping, wcs - wc * ws / w
    cu, su, determinant = wcu - wc * wu / w, wsu - ws * wu / w, cc * ss - cs * cs
    cosine, sine = (ss * cu - cs * su) / determinant, (cc * su - cs * cu) / determinant
    return cosine, (wu - cosine * wc - sine * ws) / w
