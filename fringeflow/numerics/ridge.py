"""Windowed Fourier ridges: the strongest local frequency (Qian 2004; Li and Zhang 2009, Eq. 6 to 9).

The ridge changes slowly, so it is found on a lattice anchored to the image, between coarse frequencies, and
interpolated in both. Several window sizes compete, each for the periods that suit it.
"""

from dataclasses import dataclass

import numpy as np

from fringeflow.numerics.compiling import Array, kernel
from fringeflow.numerics.gradients import along_fringes
from fringeflow.numerics.smoothing import gaussian_taps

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
        windows.append(Window(gaussian_taps(sigma, int(2.6 * sigma)), round(0.6 * sigma), 0.11 / sigma, band, _POOLING))
        if longest * sigma >= max_period:
            return windows
        sigma *= np.sqrt(2)


def find_ridge(image: Array, windows: list[Window], origin: tuple[int, int]) -> tuple[Array, Array]:
    """Frequency in cycles a pixel, and orientation along the fringes."""
    present = (~np.isnan(image)).astype(np.float32)
    values = np.nan_to_num(image)
    totals = np.zeros((4, *image.shape))
    for window in windows:
        first = tuple(-(start % window.stride) for start in origin)
        votes = _votes(values, present, window, first)
        _add_interpolated(totals, votes, first[0], first[1], window.stride)
    weight, frequency, cosine, sine = totals
    frequency = np.divide(frequency, weight, out=np.full(image.shape, windows[-1].band[0]), where=weight > 0)
    cosine, sine = ((part / np.where(weight > 0, weight, 1)).astype(np.float32) for part in (cosine, sine))
    return frequency.astype(np.float32), along_fringes(cosine, sine)


def _votes(values: Array, present: Array, window: Window, first: tuple[int, ...]) -> Array:
    """At each lattice point: a weight, and times it the frequency and the doubled angle's cosine and sine."""
    count = int(window.band[1] / window.frequency_step) + 2
    fx, fy = (np.arange(start, count + 1) * window.frequency_step for start in (-1, -count))
    offsets = np.arange(len(window.taps)) - len(window.taps) // 2
    along_x, along_y = (window.taps[:, None] * np.exp(-2j * np.pi * np.outer(offsets, f)) for f in (fx, fy))
    radial = np.hypot(fx[:, None], fy)
    # A peak at the limit of the band may have its best bin just outside.
    slack = window.frequency_step / 2
    searched = (radial >= max(window.band[0] - slack, slack)) & (radial <= window.band[1] + slack)
    searched[[0, -1], :] = searched[:, [0, -1]] = False
    tables = [np.ascontiguousarray(part, np.float32) for t in (along_x, along_y) for part in (t.real, t.imag)]
    leak = np.outer(along_x.sum(0).real, along_y.sum(0).real).astype(np.float32)
    peak_x, peak_y, power = _peaks(values, present, window.taps, *tables, leak, searched, *first, window.stride)
    peak_x, peak_y = (peak_x - 1) * window.frequency_step, (peak_y - count) * window.frequency_step
    strength = power / len(window.taps) ** _SMALLNESS_BONUS
    if window.pooling:
        # A peak that lies below the band is the flank of a wider fringe, which a larger window sees better.
        strength *= np.clip((np.hypot(peak_x, peak_y) / window.band[0] - 0.85) / 0.3, 0.1, 1)
    angle = 2 * np.arctan2(peak_y, peak_x)
    frequency = np.clip(np.hypot(peak_x, peak_y), *window.band)
    votes = strength * np.stack([np.ones_like(strength), frequency, np.cos(angle), np.sin(angle)])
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
def _peaks(
    values: Array, present: Array, taps: Array, x_real: Array, x_imag: Array, y_real: Array, y_imag: Array,
    leak: Array, searched: Array, first_y: int, first_x: int, stride: int,
) -> Array:  # fmt: skip
    """The transform is separable, and the windows of one lattice column share their row transforms."""
    height, width = values.shape
    radius, count_x, count_y = len(taps) // 2, x_real.shape[1], y_real.shape[1]
    found = np.zeros((3, (height - 1 - first_y) // stride + 2, (width - 1 - first_x) // stride + 2))
    row_real, row_imag = np.empty((height, count_x), np.float32), np.empty((height, count_x), np.float32)
    row_weight = np.empty(height, np.float32)
    real, imag = np.empty((count_x, count_y), np.float32), np.empty((count_x, count_y), np.float32)
    power = np.empty((count_x, count_y), np.float32)
    for column in range(found.shape[2]):
        left = first_x + column * stride - radius
        row_real[:], row_imag[:], row_weight[:] = 0, 0, 0
        for y in range(height):
            for tap in range(max(0, -left), min(len(taps), width - left)):
                value = values[y, left + tap]
                row_weight[y] += taps[tap] * present[y, left + tap]
                for i in range(count_x):
                    row_real[y, i] += value * x_real[tap, i]
                    row_imag[y, i] += value * x_imag[tap, i]
        for row in range(found.shape[1]):
            top = first_y + row * stride - radius
            real[:], imag[:] = 0, 0
            weight = np.float32(0)
            for tap in range(max(0, -top), min(len(taps), height - top)):
                weight += taps[tap] * row_weight[top + tap]
                for i in range(count_x):
                    a, b = row_real[top + tap, i], row_imag[top + tap, i]
                    for j in range(count_y):
                        real[i, j] += a * y_real[tap, j] - b * y_imag[tap, j]
                        imag[i, j] += a * y_imag[tap, j] + b * y_real[tap, j]
            if weight < 1e-6:
                continue
            mean = real[1, count_y // 2]
            best, best_i, best_j = -np.inf, 1, 1
            for i in range(count_x):
                for j in range(count_y):
                    power[i, j] = ((real[i, j] - mean * leak[i, j]) ** 2 + imag[i, j] ** 2) / weight
                    if searched[i, j] and power[i, j] > best:
                        best, best_i, best_j = power[i, j], i, j
            shift_i, shift_j = _summit(power, best_i, best_j)
            found[0, row, column], found[1, row, column] = best_i + shift_i, best_j + shift_j
            found[2, row, column] = power[best_i, best_j]
    return found


@kernel
def _summit(power: Array, i: int, j: int) -> tuple[float, float]:
    """The offset of the top of a paraboloid through the logarithms, which is exact for a Gaussian peak."""
    log = np.empty((3, 3))
    for a in range(3):
        for b in range(3):
            log[a, b] = np.log(power[i + a - 1, j + b - 1] + 1e-4 * power[i, j] + 1e-300)
    slope_i, slope_j = (log[2, 1] - log[0, 1]) / 2, (log[1, 2] - log[1, 0]) / 2
    bend_i, bend_j = 2 * log[1, 1] - log[2, 1] - log[0, 1], 2 * log[1, 1] - log[1, 2] - log[1, 0]
    twist = (log[2, 0] + log[0, 2] - log[2, 2] - log[0, 0]) / 4
    determinant = bend_i * bend_j - twist**2
    if bend_i <= 0 or determinant <= 0:
        return 0.0, 0.0
    shift_i = (bend_j * slope_i - twist * slope_j) / determinant
    shift_j = (bend_i * slope_j - twist * slope_i) / determinant
    return min(max(shift_i, -0.7), 0.7), min(max(shift_j, -0.7), 0.7)


@kernel
def _add_interpolated(totals: Array, lattice: Array, first_y: int, first_x: int, stride: int) -> None:
    line = np.empty(lattice.shape[2])
    for field in range(len(totals)):
        for y in range(totals.shape[1]):
            row, down = (y - first_y) // stride, (y - first_y) % stride / stride
            for column in range(len(line)):
                line[column] = (1 - down) * lattice[field, row, column] + down * lattice[field, row + 1, column]
            column, step = 0, -first_x
            for x in range(totals.shape[2]):
                totals[field, y, x] += line[column] + step / stride * (line[column + 1] - line[column])
                step += 1
                if step == stride:
                    column, step = column + 1, 0
