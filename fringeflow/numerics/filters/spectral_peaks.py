"""The strongest frequency in each window of a lattice, by a separable windowed Fourier transform.

Each lane is one lattice column, whose windows share their row transforms. The taps are symmetric, so cosines need
only the sums of mirrored pixels and sines only their differences, and +fy and -fy come from the same four products.
"""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array, inline, loop_kernel
from fringeflow.numerics.kernels.lanes import LANES, Lanes, aligned, fma, load, splat, store, where


def strongest_frequencies(
    image: Array, taps: Array, rows: range, columns: range, step: float, band: tuple[float, float]
) -> tuple[Array, Array, Array]:
    """fx, fy and power for the windows centred at `rows` and `columns`. NaN and the outside count as no data.

    Frequencies within `band` are tried in multiples of `step`, and the best is interpolated.
    """
    radius, count = len(taps) // 2, int(band[1] / step) + 2
    # fx is -1 to count steps, and fy 0 to count: one more than is searched, for the interpolation.
    fx, fy = np.arange(-1, count + 1) * step, np.arange(count + 1 + (count + 1) % 2) * step
    radial, slack = np.hypot(fx[:, None], fy), step / 2  # a peak at the band's limit may have its best bin outside
    searched = (radial >= max(band[0] - slack, slack)) & (radial <= band[1] + slack)
    searched[[0, -1]] = searched[:, count:] = False
    along_x, along_y = _folded_waves(taps, fx), _folded_waves(taps, fy)
    leak = np.outer(2 * along_x[:, :, 0].sum(1), 2 * along_y[:, :, 0].sum(1))
    values, present = _by_phase(image, radius, rows, columns)
    work = (
        aligned(len(taps), 2 * len(fx) + 1, LANES),
        aligned(radius + 1, 4, LANES),
        aligned(len(fx), 2 * len(fy), LANES),
        aligned(3, LANES),
    )
    found = np.zeros((3, len(rows), len(columns)))
    _search(values, present, along_x, along_y, leak, searched, rows.step, work, found)
    return (found[0] - 1) * step, (found[1] - len(fy)) * step, found[2]


def _folded_waves(taps: Array, frequencies: Array) -> Array:
    """[frequency, distance from the centre, cosine or sine] times the tap. The centre is its own mirror image."""
    half = taps[len(taps) // 2 :] * np.where(np.arange(len(taps) // 2 + 1), 1, 0.5)
    angle = 2 * np.pi * np.outer(frequencies, np.arange(len(half)))
    return np.stack([half * np.cos(angle), half * np.sin(angle)], axis=-1).astype(np.float32)


def _by_phase(image: Array, radius: int, rows: range, columns: range) -> tuple[Array, Array]:
    """Values and presence as [y, x % stride, x // stride] from the first window's corner: lanes are adjacent."""
    stride, top, left = columns.step, rows[0] - radius, columns[0] - radius
    runs = -(-len(columns) // LANES) * LANES + 2 * radius // stride
    padded = np.full((rows[-1] + radius + 1 - top, runs * stride), np.nan, np.float32)
    inside = image[max(top, 0) : top + len(padded), max(left, 0) : left + padded.shape[1]]
    padded[max(-top, 0) :, max(-left, 0) :][: inside.shape[0], : inside.shape[1]] = inside
    values = np.ascontiguousarray(padded.reshape(len(padded), runs, stride).swapaxes(1, 2))
    missing = np.isnan(values)
    np.copyto(values, 0, where=missing)
    return values, (~missing).astype(np.float32)


@loop_kernel
def _search(
    values: Array, present: Array, along_x: Array, along_y: Array, leak: Array, searched: Array, stride: int,
    work: tuple[Array, ...], found: Array,
) -> None:  # fmt: skip
    ring, folded, power, best = work  # the ring holds the row transforms of one window's height
    for column in range(0, found.shape[2], LANES):
        y = 0
        for row in range(found.shape[1]):
            while y < row * stride + len(ring):
                _transform_row(values[y], present[y], column, along_x, folded, ring[y % len(ring)])
                y += 1
            _transform_columns(ring, (y - 1 - len(ring) // 2) % len(ring), along_y, leak, searched, folded, power, best)
            for lane in range(min(LANES, found.shape[2] - column)):
                i, j, weight = int(best[0, lane]), int(best[1, lane]), best[2, lane]
                if weight >= 1e-6:
                    shift_i, shift_j = _summit(power, i, j, lane)
                    found[0, row, column + lane], found[1, row, column + lane] = i + shift_i, j + shift_j
                    found[2, row, column + lane] = power[i, j, lane] / weight


@loop_kernel
def _transform_row(values: Array, present: Array, column: int, along_x: Array, folded: Array, into: Array) -> None:
    """`into` gets the cosine and sine sums of each fx, and then the weight of the data."""
    stride, runs = values.shape
    radius, weight = len(folded) - 1, splat(0)
    for k in range(radius + 1):
        right, left = np.uint32(radius + k), np.uint32(radius - k)
        after = right % np.uint32(stride) * runs + right // np.uint32(stride) + column
        before = left % np.uint32(stride) * runs + left // np.uint32(stride) + column
        store(folded, 4 * k * LANES, load(values, after) + load(values, before))
        store(folded, (4 * k + 1) * LANES, load(values, after) - load(values, before))
        weight = fma(along_x[1, k, 0], load(present, after) + load(present, before), weight)
    store(into, (len(into) - 1) * LANES, weight)
    for i in range(len(along_x)):
        cosine = sine = splat(0)
        for k in range(radius + 1):
            cosine = fma(along_x[i, k, 0], load(folded, 4 * k * LANES), cosine)
            sine = fma(along_x[i, k, 1], load(folded, (4 * k + 1) * LANES), sine)
        store(into, 2 * i * LANES, cosine)
        store(into, (2 * i + 1) * LANES, sine)


@inline
def _mirrored_pair(ring: Array, centre: int, k: int, entry: int) -> tuple[Lanes, Lanes]:
    below = centre + k - (len(ring) if centre + k >= len(ring) else 0)
    above = centre - k + (len(ring) if centre < k else 0)
    return load(ring, (below * ring.shape[1] + entry) * LANES), load(ring, (above * ring.shape[1] + entry) * LANES)


@loop_kernel
def _transform_columns(
    ring: Array, centre: int, along_y: Array, leak: Array, searched: Array, folded: Array, power: Array, best: Array
) -> None:
    """`power` gets the spectrum without the window's mean, and `best` its peak's two indices and the data's weight."""
    mean = weight = splat(0)
    for k in range(len(folded)):
        below, above = _mirrored_pair(ring, centre, k, 2)
        mean = fma(along_y[0, k, 0], below + above, mean)
        below, above = _mirrored_pair(ring, centre, k, ring.shape[1] - 1)
        weight = fma(along_y[0, k, 0], below + above, weight)
    zero, top, top_i, top_j = len(along_y), splat(-1), splat(1), splat(len(along_y))
    for i in range(len(power)):
        for k in range(len(folded)):
            for part in range(2):
                below, above = _mirrored_pair(ring, centre, k, 2 * i + part)
                store(folded, (4 * k + part) * LANES, below + above)
                store(folded, (4 * k + 2 + part) * LANES, below - above)
        for first in range(0, zero, 2):  # two at once, to keep the multipliers busy
            one = two = (splat(0), splat(0), splat(0), splat(0))
            for k in range(len(folded)):
                one, two = _add_tap(one, folded, along_y, first, k), _add_tap(two, folded, along_y, first + 1, k)
            for j, (cc, cs, sc, ss) in ((first, one), (first + 1, two)):
                cc = fma(-leak[i, j], mean, cc)
                for at, real, imag in ((zero - j, cc + ss, cs - sc), (zero + j, cc - ss, cs + sc)):
                    value = fma(real, real, imag * imag)
                    store(power, (i * power.shape[1] + at) * LANES, value)
                    if searched[i, j]:
                        wins = value > top
                        top, top_i, top_j = where(wins, value, top), where(wins, i, top_i), where(wins, at, top_j)
    store(best, 0, top_i)
    store(best, LANES, top_j)
    store(best, 2 * LANES, weight)


@inline
def _add_tap(sums: tuple[Lanes, ...], folded: Array, along_y: Array, j: int, k: int) -> tuple[Lanes, ...]:
    """The four sums are cosine or sine along y, times cosine or sine along x."""
    cosine, sine, at = along_y[j, k, 0], along_y[j, k, 1], 4 * k * LANES
    return (
        fma(cosine, load(folded, at), sums[0]),
        fma(cosine, load(folded, at + LANES), sums[1]),
        fma(sine, load(folded, at + 2 * LANES), sums[2]),
        fma(sine, load(folded, at + 3 * LANES), sums[3]),
    )


@loop_kernel
def _summit(power: Array, i: int, j: int, lane: int) -> tuple[float, float]:
    """The offset of the top of a paraboloid through the logarithms, which is exact for a Gaussian peak."""
    floor = 1e-4 * power[i, j, lane] + 1e-70

    def near(down: int, right: int) -> float:
        return power[i + down, j + right, lane] + floor

    peak = near(0, 0) * near(0, 0)
    slope_i, slope_j = np.log(near(1, 0) / near(-1, 0)) / 2, np.log(near(0, 1) / near(0, -1)) / 2
    bend_i, bend_j = np.log(peak / (near(1, 0) * near(-1, 0))), np.log(peak / (near(0, 1) * near(0, -1)))
    twist = np.log(near(1, -1) * near(-1, 1) / (near(1, 1) * near(-1, -1))) / 4
    determinant = bend_i * bend_j - twist**2
    if not (bend_i > 0 and determinant > 0):
        return 0.0, 0.0
    shift_i = (bend_j * slope_i - twist * slope_j) / determinant
    shift_j = (bend_i * slope_j - twist * slope_i) / determinant
    return min(max(shift_i, -0.7), 0.7), min(max(shift_j, -0.7), 0.7)
