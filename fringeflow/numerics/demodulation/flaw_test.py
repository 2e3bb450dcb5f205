"""Testing a phase against the pixels, for flaws so small that it was drawn over them.

A flaw of any shape shifts the phase in some small window. So in each window the likelihood of the pixels is compared
between the phase as drawn and a few shifts of it. The distribution of a pixel at a given phase is the block's own
histogram, since in speckle its spread says as much as its mean.
"""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.filters.noise import speckle_area
from fringeflow.numerics.kernels.compiling import Array, flat, loop_kernel
from fringeflow.numerics.kernels.smoothing import effective_pixels, gaussian

_PHASES, _GREY_LEVELS = 24, 10  # bins of the histogram: in a 2π cycle, and of equal count
_FINER = 8  # it is read between its bins: under wide fringes a whole window lies at one end of a bin
_SHIFTS = np.array([0, 1, 4, 8, 12, 16, 20, 23])  # in bins: sixths of a cycle, and the least that a clean frame shows
_OPPOSITE = 4  # the place among them of half a cycle
_STRAYS = 0.05  # the share of pixels that follow no phase, which bounds what one pixel can prove
_WINDOWS = (2.5, 4.5)  # sigmas in pixels; the network finds larger flaws itself
_BORDER = 4  # bins: half the reach of the wider window
_FINE_PLACES = (np.arange(_PHASES * _FINER) + 0.5) / _FINER - 0.5
_BETWEEN_BINS = np.array([np.interp(_FINE_PLACES, range(_PHASES), each, period=_PHASES) for each in np.eye(_PHASES)]).T


class FlawTest(NamedTuple):
    """Log likelihood ratios of each shift to none, in nats, for the windows round bins of 2 x 2 pixels."""

    narrow: Array
    wide: Array
    speckle_area: float  # pixels

    def evidence(self) -> Array:
        """For the likeliest shift, in the narrow and in the wide windows."""
        return np.array([self.narrow[1:].max(axis=0), self.wide[1:].max(axis=0)])

    def expected_shift(self) -> Array:
        """The mean of exp(i shift), if all shifts were alike likely."""
        odds = np.exp(np.maximum(self.narrow - self.narrow.max(axis=0), -30))
        phasors = np.exp(2j * np.pi * _SHIFTS / _PHASES).astype(np.complex64)
        real, imaginary, total = np.tensordot([phasors.real, phasors.imag, np.abs(phasors)], odds, 1)
        return real / total + 1j * (imaginary / total)


class PixelLikelihood:
    """How a frame's pixels are distributed at each phase.

    `grey_levels` is the noisy frame with its illumination divided out, and `phase` is in radians. `weight`, from 0 to
    1, says where that phase is believed.
    """

    def __init__(self, grey_levels: Array, phase: Array, weight: Array) -> None:
        sample = np.sort(grey_levels[::3, ::3][weight[::3, ::3] >= weight[::3, ::3].max() / 2])
        edges = sample[np.arange(1, _GREY_LEVELS) * len(sample) // _GREY_LEVELS]
        self.weight, self.grey_bins = np.ascontiguousarray(weight, np.float32), np.empty(phase.shape, np.uint8)
        _rank(flat(grey_levels), tuple(edges.astype(np.float32)), self.grey_bins.ravel())
        counts = np.zeros(_PHASES * _FINER * _GREY_LEVELS)
        _count(self._cells(phase).ravel(), self.weight.ravel(), counts)
        counts = counts.reshape(_PHASES, _FINER, _GREY_LEVELS).sum(axis=1)
        counts = counts + counts[::-1] + 1  # fringes are even in the phase
        mixture = (1 - _STRAYS) * counts / counts.sum(axis=1, keepdims=True) + _STRAYS * counts.sum(0) / counts.sum()
        self.table = np.log(_BETWEEN_BINS @ mixture).astype(np.float32)

    def _cells(self, phase: Array) -> Array:
        """Each pixel's place in the flattened table."""
        _place(flat(phase), self.grey_bins.ravel(), (cells := np.empty(phase.shape, np.uint16)).ravel())
        return cells

    def of(self, phase: Array) -> Array:
        """The log likelihood of each pixel."""
        return self.table.take(self._cells(phase))

    def test(self, phase: Array) -> FlawTest:
        rows = (np.arange(len(self.table))[:, None] + _FINER * _SHIFTS) % len(self.table)
        gains = np.ascontiguousarray(self.table[rows].swapaxes(1, 2) - self.table[..., None]).reshape(-1, len(_SHIFTS))
        # Beyond the border there is no evidence; a blur alone would mirror it, and so count it twice.
        sums = np.zeros((len(_SHIFTS) - 1, *(-(-length // 2) + 2 * _BORDER for length in phase.shape)), np.float32)
        opposite = np.empty_like(self.weight)
        _add_gains(self._cells(phase), self.weight, gains, sums, opposite)
        area = speckle_area(opposite - self.weight * gaussian(opposite, _WINDOWS[0]))
        ratios = np.zeros((len(_WINDOWS), len(_SHIFTS), *(length - 2 * _BORDER for length in sums.shape[1:])), "f4")
        for sigma, of_window in zip(_WINDOWS, ratios, strict=True):
            for each, into in zip(sums, of_window[1:], strict=True):
                blurred = gaussian(each, sigma / 2)[_BORDER:-_BORDER, _BORDER:-_BORDER]
                np.multiply(blurred, np.float32(effective_pixels(sigma / 2) / area), out=into)
        return FlawTest(ratios[0], ratios[1], area)


@loop_kernel
def _rank(values: Array, edges: tuple[np.float32, ...], ranks: Array) -> None:
    for at in range(len(values)):
        rank = np.int32(0)
        for edge in edges:
            rank = np.int32(rank + (values[at] > edge))
        ranks[at] = rank


@loop_kernel
def _place(phase: Array, grey_bins: Array, cells: Array) -> None:
    for at in range(len(phase)):
        cycles, last = phase[at] * np.float32(1 / (2 * np.pi)), np.float32(_PHASES * _FINER - 1)
        place = (cycles - np.floor(cycles)) * np.float32(_PHASES * _FINER)
        cells[at] = np.int32(place if place < last else last) * np.int32(_GREY_LEVELS) + grey_bins[at]


@loop_kernel
def _count(cells: Array, weight: Array, counts: Array) -> None:
    for at in range(len(cells)):
        counts[cells[at]] += weight[at]


@loop_kernel
def _add_gains(cells: Array, weight: Array, gains: Array, sums: Array, opposite: Array) -> None:
    """Sums on bins for every shift but the first, which gains nothing; and each pixel's gain by half a cycle."""
    height, width = weight.shape
    for row in range(-(-height // 2)):
        top, bottom = np.uint64(2 * row), np.uint64(min(2 * row + 1, height - 1))
        for column in range(-(-width // 2)):
            left, right = np.uint64(2 * column), np.uint64(min(2 * column + 1, width - 1))
            a, b, c, d = cells[top, left], cells[top, right], cells[bottom, left], cells[bottom, right]
            is_tall, is_wide = np.float32(bottom > top), np.float32(right > left)
            p, q = weight[top, left], weight[top, right] * is_wide
            r, s = weight[bottom, left] * is_tall, weight[bottom, right] * is_wide * is_tall
            for k in range(1, len(_SHIFTS)):
                total = p * gains[a, k] + q * gains[b, k] + r * gains[c, k] + s * gains[d, k]
                sums[k - 1, np.uint64(row + _BORDER), np.uint64(column + _BORDER)] = total
    for y in range(height):
        for x in range(width):
            opposite[y, x] = weight[y, x] * gains[cells[y, x], _OPPOSITE]
