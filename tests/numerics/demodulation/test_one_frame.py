"""The fit, started from an exact prediction so that no trained weights are involved."""

import numpy as np
import pytest
from scipy import ndimage

from fringeflow.nodes.simulation import simulate_phase, subtraction_speckle
from fringeflow.numerics.demodulation.one_frame import fit_fringes
from fringeflow.numerics.demodulation.start import starting_phase
from fringeflow.numerics.kernels.estimates import weight_of_smoother
from fringeflow.numerics.networks.fringes import FringePrediction
from tests.helpers import carrier, noise

SHAPE = (150, 170)
Y, X = np.indices(SHAPE)


def prediction_of(phase, variance=0.02):
    along_y, along_x = np.gradient(phase)
    slope, uphill, ones = np.hypot(along_y, along_x), np.arctan2(along_y, along_x), np.ones(phase.shape)
    sines = np.sin(phase) * np.sin(uphill), np.sin(phase) * np.cos(uphill)
    planes = (
        -np.cos(phase),
        ones,
        variance * ones,
        ones,
        ones,
        0 * ones,
        *sines,
        np.cos(2 * uphill),
        np.sin(2 * uphill),
    )
    return FringePrediction(*np.array([*planes, slope], np.float32))


def phase_error(found, truth):
    return min(np.std(found - truth), np.std(found + truth))


@pytest.mark.parametrize(
    "phase",
    [
        carrier(SHAPE, 3.2, 1.55),
        0.002 * ((X - 80) ** 2 + (Y - 70) ** 2) + 1,
        0.003 * ((X - 80) ** 2 - (Y - 70) ** 2),
        0.004 * (X - 80.5) ** 2 + 1.4,
    ],
    ids=["dense", "rings", "saddle", "ridge"],
)
def test_the_start_finds_one_sign_for_the_whole_phase(phase):
    assert phase_error(starting_phase(prediction_of(phase)), phase) < 0.1


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (300, 20_000), (0.01, -5)])
def test_the_fit_betters_its_start_and_finds_the_levels(gain, offset):
    truth = simulate_phase(field="egg-crate", period=14, height=150, width=170).phase
    seen = truth + 3 * ndimage.gaussian_filter(noise(*SHAPE), 4)
    image, pilot = (
        (offset + gain * each).astype(np.float32) for each in (subtraction_speckle(truth).noisy, 1.44 - np.cos(seen))
    )
    fit = fit_fringes(image, pilot, prediction_of(seen))
    assert phase_error(fit.phase, truth) < 0.05 < 0.15 < phase_error(seen, truth)
    # The Fourier series of 4 / sqrt(pi) |sin(phase / 2)|.
    assert (np.median(fit.mean) - offset) / gain == pytest.approx(8 / np.pi**1.5, rel=0.05)
    assert np.median(fit.amplitude) / gain == pytest.approx(16 / 3 / np.pi**1.5, rel=0.08)


def test_a_flaw_too_small_for_the_spline_is_kept_from_the_network():
    flaw = 3 * np.exp(-((X - 80) ** 2 + (Y - 70) ** 2) / (2 * 3.5**2))
    truth = carrier(SHAPE, 25, 0.4) + flaw
    fit = fit_fringes(
        subtraction_speckle(truth, grain=2).noisy, 1.44 - np.cos(truth, dtype=np.float32), prediction_of(truth)
    )
    assert np.abs(fit.fringes + np.cos(truth))[flaw > 1].max() < 0.15


def test_the_smoother_estimate_counts_until_it_differs_by_more_than_noise():
    difference, ones = 0.1 * noise(90, 90), np.ones((90, 90), np.float32)
    difference[40:50, 40:50] = 1
    share = weight_of_smoother(difference, 0.01 * ones, ones)
    assert share[:20].min() == 1 and share[45, 45] < 0.01
    assert not weight_of_smoother(difference, -0.01 * ones, ones).any()


def test_a_shadow_that_the_pilot_shows_is_not_drawn_again_as_a_flaw():
    background = carrier(SHAPE, 25, 0.4)
    pilot = ((1.2 - np.cos(background)) * (1 - 0.7 * np.exp(-(np.hypot(X - 80, Y - 70) ** 4) / 12**4))).astype("f4")
    fit = fit_fringes(
        pilot + np.random.default_rng(0).normal(0, 0.05, SHAPE).astype("f4"), pilot, prediction_of(background)
    )
    assert fit.confidence[70, 80] < 0.1
    assert np.abs(fit.model - pilot)[55:85, 65:95].max() < 0.5


def test_a_flaw_that_the_start_lacks_is_found_in_the_pixels_and_doubted():
    background, flaw = carrier(SHAPE, 25, 0.4), 3 * np.exp(-(((X - 80) ** 2 + (Y - 70) ** 2) ** 2) / 6**4)
    pilot = 1.44 - np.cos(background, dtype=np.float32)
    sound, flawed = (
        fit_fringes(subtraction_speckle(p).noisy, pilot, prediction_of(background))
        for p in (background, background + flaw)
    )
    assert (sound.confidence < 0.5).mean() < 0.01 and flawed.confidence[flaw > 1].max() < 0.1
    assert np.abs(flawed.fringes + np.cos(background + flaw))[flaw > 2].mean() < 0.4
