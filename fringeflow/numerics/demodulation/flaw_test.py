"""Testing a phase against the pixels, for flaws so small that it was drawn over them.

A flaw of any shape shifts the phase in some small window. So in each window the likelihood of the pixels is compared
between the phase as drawn and a few shifts of it. The distribution of a pixel at a given phase is the block's own
histogram, since in speckle its spread says as much as its mean.
"""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.filters.noise import speckle_area
from fringeflow.numerics.kernels.compiling import Array, kernel
from fringeflow.numerics.kernels.smoothing import effective_pixels, gaussian

_PHASES, _GREY_LEVELS = 24, 10  # bins of the histogram: in a 2π cycle, and of equal count
_FINER = 8  # it is read between its bins: under wide fringes a whole window lies at one end of a bin
_SHIFTS = np.array([0, 1, 4, 8, 12, 16, 20, 23])  # in bins: sixths of a cycle, and the least that a clean frame shows
_OPPOSITE = 4  # the place among them of half a cycle
_STRAYS = 0.05  # the share of pixels that follow no phase, which bounds what one pixel can prove
_WINDOWS = (2.5, 4.5)  # sigmas in pixels; the network finds larger flaws itself
_BORDER = 4  # bins: half the reach of the wider window


class FlawTest(NamedTuple):
    """Log likelihood ratios of each shift to none, in nats, for the windows round bins of 2 x 2 pixels."""

    narrow: Array
    wide: Array
    speckle_area: float  # pixels

    def evidence(self, is_gross: bool = False) -> Array:
        """For the likeliest shift, in the narrow and in the wide windows. Gross shifts are of 60 degrees or more."""
        shifts = slice(2, -1) if is_gross else slice(1, None)
        return np.array([self.narrow[shifts].max(axis=0), self.wide[shifts].max(axis=0)])

    def expected_shift(self) -> Array:
        """The mean of exp(i shift), if all shifts were alike likely."""
        odds = np.exp(np.maximum(self.narrow - self.narrow.max(axis=0), -30))
        phasors = np.exp(2j * np.pi * _SHIFTS / _PHASES).astype(np.complex64)
        return np.tensordot(phasors, odds, 1) / odds.sum(axis=0)


class PixelLikelihood:
    """How a frame's pixels are distributed at each phase.

    `grey_levels` is the noisy frame with its illumination divided out, and `phase` is in radians. `weight`, from 0 to
    1, says where that phase is believed.
    """

    def __init__(self, grey_levels: Array, phase: Array, weight: Array) -> None:
        sample = np.sort(grey_levels[::3, ::3][weight[::3, ::3] >= weight[::3, ::3].max() / 2])
        edges = sample[np.arange(1, _GREY_LEVELS) * len(sample) // _GREY_LEVELS]
        self.weight, self.grey_bins = np.ascontiguousarray(weight, np.float32), np.zeros(phase.shape, np.uint8)
        for edge in edges:
            self.grey_bins += grey_levels > edge
        counts = np.zeros((_PHASES, _GREY_LEVELS))
        _count(_phase_bins(phase) // _FINER, self.grey_bins, self.weight, counts)
        counts = counts + counts[::-1] + 1  # fringes are even in the phase
        mixture = (1 - _STRAYS) * counts / counts.sum(axis=1, keepdims=True) + _STRAYS * counts.sum(0) / counts.sum()
        places = (np.arange(_PHASES * _FINER) + 0.5) / _FINER - 0.5
        finer = [np.interp(places, np.arange(_PHASES), each, period=_PHASES) for each in mixture.T]
        self.table = np.log(finer).T.astype(np.float32, order="C")

    def of(self, phase: Array) -> Array:
        """The log likelihood of each pixel."""
        return self.table.take(_phase_bins(phase) * _GREY_LEVELS + self.grey_bins)

    def test(self, phase: Array) -> FlawTest:
        gains = np.stack([np.roll(self.table, -shift * _FINER, axis=0) - self.table for shift in _SHIFTS], axis=2)
        sums = np.zeros((*(-(-length // 2) for length in phase.shape), len(_SHIFTS)), np.float32)
        bins = _phase_bins(phase)
        _add_gains(bins, self.grey_bins, self.weight, gains, sums)
        opposite = gains[..., _OPPOSITE].take(bins * _GREY_LEVELS + self.grey_bins) * self.weight
        area = speckle_area(opposite - self.weight * gaussian(opposite, _WINDOWS[0]))
        # Beyond the border there is no evidence; a blur alone would mirror it, and so count it twice.
        by_shift, inner = np.pad(sums.transpose(2, 0, 1), ((0, 0), *[(_BORDER, _BORDER)] * 2)), slice(_BORDER, -_BORDER)
        narrow, wide = (
            np.array([gaussian(each, sigma / 2)[inner, inner] for each in by_shift])
            * np.float32(effective_pixels(sigma / 2) / area)
            for sigma in _WINDOWS
        )
        return FlawTest(narrow, wide, area)


def _phase_bins(phase: Array) -> Array:
    cycles = phase * np.float32(1 / (2 * np.pi))
    return np.minimum((cycles - np.floor(cycles)) * (_PHASES * _FINER), _PHASES * _FINER - 1).astype(np.uint16)


@kernel
def _count(phase_bins: Array, grey_bins: Array, weight: Array, counts: Array) -> None:
    for y in range(weight.shape[0]):
        for x in range(weight.shape[1]):
            counts[phase_bins[y, x], grey_bins[y, x]] += weight[y, x]


@kernel
def _add_gains(phase_bins: Array, grey_bins: Array, weight: Array, gains: Array, sums: Array) -> None:
    for y in range(weight.shape[0]):
        for x in range(weight.shape[1]):
            for shift in range(gains.shape[2]):
                sums[y // 2, x // 2, shift] += weight[y, x] * gains[phase_bins[y, x], grey_bins[y, x], shift]
