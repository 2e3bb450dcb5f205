"""One frame at its own scale, and regions whose sign it cannot tell."""

import numpy as np
import pytest

from benchmarks import frames
from fringeflow import InputError
from fringeflow.nodes import simulation
from fringeflow.nodes.private.one_frame import _counting_weight
from tests.helpers import assert_close, noise, run, wrap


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


def test_lobes_that_are_too_small_for_the_overview_get_their_signs_in_the_blocks_at_any_tile_size():
    frame = frames.wavy_sheet(1002)
    result = run("phase", frame["noisy"])
    assert errors(result["phase"], frame["phase"]).std() < 0.15 and (result["confidence"] > 0.5).mean() > 0.98
    assert_close(run("phase", frame["noisy"], tile=333)["confidence"], result["confidence"])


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


def wrong_share(result, truth, least):
    """Of the phase whose confidence is over `least`."""
    is_sure = result["confidence"] > least
    return (np.abs(errors(result["phase"][is_sure], truth[is_sure])) > 1).mean()


@pytest.mark.parametrize("ridge", [0, np.pi])
@pytest.mark.parametrize("shape", ["flat trough", "cubic"])
def test_beyond_a_pause_on_a_ridge_the_phase_is_right_or_unreliable(shape, ridge):
    x = np.indices((160, 240))[1] - 130
    truth = ridge + (x**3 / 7e4 if shape == "cubic" else 10 * (2 + np.tanh((x - 50) / 18) - np.tanh((x + 50) / 18)))
    result = run("phase", fringes_of(truth))
    assert wrong_share(result, truth, 0.8) < 0.02 and (result["confidence"] > 0.5).mean() > 0.4


def test_the_far_leaf_of_a_hinge_is_seldom_wrong_with_high_confidence():
    sheets = [(run("phase", frame["noisy"]), frame["phase"]) for frame in map(frames.hinged_sheet, range(4))]
    assert np.median([wrong_share(*each, 0.8) for each in sheets]) < 0.02
    assert min((result["confidence"] > 0.5).mean() for result, _ in sheets) > 0.35


def test_the_bays_of_a_stiffened_panel_all_bulge_one_way():
    frame = frames.stiffened_panel(0)
    result = run("phase", frame["noisy"])
    assert (np.abs(errors(result["phase"], frame["phase"])) > 1).mean() < 0.02
    assert (result["confidence"] > 0.5).mean() > 0.9


Y, X = np.indices((96, 240))


def fringes_of(phase):
    return 100 + 50 * np.cos(phase) + 3 * noise(*phase.shape)


def bump(column, height):
    return height * np.exp(-((X - column) ** 2 + (Y - 48) ** 2) / 40**2)


@pytest.mark.parametrize("gap", [118, 119, 120, 121, 122])
def test_of_two_separate_parts_one_is_trusted(gap):
    frame = np.where(abs(X - gap) < 10, np.nan, fringes_of(1 + bump(55, 16) + bump(185, 20)))
    confidence = run("phase", frame)["confidence"]
    lesser, greater = sorted(np.median(part) for part in (confidence[:, :100], confidence[:, 140:]))
    assert lesser < 0.1 and greater > 0.9


@pytest.mark.parametrize("sign", [1, -1])
def test_each_side_of_a_fold_rises_at_its_own_place_even_below_the_fixed_one(sign):
    truth = (X - 110) * np.where(X < 110, sign * (X - 110), X - 110) / 300
    result = run("phase", fringes_of(truth), rises_at=[[48, 5 if sign > 0 else 95], [48, 200]], fixed=[48, 235])
    assert np.abs(result["phase"] - truth + truth[48, 235]).mean() < 0.2 and (result["confidence"] > 0.5).mean() > 0.9


def test_places_that_agree_within_one_region_reflect_nothing():
    truth = 0.3 * X + 0.1 * Y
    result = run("phase", fringes_of(truth), rises_at=[[48, 170], [44, 225], [5, 15, 200, 230]])
    assert (result["phase"] - truth).std() < 0.05 and (result["confidence"] > 0.5).mean() > 0.98


@pytest.mark.parametrize("pipeline", ["phase", "wrapped-phase"])
@pytest.mark.parametrize(
    ("second", "message"),
    [([48, 10], "contradict"), ([40, 56, 110, 130], "cannot give the sign"), ([3, 120], r"not reliable .* \[3, 120\]")],
)
def test_no_place_of_several_is_ignored(pipeline, second, message):
    truth = 0.3 * X
    image = fringes_of(truth) if pipeline == "phase" else wrap(truth + 0.3 * noise(*X.shape))
    with pytest.raises(InputError, match=message):
        run(pipeline, np.where(Y < 9, np.nan, image), rises_at=[[48, 230], second])


def test_a_narrow_strip_that_the_network_doubts_holds_no_order_but_a_broad_area_does():
    columns = np.indices((60, 200))[1]
    is_strip, confidence = abs(columns - 40) < 8, np.full(columns.shape, 0.9, np.float32)
    seen = np.where(is_strip, 0.2, np.where(abs(columns - 130) < 30, 0.5, 1)).astype(np.float32)
    np.testing.assert_allclose(_counting_weight(confidence, seen), np.where(is_strip, 0.18, 0.9), atol=1e-6)
