"""Our faster forms of NumPy's and SciPy's functions."""

import numpy as np
import pytest
from scipy import ndimage

from fringeflow.numerics.filters.noise import speckle_area
from fringeflow.numerics.kernels import extremes
from fringeflow.numerics.kernels.angles import angle_of, arctan2
from fringeflow.numerics.kernels.banded import positive_inverse, solve_and_invert
from fringeflow.numerics.kernels.histograms import ranked, sums_by_label
from fringeflow.numerics.kernels.logarithms import arcsinh, scaled_log
from fringeflow.numerics.kernels.resampling import bin_means, interpolated
from fringeflow.numerics.kernels.smoothing import binned_products, slow_mean
from tests.helpers import noise


def test_arctan2_and_arcsinh():
    sine, cosine = (
        np.append(noise(9999, seed=n) ** 7, ends)
        for n, ends in enumerate([[0, 0, 1, np.nan, 1, 0], [0, -1, 0, 1, np.nan, np.nan]])
    )
    np.testing.assert_allclose(arctan2(sine, cosine), np.arctan2(sine, cosine), atol=4e-7)
    np.testing.assert_array_equal(angle_of(cosine[:99] + 1j * sine[:99]), arctan2(sine, cosine)[:99])
    np.testing.assert_allclose(arcsinh(sine.astype("f4")), np.arcsinh(sine), atol=2e-7, rtol=3e-7)


def test_logarithms_over_the_whole_range():
    values = np.append(np.geomspace(1e-30, 1e30, 9999), [0, np.nan]).astype("f4")
    expected = 0.5 * np.log(values.astype(float) + 1e-20) + 2
    np.testing.assert_allclose(scaled_log(values, 1e-20, 0.5, 2), expected, atol=3e-7, rtol=3e-7)


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (33, 29)])
@pytest.mark.parametrize("side", [1, 3, 11, 21])
def test_extremes_in_a_square(shape, side):
    peers = {"dilation": ndimage.maximum_filter, "erosion": ndimage.minimum_filter}
    for name, peer in (peers | {"opening": ndimage.grey_opening, "closing": ndimage.grey_closing}).items():
        np.testing.assert_array_equal(
            getattr(extremes, name)(noise(*shape), side), peer(noise(*shape), side, mode="nearest")
        )


@pytest.mark.parametrize("shift", [1, -5])
def test_the_inverse_of_a_symmetric_matrix(shift):
    matrix = (factor := noise(9, 9).astype(float)) @ factor.T + shift * np.eye(9)
    np.testing.assert_allclose(positive_inverse(matrix) @ matrix, np.eye(9), atol=1e-10)


@pytest.mark.parametrize(("side", "width"), [(5, 9), (12, 4), (31, 7)])
def test_a_banded_matrix_is_solved_and_its_inverse_is_right_within_the_band(side, width):
    in_band = np.abs(np.subtract(*np.indices((side, side)))) <= width
    factor = np.tril(noise(side, side).astype(float)) * in_band
    matrix, right_sides = factor @ factor.T + np.eye(side), noise(side, 3)
    solved, inverse = solve_and_invert(matrix, width, right_sides)
    np.testing.assert_allclose(solved, np.linalg.solve(matrix, right_sides), atol=1e-10)
    np.testing.assert_allclose(inverse[in_band], np.linalg.inv(matrix)[in_band], atol=1e-10)


@pytest.mark.parametrize("shape", [(1, 1), (6, 40), (33, 29)])
def test_means_and_products_on_bins(shape):
    padded = np.pad(noise(*shape), [(0, length % 2) for length in shape], "edge")
    expected = padded.reshape(len(padded) // 2, 2, -1, 2).mean(axis=(1, 3))
    np.testing.assert_allclose(bin_means(noise(*shape)), expected, atol=1e-6)
    terms, weight = noise(3, *shape), noise(*shape, seed=1) ** 2
    expected = np.einsum("iyx,jyx,yx,ij->ijyx", terms, terms, weight, np.tri(3))
    for axis, length in enumerate(shape, 2):
        expected = np.add.reduceat(expected, range(0, length, 16), axis)
    np.testing.assert_allclose(binned_products(terms, weight, 16), expected, atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize("window", [(1, 1), (1, 4), (3, 2)])
def test_noise_that_is_averaged_in_a_window_is_shared_over_its_area(window):
    assert speckle_area(ndimage.uniform_filter(noise(400, 500), window)) == pytest.approx(np.prod(window), rel=0.04)


@pytest.mark.parametrize("shape", [(2, 2), (3, 9), (12, 5)])
def test_interpolation_keeps_a_plane_even_past_the_last_bins(shape):
    y, x = np.indices(shape)
    v, u = (np.indices((4 * shape[0] + 3, 4 * shape[1] + 1)) + np.reshape([0.5, 2.5], (2, 1, 1))) / 4 - 0.5
    np.testing.assert_allclose(
        interpolated(2 * y - 3 * x + x * y, 4, (0, 2), v.shape), 2 * v - 3 * u + u * v, atol=1e-4
    )


def test_interpolation_keeps_a_parabola_and_a_window_has_the_bits_of_the_whole():
    (y, x), (v, u) = np.indices((20, 30)), (np.indices((60, 90)) + 0.5) / 3 - 0.5
    whole = interpolated(y * y - x * x / 2, 3, (0, 0), v.shape)
    np.testing.assert_allclose(whole[5:-5, 5:-5], (v * v - u * u / 2)[5:-5, 5:-5], atol=2e-4)
    np.testing.assert_array_equal(interpolated(y * y - x * x / 2, 3, (7, 31), (53, 17)), whole[7:, 31:48])


def test_sums_by_label_and_a_slow_mean():
    (values, weight), labels = noise(2, 30, 41) ** 2, (np.arange(30 * 41) // 7 % 5).astype(np.uint8)
    expected = [np.bincount(labels, each.ravel(), 6) for each in (values, weight)]
    np.testing.assert_allclose(sums_by_label(labels, 6, values, weight), expected)
    bins = (np.pad(each, ((0, 2), (0, 3))).reshape(8, 4, 11, 4).sum((1, 3)) for each in (values * weight, weight))
    means = np.divide(*(ndimage.gaussian_filter(each, 1.5, truncate=3) for each in bins))
    np.testing.assert_allclose(slow_mean(values, weight, 6), np.kron(means, np.ones((4, 4)))[:30, :41], rtol=1e-5)


@pytest.mark.parametrize(
    "values",
    [noise(60, 50), noise(60, 50) ** 9, 3e4 + noise(60, 50), np.rint(noise(60, 50)), [-np.inf, 2, np.inf, 0], [-7]],
    ids=["both signs", "many decades", "one class", "ties and both zeros", "infinities", "one value"],
)
def test_ranked_values_are_those_of_a_sort(values):
    ordered = np.sort(np.float32(values), None)
    for ranks in (np.array([1, 0, 0.5, 0.5, 0.01, 0.7]) * (len(ordered) - 1), np.arange(len(ordered))):
        np.testing.assert_array_equal(ranked(values, ranks.astype(int)), ordered[ranks.astype(int)])
