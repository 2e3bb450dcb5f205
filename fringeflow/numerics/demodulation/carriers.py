"""The sideband of a carrier: finding it in a spectrum, and cutting it out (Takeda et al. 1982)."""

from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian, keep_missing, zero_missing

SIDE = 256  # pixels of the patches whose spectra are summed
_FEWEST_FRINGES = 3  # across a patch
_PLAIN = 3.0  # times the power that a ring of frequencies has in most directions
_RADII = (0.5, 0.9)  # of the carrier's frequency: midway to the zero order, and the most that spares it
_WIDEST = 2.0  # the same across the carrier, where no other order lies
_HELD = 0.97  # of the sideband's power, within its radii
_SELF_CONJUGATE = 4 / SIDE  # cycles a pixel from the Nyquist frequencies, within which two sidebands cannot be parted
# Other bands, as offsets along and across the carrier in units of its frequency, for slopes that leave the main one.
_NEIGHBOURS = [(a, b) for a in (-0.5, 0, 0.6, 1.2) for b in (-0.7, 0, 0.7) if a or b]
_TAKING_OVER = (2.0, 4.0)  # times the main band's local power
_UNEVEN = 1.5  # by so much noise may be stronger in one direction, or by chance
_LEAST_POWER = 3.0  # times the band's noise, below which there are no fringes
_SHOWN = 0.5  # of the field's amplitude that the pixels must have
_EDGE = 0.25  # of the band's radius, over which it fades


class Band(NamedTuple):
    down: float  # cycles a pixel
    across: float
    radius: float  # along the carrier
    noise: float  # the power that it passes where there are no fringes
    breadth: float = 0.0  # its radius across the carrier, if that is greater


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


def _along_and_across(shape: tuple[int, ...], down: float, across: float) -> tuple[Array, Array]:
    """The offsets from a carrier, away from the zero order and sideways."""
    (y, x), size = _offsets(shape, down, across), np.hypot(down, across)
    return (y * (down / size) + x * (across / size)), (y * (across / size) - x * (down / size))


def _own_side(shape: tuple[int, ...], band: Band) -> Array:
    near, far = (np.hypot(*_offsets(shape, sign * band.down, sign * band.across)) for sign in (1, -1))
    return smoothstep((far - near) / band.radius, 0, _EDGE)


def _window(distance: Array) -> Array:
    return 1 - smoothstep(distance, 1 - _EDGE, 1 + _EDGE / 2)


def _gain(shape: tuple[int, ...], band: Band) -> Array:
    along, across = _along_and_across(shape, band.down, band.across)
    return _window(np.hypot(along / band.radius, across / max(band.radius, band.breadth))) * _own_side(shape, band)


def _isotropic_part(power: Array) -> Array:
    """Noise, light and the speckle's own halo are alike in all directions. A sideband fills fewer than most."""
    rings = np.rint(SIDE * np.hypot(*_offsets(power.shape, 0, 0))).astype(int)
    rings = np.minimum(rings, SIDE // 2)  # the corners may be all sideband
    levels = ndimage.labeled_comprehension(
        power, rings, range(SIDE // 2 + 1), lambda ring: np.quantile(ring, 0.2), float, 0
    )
    return levels[rings] + 1e-12 * power.max() + 1e-30


def _is_nyquist() -> Array:
    corners = ((0.5, 0), (0, 0.5), (0.5, 0.5))
    return np.min([np.hypot(*_offsets((SIDE, SIDE), *corner)) for corner in corners], axis=0) <= _SELF_CONJUGATE


def _banding(excess: Array) -> Array:
    """Rows or columns that differ at random spread their power along the whole of one axis."""
    return np.median(excess, axis=0) + np.median(excess, axis=1, keepdims=True)


def _holding(distance: Array, power: Array, fraction: float) -> float:
    """The distance within which this fraction of the power lies."""
    sums = np.bincount(np.rint(SIDE * distance).astype(int).ravel(), power.ravel()).cumsum()
    return float(np.searchsorted(sums, fraction * sums[-1])) / SIDE


def _strongest_lobe(excess: Array, floor: Array) -> tuple[float, float] | None:
    # The spectrum of an edge also has a direction, but it falls with the frequency.
    heap = ndimage.gaussian_filter(excess * np.hypot(*_offsets(excess.shape, 0, 0)), 3, mode="wrap")
    if not heap.any():
        return None
    down, across = (scipy.fft.fftfreq(SIDE)[at] for at in np.unravel_index(heap.argmax(), heap.shape))
    radius = np.inf
    for _ in range(8):
        if not (size := np.hypot(down, across)):
            return None
        weight = excess * _gain(excess.shape, Band(down, across, np.clip(radius, *(size * np.array(_RADII))), 0))
        offsets = _offsets(excess.shape, down, across)
        down, across = (
            at + (weight * each).sum() / (weight.sum() + 1e-30)
            for at, each in zip((down, across), offsets, strict=True)
        )
        radius = 2 * _holding(np.hypot(*offsets), weight, 0.5)  # so that a harmonic cannot pull it off a peak
    if weight.sum() < (_PLAIN * floor * (weight > 0)).sum() / 2 or not weight.any():
        return None
    down, across = ((each + 0.5) % 1 - 0.5 for each in (down, across))
    sign = np.sign(across if abs(across) > abs(down) / 4 else down)
    return sign * down, sign * across


def _radii(excess: Array, down: float, across: float) -> tuple[float, float]:
    """Along the carrier and across it. Only power that has its like beyond the centre is the sideband's own."""
    size, (along, sideways) = np.hypot(down, across), _along_and_across(excess.shape, down, across)
    opposite = np.roll(excess[::-1, ::-1], [1 + round(2 * SIDE * at) for at in (down, across)], (0, 1))
    own = np.minimum(excess, ndimage.maximum_filter(opposite, 3, mode="wrap"))
    own = own * _gain(excess.shape, Band(down, across, _RADII[1] * size, 0, _WIDEST * size))
    radius, breadth = (_holding(np.abs(each), own, _HELD) / (1 - _EDGE) for each in (along, sideways))
    return float(np.clip(radius / size, *_RADII) * size), float(min(breadth, _WIDEST * size))


def _excess_and_floor(sums: Array) -> tuple[Array, Array]:
    # An image smaller than a patch has a coarser spectrum, which must be smoothed as much more to be as steady.
    width = max(1.0, 3 / 8 * SIDE / np.sqrt(sums[SIDE, 0] or SIDE**2))
    power = sums[:SIDE] / (sums[SIDE, 0] or 1)
    power = ndimage.gaussian_filter(
        power * ~ndimage.maximum_filter(_is_nyquist(), 2 * round(width) - 1, mode="wrap"), width, mode="wrap"
    )
    floor, frequency = _isotropic_part(power), np.hypot(*_offsets(power.shape, 0, 0))
    return np.maximum(power - _PLAIN * floor, 0) * (frequency > _FEWEST_FRINGES / SIDE), floor


def find_band(sums: Array, given: tuple[float, float] | None) -> Band | None:
    """The sideband in the spectra from `summed_power`, or None. `given` is its centre, in cycles a pixel, if known.

    Of the two sidebands it takes the one towards the right; for fringes that are nearly level, the one downwards.
    """
    excess, floor = _excess_and_floor(sums)
    excess = np.maximum(excess - _PLAIN * _banding(excess), 0)
    if (centre := given or _strongest_lobe(excess, floor)) is None:
        return None
    radius, breadth = _radii(excess, *centre)
    band = Band(*centre, radius, 0, max(radius, breadth))
    return band._replace(noise=float((floor * _gain(floor.shape, band) ** 2).mean()))


def sensor_pattern(sums: Array) -> str | None:
    """What the camera has added, if that is most of what stands out in the spectra from `summed_power`."""
    excess = _excess_and_floor(sums)[0]
    if sums[:SIDE][_is_nyquist()].sum() > (sums[SIDE, 0] * excess.sum() + sums[:SIDE].sum() / 10):
        return "a pattern of 2 x 2 pixels, such as a Bayer mosaic"
    return "banding of its rows or columns" if _banding(excess).sum() > excess.sum() / 2 > 0 else None


def sideband(image: Array, band: Band, origin: tuple[int, int]) -> tuple[Array, Array]:
    """b exp(i phase) of a + b cos(phase + carrier), and its power over what noise could give.

    That is negative where there are no fringes. The carrier's phase is 0 at the image's first pixel.
    Where a steep slope has moved the local frequency out of the band, a neighbouring band takes over.
    """
    size = float(np.hypot(band.down, band.across))
    shape = tuple(scipy.fft.next_fast_len(length + round(min(2 / band.radius, 256))) for length in image.shape)
    fringes = image - gaussian(image, 1 / size)
    spectrum, gain = scipy.fft.fft2(zero_missing(fringes), shape), _gain(shape, band).astype(np.float32)

    def passed(gain: Array) -> tuple[Array, Array]:
        field = scipy.fft.ifft2(spectrum * gain)[: len(image), : image.shape[1]]
        return field, gaussian(field.real**2 + field.imag**2, 0.7 / size) + np.float32(1e-30)

    main, main_power = passed(gain)
    along, across = ((each / size).astype(np.float32) for each in _along_and_across(shape, band.down, band.across))
    allowed = (_own_side(shape, band) * smoothstep(np.hypot(along + 1, across), 0.2, 0.35)).astype(np.float32)
    others, total, strongest = np.zeros_like(main), np.full_like(main_power, 1e-30), np.zeros_like(main_power)
    for a, b in _NEIGHBOURS:
        field, power = passed(allowed * _window(np.hypot(along - a, across - b) / _RADII[0]))
        ratio = np.clip(power / main_power, 1e-3, 1e6)
        others, total, strongest = others + ratio**4 * field, total + ratio**4, np.maximum(strongest, ratio)
    field = keep_missing(main + smoothstep(strongest, *_TAKING_OVER) * (others / total - main), image)

    # Most noise grows with the light, so a dim area has less than the whole image. It shows in a band at right angles
    # to the carrier; but so do edges and curved fringes, so that can only lower the estimate.
    sigma = max(float(np.clip(0.2 / band.radius, 4, 12)), 0.25 / size)
    turned = _gain(shape, Band(band.across, -band.down, _RADII[0] * size, 0)).astype(np.float32)
    beside = gaussian(keep_missing(passed(turned)[1], image), 2 * sigma) * (gain**2).sum() / ((turned**2).sum() + 1e-30)
    spare = _power_in_pixels(field, fringes, sigma) - _LEAST_POWER * np.fmin(_UNEVEN * beside, np.float32(band.noise))
    y, x = (
        np.exp(-2j * np.pi * f * (start + np.arange(n))) for f, start, n in zip(band, origin, image.shape, strict=False)
    )
    return 2 * field * np.outer(y, x).astype(np.complex64), spare


def _power_in_pixels(field: Array, fringes: Array, sigma: float) -> Array:
    """The field's local power, if the pixels show it. A band rings on into areas whose pixels do not."""
    power, shown = (gaussian(each, sigma) for each in (field.real**2 + field.imag**2, field.real * fringes))
    return np.where(shown < _SHOWN * power, -power, power)
