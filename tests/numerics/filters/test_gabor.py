import numpy as np
import pytest
from scipy import ndimage

from fringeflow.nodes.gabor import fourier_ridge, gabor_filter
from fringeflow.nodes.skeleton import hilditch_thin, prune_spurs
from fringeflow.numerics.filters.thinning import hilditch
from tests.helpers import carrier, noise, one_node, run


@pytest.mark.parametrize("period", [5, 9, 20, 45, 100])
def test_the_ridge_finds_any_period_and_the_filter_passes_its_fringe(period):
    fringes = np.cos(carrier((260, 260), period, 0.7))
    ridge = fourier_ridge(fringes)
    middle = (slice(110, 150),) * 2
    assert 1 / ridge.frequency[middle] == pytest.approx(period, rel=0.08)
    result = gabor_filter(7 + fringes, *ridge)
    assert np.abs(result.fringes - fringes)[middle].max() < 0.15
    assert np.abs(result.filtered - 7 - fringes)[middle].max() < 0.1


def test_the_ridge_agrees_with_the_exhaustive_search_of_equation_7():
    image = np.cos(carrier((64, 64), 8.3, 1.1)) + noise(64, 64)
    found = fourier_ridge(image, window=21, min_period=2)
    for y, x in [(15, 15), (30, 42), (48, 21)]:
        spectrum = abs(np.fft.fft2(image[y - 10 : y + 11, x - 10 : x + 11], (1000, 1000)))
        fy, fx = np.fft.fftfreq(1000)[list(np.unravel_index(spectrum.argmax(), spectrum.shape))]
        assert found.frequency[y, x] == pytest.approx(np.hypot(fx, fy), abs=0.002)
        assert (
            abs(np.cos(found.orientation[y, x] - np.arctan2(fy, fx))) < 0.04
        )  # half the angle of the paper's step, 0.01


@pytest.mark.parametrize("period", [12, 30])
def test_the_filter_agrees_with_the_sum_of_equation_5(period):
    image = np.cos(carrier((120, 120), period, 0.4)) + noise(120, 120)
    y, x = np.mgrid[-40:41, -40:41]
    across, along = x * np.cos(0.4) + y * np.sin(0.4), y * np.cos(0.4) - x * np.sin(0.4)
    envelope = np.exp(-(across**2) / (2 * (period / 4) ** 2) - along**2 / (2 * (period / 2) ** 2))
    envelope *= (abs(across) <= period / 2) & (abs(along) <= period)
    wave = np.cos(2 * np.pi * across / period)
    kernel = envelope * (wave - np.average(wave, weights=envelope))
    expected = ndimage.correlate(image, kernel / (kernel * wave).sum())
    found = gabor_filter(image, np.full_like(image, 1 / period), np.full_like(image, 0.4 + np.pi / 2)).fringes
    assert (found - expected)[40:-40, 40:-40].std() < 0.04


@pytest.mark.parametrize("seed", range(3))
def test_equation_10_reaches_the_papers_errors(seed):
    result = run("li-2009", seed=seed, only=["frequency_error", "orientation_error"])
    assert result["frequency_error"] <= 0.005
    assert result["orientation_error"] <= 0.04


def literal_hilditch(mask):
    image = np.pad(mask, 1).astype(int)
    ring = [(0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1)]

    def crossings(n):
        return sum(not n[i] and (n[i + 1] or n[(i + 2) % 8]) for i in (0, 2, 4, 6))

    while True:
        marked = np.zeros_like(image)
        for y, x in np.argwhere(image):
            n, m = ([array[y + dy, x + dx] for dy, dx in ring] for array in (image, marked))
            holds = all(not m[i] or crossings([*n[:i], 0, *n[i + 1 :]]) == 1 for i in (2, 4))
            marked[y, x] = not all(n[::2]) and sum(n) >= 2 and sum(n) > sum(m) and crossings(n) == 1 and holds
        if not marked.any():
            return image[1:-1, 1:-1] > 0
        image -= marked


def topology(mask):
    return ndimage.label(mask, np.ones((3, 3)))[1], ndimage.label(~np.pad(mask, 1))[1]


@pytest.mark.parametrize("blur", [0, 1, 3])
def test_thinning_is_hilditchs_algorithm(blur):
    mask = ndimage.gaussian_filter(noise(50, 45), blur) > 0
    np.testing.assert_array_equal(hilditch(mask), literal_hilditch(mask))


def test_thinning_by_cells_equals_thinning_the_whole():
    mask = ndimage.gaussian_filter(noise(400, 390), 5) > 0
    np.testing.assert_array_equal(hilditch_thin(mask, overhang=0), hilditch(mask))


@pytest.mark.parametrize("width", [2, 3, 4, 7, 8])
def test_long_diagonals_stay_whole_and_thin_at_every_seam(width):
    y, x = np.indices((420, 420))
    mask = (x - y) % 23 < width
    skeleton = hilditch_thin(mask, max_width=9, overhang=0)
    assert topology(skeleton) == topology(mask)
    np.testing.assert_array_equal(hilditch(skeleton), skeleton)
    np.testing.assert_array_equal(
        run(one_node("hilditch_thin", max_width=9, overhang=0), mask, tile=97)["filtered"], skeleton
    )


def test_pruning_removes_spurs_and_specks_and_keeps_line_ends():
    line = np.zeros((40, 80), bool)
    line[20, 5:75] = line[21:38, 55] = True
    line[20, 55] = False
    untidy = line.copy()
    untidy[14:20, 30] = untidy[5, 10:16] = untidy[35, 5] = True
    pruned = prune_spurs(untidy, length=8)
    assert topology(pruned) == (1, 1)
    assert not pruned[:19].any()
    assert pruned[20, 5] and pruned[20, 74] and pruned[37, 55]
