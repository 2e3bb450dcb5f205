"""The directional wave-atom frame (Demanet and Ying 2007): real, Parseval, and twice redundant.

Each scale is separable. With the positive-frequency halves of its packets as the rows of a matrix P + iQ, its two
sets of coefficients are 2 (P u P' -+ Q u Q'). On blocks, these products are faster than wrapping and small FFTs.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fringeflow.numerics.compiling import Array
from fringeflow.numerics.noise import power_at, radial_frequency


@dataclass(frozen=True)
class Scale:
    """Coefficients have the shape (2, packets * translates, packets * translates), packet by packet."""

    bandwidth: int
    first_packet: int  # pairs of packets that are both below this belong to coarser scales
    real: Array
    imag: Array
    response: Array  # (packet, DFT bin): the power that an atom takes from each bin

    @property
    def translates(self) -> int:
        return 2 * self.bandwidth

    def spread(self, by_packet: Array) -> Array:
        return by_packet.repeat(self.translates, 0).repeat(self.translates, 1)

    def at_atoms(self, field: Array) -> Array:
        """A square map, read at the centre of each coefficient's atom."""
        centres = (2 * np.arange(self.translates) + 1) * len(field) // (2 * self.translates)
        return np.tile(field[np.ix_(centres, centres)], (len(self.response),) * 2)


def _bump(s: Array) -> Array:
    ramp = np.where(s <= 1 / 6, 0.75 * (1 / 6 - s), 1.5 * (s - 1 / 6))
    return np.where(ramp < 1, np.cos(np.pi / 2 * np.sin(np.pi / 2 * ramp) ** 2), 0)


def _band_edge(scale: int) -> int:
    return (0, 2, 4)[scale] if scale < 3 else 4 ** (scale - 1) + 2**scale


def admissible_size(length: int) -> int:
    """The next size whose half is a whole number of the finest scale's packets."""
    half = max(16, -(-length // 2))
    while half % 2 ** next(scale for scale in range(32) if _band_edge(scale + 1) >= half):
        half += 1
    return 2 * half


@lru_cache(8)
def scales(size: int) -> tuple[Scale, ...]:
    found: list[Scale] = []
    while (low := _band_edge(len(found))) < size // 2:
        bandwidth = 2 ** len(found)
        packet = np.arange(min(_band_edge(len(found) + 1), size // 2) // bandwidth)[:, None]
        k = np.arange(-size, size)
        t = k / bandwidth
        window = np.exp(0.5j * np.pi * (packet + 0.5 - t)) * _bump((-1) ** packet * (t - packet - 0.5))
        shifts = np.exp(-1j * np.pi * np.outer(np.arange(2 * bandwidth), t)) / np.sqrt(2 * bandwidth)
        spectra = (window[:, None] * shifts).reshape(-1, 2, size).sum(1)  # bins that agree modulo the size add up
        atoms = np.fft.ifft(spectra, norm="ortho")
        real, imag = (np.ascontiguousarray(part, np.float32) for part in (atoms.real, atoms.imag))
        found.append(Scale(bandwidth, low // bandwidth, real, imag, np.abs(spectra[:: 2 * bandwidth]) ** 2))
    return tuple(found)


def analyse(image: Array) -> list[Array]:
    """An image of any shape counts as the corner of an admissible square that is otherwise zero."""
    height, width = image.shape
    coefficients = []
    for scale in scales(admissible_size(max(height, width))):
        even, odd = (part[:, :height] @ image @ part[:, :width].T for part in (scale.real, scale.imag))
        pair = 2 * np.array([even - odd, even + odd])
        coarser = scale.first_packet * scale.translates
        pair[:, :coarser, :coarser] = 0
        coefficients.append(pair)
    return coefficients


def synthesise(coefficients: list[Array], shape: tuple[int, int]) -> Array:
    height, width = shape
    image = np.zeros(shape, np.float32)
    for scale, (first, second) in zip(scales(admissible_size(max(shape))), coefficients, strict=True):
        for part, values in ((scale.real, second + first), (scale.imag, second - first)):
            image += part[:, :height].T @ values @ part[:, :width]
    return 2 * image


@lru_cache(8)
def noise_deviations(size: int, spectrum: tuple[float, ...]) -> list[Array]:
    """For each coefficient, the standard deviation of the white noise that would stir it as much as this noise does."""
    power = power_at(np.array(spectrum), radial_frequency((size, size), half=False))
    deviations = []
    for scale in scales(size):
        share = scale.response / scale.response.sum(1, keepdims=True)
        deviations.append(scale.spread(np.sqrt(share @ power @ share.T)).astype(np.float32))
    return deviations
