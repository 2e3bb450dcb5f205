"""Windowed Fourier ridges: the strongest local frequency (Qian 2004; Li and Zhang 2009, Eq. 6 to 9).

The ridge changes slowly, so it is found on a lattice anchored to the image, between coarse frequencies, and
interpolated in both. Several window sizes compete, each for the periods that suit it.
"""

from dataclasses import dataclass

import numpy as np

from fringeflow.numerics.filters.spectral_peaks import strongest_frequencies
from fringeflow.numerics.kernels.compiling import Array, kernel
from fringeflow.numerics.kernels.gradients import along_fringes
from fringeflow.numerics.kernels.smoothing import gaussian_taps

_SMALLEST_SIGMA = 3.5
_PERIODS_IN_SIGMAS = (1.0, 3.8)
_SMALLNESS_BONUS = 0.4  # a large window beside narrow fringes sees the stronger wide ones; the nearer view should win
_SHARPNESS = 6
_POOLING = 2


@dataclass(frozen=True)
class Window:
    taps: Array
    stride: int
    frequency_step: float
    band: tuple[float, float]
    pooling: int = 0  # lattice points on each side that share their votes

    @property
    def reach(self) -> int:
        return len(self.taps) // 2 + self.stride * (1 + self.pooling)


def windows_for(fixed: int | None, min_period: float, max_period: float) -> list[Window]:
    low, high = 1 / max_period, 1 / min_period
    if fixed:
        return [Window(np.full(fixed, 1 / fixed, np.float32), max(1, fixed // 7), 0.5 / fixed, (low, high))]
    shortest, longest = _PERIODS_IN_SIGMAS
    sigma = max(_SMALLEST_SIGMA, min_period / 2)
    windows: list[Window] = []
    while True:
        band = (max(low, 1 / (longest * sigma)), min(high, 1 / (shortest * sigma)) if windows else high)
        windows.append(Window(gaussian_taps(sigma, int(2.6 * sigma)), round(0.8 * sigma), 0.11 / sigma, band, _POOLING))
        if longest * sigma >= max_period:
            return windows
        sigma *= np.sqrt(2)


def find_ridge(
    image: Array, windows: list[Window], origin: tuple[int, int], keep: tuple[slice, slice]
) -> tuple[Array, Array]:
    """Frequency in cycles a pixel, and orientation along the fringes. They are found only within `keep`."""
    totals = np.zeros((4, *image[keep].shape))
    for window in windows:
        rows, columns = (_lattice(window, *axis) for axis in zip(origin, keep, image.shape, strict=True))
        first = rows[0] - keep[0].start, columns[0] - keep[1].start
        _add_interpolated(totals, _votes(image, window, rows, columns), *first, window.stride)
    weight, frequency, cosine, sine = totals
    frequency = np.divide(frequency, weight, out=np.full(weight.shape, windows[-1].band[0]), where=weight > 0)
    weight[weight <= 0] = 1
    found = np.zeros((2, *image.shape), np.float32)
    found[0][keep] = frequency
    found[1][keep] = along_fringes(*((part / weight).astype(np.float32) for part in (cosine, sine)))
    return found[0], found[1]


def _lattice(window: Window, origin: int, keep: slice, length: int) -> range:
    """The window centres along one axis that surround the kept pixels, and those that they pool with."""
    stride, pooled = window.stride, window.stride * window.pooling
    first, last = max(keep.start - pooled, 0), min(keep.stop + pooled, length) - 1
    return range(first - (origin + first) % stride, last + stride + 1, stride)


def _votes(image: Array, window: Window, rows: range, columns: range) -> Array:
    """At each lattice point: a weight, and times it the frequency and the doubled angle's cosine and sine."""
    peak_x, peak_y, power = strongest_frequencies(image, window.taps, rows, columns, window.frequency_step, window.band)
    frequency = np.sqrt(peak_x**2 + peak_y**2)
    strength = power / len(window.taps) ** _SMALLNESS_BONUS
    if window.pooling:
        # A peak that lies below the band is the flank of a wider fringe, which a larger window sees better.
        strength *= np.clip((frequency / window.band[0] - 0.85) / 0.3, 0.1, 1)
    x, y = (peak / np.where(frequency > 0, frequency, 1) for peak in (peak_x, peak_y))
    votes = strength * np.stack([np.ones_like(strength), np.clip(frequency, *window.band), x * x - y * y, 2 * x * y])
    if not window.pooling:
        return votes
    # A noise peak stands alone and points anywhere, so pooling weakens it beside a fringe.
    votes = _pooled(_pooled(votes, window.pooling).swapaxes(1, 2), window.pooling).swapaxes(1, 2)
    agreed = np.hypot(votes[2], votes[3])
    return np.ascontiguousarray(votes * (agreed ** (_SHARPNESS / 2) / np.where(votes[0] > 0, votes[0], 1)))


def _pooled(votes: Array, radius: int) -> Array:
    padded = np.pad(votes, ((0, 0), (radius, radius), (0, 0)), "edge")
    taps = gaussian_taps(0.6 * radius, radius)
    return sum((tap * padded[:, k : k + votes.shape[1]] for k, tap in enumerate(taps)), np.zeros_like(votes))


@kernel
def _add_interpolated(totals: Array, lattice: Array, first_y: int, first_x: int, stride: int) -> None:
    line = np.empty(lattice.shape[2])
    for field in range(len(totals)):
        for y in range(totals.shape[1]):
            row, down = (y - first_y) // stride, (y - first_y) % stride / stride
            for column in range(len(line)):
                line[column] = (1 - down) * lattice[field, row, column] + down * lattice[field, row + 1, column]
            column, step = divmod(-first_x, stride)
            for x in range(totals.shape[2]):
                totals[field, y, x] += line[column] + step / stride * (line[column + 1] - line[column])
                step += 1
                if step == stride:
                    column, step = column + 1, 0
