"""Kernels written in lanes, at sizes that fill the lanes in every way, against plain NumPy and SciPy."""

from functools import partial

import numpy as np
import pytest
from scipy import ndimage

from fringeflow.nodes.diffusion import density_diffusion, hyperbolic_diffusion, oriented_diffusion
from fringeflow.nodes.windows import bilateral_filter, spin_filter
from fringeflow.numerics.filters.spectral_peaks import strongest_frequencies
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_taps
from tests.helpers import assert_close, carrier, noise

WIDTHS = [1, 2, 15, 16, 17, 31, 32, 33, 47, 48, 49, 64, 241]


@pytest.mark.parametrize("height", [1, 2, 19])
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_oriented_diffusion_at_any_width(height, gaps):
    for width in WIDTHS:
        u, theta = noise(height, width).astype(float), noise(height, width, seed=1)
        u.ravel()[1:][np.random.default_rng(2).random(u.size - 1) < gaps] = np.nan
        found, c, s = oriented_diffusion(u, theta, iterations=7), np.cos(theta), np.sin(theta)
        for _ in range(7):
            p = np.pad(u, 1, "edge")
            east, west, south, north = (side - u for side in (p[1:-1, 2:], p[1:-1, :-2], p[2:, 1:-1], p[:-2, 1:-1]))
            twist = p[2:, 2:] + p[:-2, :-2] - p[2:, :-2] - p[:-2, 2:] + 0 * (east + west + south + north)
            east, west, south, north, twist = map(np.nan_to_num, (east, west, south, north, twist))
            u = u + 0.2 * (c * c * (east + west) + s * s * (south + north) + c * s * twist / 2)
        assert_close(found, u, 1e-5)


@pytest.mark.parametrize("form", ["directional", "divergence"])
@pytest.mark.parametrize("diffusion", [oriented_diffusion, hyperbolic_diffusion])
def test_a_pixel_has_the_same_bits_in_any_lane_and_with_a_gap_out_of_reach(diffusion, form):
    image, theta = noise(20, 70), noise(20, 70, seed=1)
    expected = diffusion(image, theta, iterations=5, form=form)
    image[0, -1] = np.nan
    for left in range(18):
        found = diffusion(image[:, left:], theta[:, left:], iterations=5, form=form)
        np.testing.assert_array_equal(found[:, 5:-6], expected[:, left + 5 : -6])


@pytest.mark.parametrize(
    "local",
    [
        partial(spin_filter, window=5),
        partial(bilateral_filter, window=5),
        partial(density_diffusion, iterations=2, sigma=0, k=1),
    ],
)
def test_a_filter_has_the_same_bits_at_any_width_and_with_a_gap_out_of_reach(local):
    image = noise(11, 260)
    whole = local(image)
    for width in WIDTHS:
        np.testing.assert_array_equal(local(image[:, :width])[:, :-2], whole[:, :width][:, :-2])
        np.testing.assert_array_equal(local(image[:, -width:])[:, 2:], whole[:, -width:][:, 2:])
    image[0, 0] = np.nan
    np.testing.assert_array_equal(local(image)[3:], whole[3:])


def test_smoothing_matches_scipy_and_has_the_same_bits_at_any_width():
    image = noise(9, 260)
    whole = gaussian(image, 2)
    for width in WIDTHS:
        found = gaussian(image[:, :width], 2)
        assert_close(found, ndimage.gaussian_filter(image[:, :width].astype(float), 2, truncate=3), 1e-5)
        np.testing.assert_array_equal(found[:, :-6], whole[:, :width][:, :-6])


@pytest.mark.parametrize("stride", [1, 3, 7])
def test_spectral_peaks_against_a_literal_transform(stride):
    image = np.cos(carrier((30, 60), 7, 2.2)) + 0.5 * noise(30, 60) + 0.3
    image[10:14, 20:30] = np.nan
    taps, step, rows, columns = gaussian_taps(3.5, 9), 0.03, range(-2, 33, stride), range(-1, 62, stride)
    fx, fy, power = strongest_frequencies(image.astype(np.float32), taps, rows, columns, step, (0.08, 0.25))
    grid = np.arange(-9, 10) * step
    waves = taps * np.exp(-2j * np.pi * np.outer(grid, np.arange(-9, 10)))
    searched = abs(np.hypot(grid[:, None], grid) - 0.165) <= 0.085 + step / 2
    padded = np.pad(image, 12, constant_values=np.nan)
    for i, j in np.ndindex(power.shape):
        window = padded[rows[i] + 3 :, columns[j] + 3 :][:19, :19]
        values = np.nan_to_num(window)
        spectrum = abs(waves @ (values - taps @ values @ taps) @ waves.T) ** 2 * searched
        assert power[i, j] == pytest.approx(spectrum.max() / (taps @ np.isfinite(window) @ taps), rel=1e-4)
        best, found = grid[list(np.unravel_index(spectrum.argmax(), spectrum.shape))], np.array([fy[i, j], fx[i, j]])
        assert min(abs(found - best).max(), abs(found + best).max()) <= 0.701 * step
