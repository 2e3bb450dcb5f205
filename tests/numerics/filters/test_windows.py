import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from fringeflow.nodes.orientation import accumulated_differences, structure_tensor_orientation
from fringeflow.nodes.windows import bilateral_filter, gaussian_blur, lee_filter, median_filter, spin_filter
from tests.helpers import assert_close, carrier, noise, run

IMAGE = (100 + 40 * noise(19, 23)).astype(float)
IMAGE[4:7, 5] = np.nan


def each_window(size, rule):
    windows = sliding_window_view(np.pad(IMAGE, size // 2, "symmetric"), (size, size))
    own = (size // 2,) * 2
    return np.array([[np.nan if np.isnan(w[own]) else rule(w, w[own]) for w in row] for row in windows])


@pytest.mark.parametrize("size", [5, 7, 11, 13, 17])
def test_the_spin_filter_follows_equations_1_to_4_of_jia(size):
    dy, dx = np.indices((size, size)) - size // 2

    def rule(window, own):
        strips = [window[(abs(d) <= (1 if size < 13 else 2)) & ~np.isnan(window)] for d in (dy, dx, dx - dy, dx + dy)]
        strip = min(strips, key=np.var)
        return np.average(strip, weights=np.exp(-((own - strip) ** 2) / (2 * strip.var())))

    # In the mirrored corners two strips tie.
    inner = (slice(1, -1),) * 2
    assert_close(spin_filter(IMAGE, window=size)[inner], each_window(size, rule)[inner], 1e-5)


def test_the_spin_filter_keeps_a_pixel_whose_strip_is_flat():
    stripes = np.tile(np.repeat([0.0, 9.0], 4), (600, 80))
    np.testing.assert_array_equal(spin_filter(stripes)[:, 1::4], stripes[:, 1::4])


def test_the_bilateral_filter():
    distance = ((np.indices((7, 7)) - 3) ** 2).sum(0)

    def rule(window, own):
        weights = np.exp(-distance / (2 * 2**2) - (window - own) ** 2 / (2 * 30**2))
        return np.nansum(weights * window) / np.nansum(weights)

    assert_close(bilateral_filter(IMAGE, 10, window=7, tolerance=3), each_window(7, rule), 1e-5)


@pytest.mark.parametrize("level", [None, 100])
def test_the_lee_filter(level):
    def rule(window, own):
        mean, variance = np.nanmean(window), np.nanvar(window)
        return mean + max(1 - (30 * (mean / level if level else 1)) ** 2 / variance, 0) * (own - mean)

    assert_close(lee_filter(IMAGE, 30, level), each_window(5, rule))


def test_the_median_and_the_blur_leave_out_missing_data():
    assert_close(median_filter(IMAGE, window=5), each_window(5, lambda window, own: np.nanmedian(window)))
    blurred = [ndimage.gaussian_filter(part, 2, truncate=3) for part in (np.nan_to_num(IMAGE), 1.0 * ~np.isnan(IMAGE))]
    assert_close(gaussian_blur(IMAGE), blurred[0] / blurred[1] + 0 * IMAGE)


@pytest.mark.parametrize("angle", [0, 0.4, 1.2, 2.0, 2.7])
def test_orientation_is_along_the_fringes_from_x_towards_y(angle):
    fringes = np.cos(carrier((80, 80), 11, angle))
    estimates = (
        (structure_tensor_orientation(fringes), 0.01),
        (accumulated_differences(fringes).orientation, 0.06),
        (run("fringe-geometry", fringes)["orientation"], 0.01),
    )
    for found, tolerance in estimates:
        assert abs(np.sin(found[40, 40] - (angle + np.pi / 2))) < tolerance
        assert 0 <= found.min() <= found.max() < np.pi


def test_density_follows_equations_7_to_9_of_zhang():
    u = noise(30, 30).astype(float)
    sums = np.zeros(4)
    for i in range(10, 21):
        for j in range(10, 21):
            straight = np.sqrt(2) * np.array([u[i - 1, j] - u[i + 1, j], u[i, j - 1] - u[i, j + 1]])
            sums += np.abs([*straight, u[i - 1, j + 1] - u[i + 1, j - 1], u[i - 1, j - 1] - u[i + 1, j + 1]])
    expected = (abs(sums[0] - sums[1]) + abs(sums[2] - sums[3])) / 11**2
    assert accumulated_differences(u, window=11).density[15, 15] == pytest.approx(expected, rel=1e-4)


def test_despiking_takes_hot_pixels_and_text_and_leaves_a_small_bright_object():
    image = 100 + noise(200, 200)
    image[20:30, 20:30] += 500
    damaged = image.copy()
    damaged[100, 100], damaged[150:153, 50:120], damaged[60, 60] = 4000, 65535, 0
    cleaned = run("despike", damaged)["cleaned"]
    assert np.abs(cleaned - image).max() < 5
    np.testing.assert_array_equal(cleaned[damaged == image], image[damaged == image])
