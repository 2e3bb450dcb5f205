"""The directional wave-atom frame (Demanet and Ying 2007): real, Parseval, and twice redundant.

Each scale is separable. With the positive-frequency halves of its packets as the rows of a matrix P + iQ, its two
sets of coefficients are 2 (P u P' -+ Q u Q'). On blocks, these products are faster than wrapping and small FFTs.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fringeflow.numerics.filters.noise import power_at, radial_frequency
from fringeflow.numerics.filters.thresholds import shrunk
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array, kernel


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
@one_thread()
def noise_deviations(size: int, spectrum: tuple[float, ...]) -> Array:
    """For each coefficient, the standard deviation of the white noise that would stir it as much as this noise does."""
    power = power_at(np.array(spectrum), radial_frequency((size, size), half=False))
    deviations = []
    for scale in scales(size):
        share = scale.response / scale.response.sum(1, keepdims=True)
        deviations.append(scale.spread(np.sqrt(share @ power @ share.T)).astype(np.float32))
    return stacked(deviations)


@one_thread()
def threshold(block: Array, limits: Array, factor: Array, shifts: Array, soft: bool) -> Array:
    """Analyse, threshold and synthesise a square block, averaged over cyclic shifts.

    A coefficient's threshold is its entry in `limits` (see `stacked`) times `factor` at the centre of its atom.
    """
    return _threshold(block, *_stacked_atoms(len(block)), limits, factor, shifts, soft)


def stacked(by_scale: list[Array]) -> Array:
    """Square arrays, one a scale, laid one under the other."""
    return np.concatenate([np.pad(each, ((0, 0), (0, len(by_scale[-1]) - len(each)))) for each in by_scale])


@lru_cache(8)
def _stacked_atoms(size: int) -> tuple[Array, Array]:
    """The rows of P and Q for all scales, and for each scale: first row, rows, translates, coarser rows."""
    found = scales(size)
    starts = np.cumsum([0, *(len(scale.real) for scale in found[:-1])])
    layout = [
        (start, len(s.real), s.translates, s.first_packet * s.translates)
        for start, s in zip(starts, found, strict=True)
    ]
    return np.array([np.concatenate([s.real for s in found]), np.concatenate([s.imag for s in found])]), np.array(
        layout
    )


@kernel
def _threshold(
    block: Array, atoms: Array, layout: Array, limits: Array, factor: Array, shifts: Array, soft: bool
) -> Array:
    size = len(block)
    total, moved = np.zeros((size, size), np.float32), np.empty((size, size), np.float32)
    halfway = np.empty((2 * atoms.shape[1], size), np.float32)
    both, limit = atoms.reshape(2 * atoms.shape[1], size), np.empty(size, np.float32)
    for down, right in shifts:
        for y in range(size):
            for x in range(size):
                moved[y, x] = block[y - down, x - right]
        np.dot(both, moved, halfway)
        for start, count, translates, coarser in layout:
            real, imag = atoms[0, start : start + count], atoms[1, start : start + count]
            real_half, imag_half = halfway[start : start + count], halfway[atoms.shape[1] + start :][:count]
            even, odd = np.dot(real_half, real.T), np.dot(imag_half, imag.T)
            centres = (2 * (np.arange(count) % translates) + 1) * size // (2 * translates)
            for i in range(count):
                for j in range(count):
                    limit[j] = limits[start + i, j] * factor[centres[i] - down, centres[j] - right]
                limit[: coarser if i < coarser else 0] = np.inf
                for j in range(count):
                    first = shrunk(np.float32(2) * (even[i, j] - odd[i, j]), limit[j], soft)
                    second = shrunk(np.float32(2) * (even[i, j] + odd[i, j]), limit[j], soft)
                    even[i, j], odd[i, j] = second + first, second - first
            np.dot(even, real, real_half)
            np.dot(odd, imag, imag_half)
        np.dot(both.T, halfway, moved)
        for y in range(size):
            for x in range(size):
                total[y - down, x - right] += np.float32(2 / len(shifts)) * moved[y, x]
    return total
