"""The sideband of a carrier: finding it in a spectrum, and cutting it out (Takeda et al. 1982)."""

from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian, zero_missing

SIDE = 256  # pixels of the patches whose spectra are summed
_FEWEST_FRINGES = 3  # across a patch
_PLAIN = 3.0  # times the power that a ring of frequencies has in most directions
_RADII = (0.4, 0.9)  # of the carrier's frequency: the narrowest band, and the widest that spares the background
_EDGE = 0.25  # of the band's radius, over which it fades


class Band(NamedTuple):
    down: float  # cycles a pixel
    across: float
    radius: float
    noise: float  # the power that it passes where there are no fringes


def summed_power(image: Array, tops: list[int], lefts: list[int]) -> Array:
    """The patches' spectra, and in one more row the weight of their data."""
    sums = np.zeros((SIDE + 1, SIDE))
    window = np.outer(*(np.hanning(min(SIDE, length) + 2)[1:-1] for length in image.shape))
    for top, left in product(tops, lefts):
        patch = image[top : top + SIDE, left : left + SIDE]
        weight = window * np.isfinite(patch)
        tapered = weight * zero_missing(patch - (weight * zero_missing(patch)).sum() / (weight.sum() + 1e-30))
        sums[:SIDE] += np.abs(scipy.fft.fft2(tapered, (SIDE, SIDE))) ** 2
        sums[SIDE] += (weight**2).sum()
    return sums


def _offsets(shape: tuple[int, ...], down: float, across: float) -> tuple[Array, Array]:
    """Of each frequency from this one, the short way round."""
    y, x = ((scipy.fft.fftfreq(length) - at + 0.5) % 1 - 0.5 for length, at in zip(shape, (down, across), strict=True))
    return y[:, None], x


def _gain(shape: tuple[int, ...], down: float, across: float, radius: float) -> Array:
    near, far = (np.hypot(*_offsets(shape, sign * down, sign * across)) for sign in (1, -1))
    return (1 - smoothstep(near / radius, 1 - _EDGE, 1 + _EDGE / 2)) * smoothstep((far - near) / radius, 0, _EDGE)


def _isotropic_part(power: Array) -> Array:
    """Noise, light and the speckle's own halo are alike in all directions. A sideband fills fewer than most."""
    rings = np.rint(SIDE * np.hypot(*_offsets(power.shape, 0, 0))).astype(int)
    rings = np.minimum(rings, SIDE // 2)  # the corners may be all sideband
    levels = ndimage.labeled_comprehension(
        power, rings, range(SIDE // 2 + 1), lambda ring: np.quantile(ring, 0.2), float, 0
    )
    return levels[rings] + 1e-12 * power.max() + 1e-30


def _strongest_lobe(power: Array, floor: Array) -> tuple[float, float] | None:
    frequency = np.hypot(*_offsets(power.shape, 0, 0))
    excess = np.maximum(power - _PLAIN * floor, 0) * (frequency > _FEWEST_FRINGES / SIDE)
    # The spectrum of an edge also has a direction, but it falls with the frequency.
    heap = ndimage.gaussian_filter(excess * frequency, 3, mode="wrap")
    if not heap.any():
        return None
    down, across = (scipy.fft.fftfreq(SIDE)[at] for at in np.unravel_index(heap.argmax(), heap.shape))
    for _ in range(8):
        weight = excess * _gain(power.shape, down, across, _RADII[1] * np.hypot(down, across))
        steps = [(weight * each).sum() / (weight.sum() + 1e-30) for each in _offsets(power.shape, down, across)]
        down, across = down + steps[0], across + steps[1]
    if weight.sum() < (_PLAIN * floor * (weight > 0)).sum() / 2 or not weight.any():
        return None
    down, across = ((each + 0.5) % 1 - 0.5 for each in (down, across))
    sign = np.sign(across if abs(across) > abs(down) / 4 else down)
    return sign * down, sign * across


def find_band(sums: Array, given: tuple[float, float] | None) -> Band | None:
    """The sideband in the spectra from `summed_power`, or None. `given` is its centre, in cycles a pixel, if known.

    Of the two sidebands it takes the one towards the right; for fringes that are nearly level, the one downwards.
    """
    # An image smaller than a patch has a coarser spectrum, which must be smoothed as much more to be as steady.
    width = max(1.0, 3 / 8 * SIDE / np.sqrt(sums[SIDE, 0] or SIDE**2))
    power = ndimage.gaussian_filter(sums[:SIDE] / (sums[SIDE, 0] or 1), width, mode="wrap")
    floor = _isotropic_part(power)
    if (centre := given or _strongest_lobe(power, floor)) is None:
        return None
    distance, radii = np.hypot(*_offsets(power.shape, *centre)), np.linspace(*_RADII, 11) * np.hypot(*centre)
    shares = ((power > _PLAIN * floor)[np.abs(distance - radius) < 1 / SIDE].mean() for radius in radii)
    radius = next((radius for radius, share in zip(radii, shares, strict=True) if share < 0.25), radii[-1])
    return Band(*centre, radius, float((floor * _gain(power.shape, *centre, radius) ** 2).mean()))


def sideband(image: Array, band: Band, origin: tuple[int, int]) -> Array:
    """b exp(i phase) of a + b cos(phase + carrier). The carrier's phase is 0 at the image's first pixel."""
    period = 1 / np.hypot(band.down, band.across)
    shape = [scipy.fft.next_fast_len(length + round(min(2 / band.radius, 256))) for length in image.shape]
    spectrum = scipy.fft.fft2(zero_missing(image - gaussian(image, period)), shape)
    field = scipy.fft.ifft2(spectrum * _gain(spectrum.shape, *band[:3]).astype(np.float32))[
        : len(image), : image.shape[1]
    ]
    y, x = (
        np.exp(-2j * np.pi * f * (start + np.arange(n))) for f, start, n in zip(band, origin, image.shape, strict=False)
    )
    return 2 * field * np.outer(y, x).astype(np.complex64)
