"""One frame at its own scale, and regions whose sign it cannot tell."""

import numpy as np
import pytest

from fringeflow.nodes import simulation
from fringeflow.numerics.unwrapping.folds import resolve_signs
from tests.helpers import assert_close, noise, run


def errors(phase, truth):
    return min((each - np.median(each) for each in (phase - truth, -phase - truth)), key=np.std)


def test_wide_fringes_are_precise_a_dense_spot_survives_and_no_tile_shows():
    y, x = np.indices((600, 800))
    spot = 14 * np.exp(-((x - 250) ** 2 + (y - 400) ** 2) / 700)
    truth = 0.08 * x + 9 * np.sin(y / 260) * np.cos(x / 400) + spot
    frame = simulation.subtraction_speckle(truth, grain=2, seed=300).noisy
    result = run("phase", frame)
    error = errors(result["phase"], truth)
    assert error.std() < 0.06 and error[spot > 2].std() < 0.3 and (result["confidence"] > 0.5).mean() > 0.98
    for name, values in run("phase", frame, tile=333).items():
        assert_close(values, result[name])


def test_a_coarser_scale_that_takes_a_lattice_of_lobes_for_texture_does_not_spoil_their_signs():
    frame = run("simulate", field="egg-crate", period=120, grain=2, correlation=0.95, height=1500, width=2000)
    noisy, truth = (frame[name].reshape(375, 4, 500, 4).mean((1, 3)) for name in ("noisy", "phase"))
    assert errors(run("phase", noisy)["phase"], truth).std() < 0.15


COLUMNS = np.indices((20, 40))[1]
FOLDED = 2 * np.pi - np.abs(COLUMNS - 25.5) / 4  # it truly turns back at 2 pi
UNFOLDED = 2 * np.pi + (COLUMNS - 25.5) / 4


@pytest.mark.parametrize("height", [0.2, 0.8])
def test_beyond_a_fold_the_sign_is_as_doubtful_as_the_fold_is_likely(height):
    fold, ones = height * np.exp(-(((COLUMNS - 25) / 2) ** 2)), np.ones(COLUMNS.shape)
    fold[:10] /= 2
    found = resolve_signs(UNFOLDED, ones, fold, 0 * ones, []).ambiguity
    halves = np.array([height, height / 2])
    mean_log_odds = np.log((halves + 0.003) / (1.01 - halves)).mean()  # finite at 0 and 1
    odds = np.exp(0.8 + 1.25 * (20 * mean_log_odds - 0.2 * 6) / 20.2)  # the border's 20 bins, and 0.2 more with no fold
    assert found[:, :22].max() < 0.01 and found[:, 31:] == pytest.approx(odds / (1 + odds), rel=0.03)
    assert resolve_signs(UNFOLDED, ones, fold, COLUMNS > 37, []).ambiguity[:, 28:].max() < 0.01


def test_just_beyond_a_fold_either_sign_is_right_and_is_trusted():
    fold, ones = np.exp(-(((COLUMNS - 25.5) / 2) ** 2)), np.ones(COLUMNS.shape)
    found, error = resolve_signs(UNFOLDED, ones, fold, 0 * ones, []).ambiguity, np.abs(UNFOLDED - FOLDED)
    assert found[error < 0.5].max() < 0.5 < found[error > 1.5].min()


def test_hints_reflect_the_region_beyond_a_fold_in_its_ridge():
    fold, ones = np.exp(-(((COLUMNS - 25.5) / 2) ** 2)), np.ones(COLUMNS.shape)
    signs, cycles, ambiguity = resolve_signs(UNFOLDED, ones, fold, 0 * ones, [COLUMNS == 22, COLUMNS == 29])
    np.testing.assert_allclose(signs * UNFOLDED + 2 * np.pi * cycles, FOLDED, atol=1e-6)
    assert ambiguity.max() < 0.01


@pytest.mark.parametrize("peak", [0.2, np.pi + 0.2])
def test_a_summit_just_past_a_ridge_is_no_fold(peak):
    y, x = np.indices((180, 180)) - 90
    result = run("phase", 100 + 50 * np.cos(peak - (x * x + y * y) / 540) + 3 * noise(*x.shape))
    assert (result["confidence"] > 0.5).mean() > 0.97


@pytest.mark.parametrize("peak", [0, np.pi])
def test_where_the_slope_turns_back_on_a_fringe_the_far_side_is_right_or_unreliable(peak):
    y, x = np.indices((160, 240))
    truth = peak - (x - 150) ** 2 / 250
    result = run("phase", 100 + 50 * np.cos(truth) + 3 * noise(*x.shape))
    is_reliable = result["confidence"] > 0.5
    assert is_reliable[:, :120].mean() > 0.9
    assert (np.abs(errors(result["phase"][is_reliable], truth[is_reliable])) > 1).mean() < 0.02
