import numpy as np
import pytest

from benchmarks import frames
from fringeflow.nodes.private.reflections import _reflect
from fringeflow.numerics.demodulation.reflections.description import BinnedFringes
from fringeflow.numerics.demodulation.reflections.facets import Facets
from fringeflow.numerics.demodulation.reflections.trials import try_reflections
from fringeflow.numerics.unwrapping import folds
from tests.helpers import assert_close, noise, run

Y, X = np.indices((60, 60), np.float32) - 29.5
RADIUS, ONES = np.hypot(Y, X), np.ones(X.shape, np.float32)
TRUTH = np.float32(2 * np.pi + 0.3) + 7 * (1 + np.cos(RADIUS / 7)) + X / 60  # it turns back on a ring, near a ridge
RIM = 7 * np.pi < RADIUS
WRONG = np.where(RIM, np.float32(4 * np.pi) - TRUTH, TRUTH)
FOLD = 0.03 * np.cos(TRUTH) ** 8 + 0.1 * np.exp(-(((RADIUS - 7 * np.pi) / 2) ** 2))  # suspected, and no more
RESIDUAL = 0.05 * noise(*X.shape)


def test_a_rim_that_was_carried_on_through_a_ridge_is_turned_back():
    found = try_reflections(WRONG, RESIDUAL, FOLD, ONES).reflection
    mended = np.where(found.distance < 3, found.fitted, found.signs * WRONG + 2 * np.pi * found.cycles)
    assert frames.phase_error(WRONG, TRUTH) > 3 and frames.phase_error(mended, TRUTH) < 0.1


def test_two_regions_that_are_offered_singly_are_both_turned_back(monkeypatch):
    def singly(facets, body):
        return [1.0 * (side * facets.sums(X) / facets.sums(ONES) > 17) for side in (1, -1)]

    monkeypatch.setattr(Facets, "candidates", singly)
    truth = 3 * np.pi * (1 - np.cos(X / 5.5))  # it turns on ridges at X = 0 and ±17.3
    wrong = np.where(np.abs(X) > 5.5 * np.pi, 12 * np.pi - truth, truth).astype(np.float32)
    found = try_reflections(wrong, RESIDUAL, 0.002 + 0.1 * np.exp(-(((abs(X) - 17.3) / 2) ** 2)), ONES).reflection
    assert frames.phase_error(found.signs * wrong + 2 * np.pi * found.cycles, truth) < 0.15


def test_a_hinge_that_crosses_the_fringes_is_not_flattened_into_a_torn_plane():
    hinged, fold = 1.5 * np.abs(X) + Y / 19, 0.002 + 0.04 * np.exp(-(X**2) / 2)
    assert try_reflections(hinged, RESIDUAL, fold, ONES).reflection is None


@pytest.mark.parametrize("phase", [TRUTH, X / 3 + Y / 9, X * X / 60, 0 * X], ids=["ring", "tilt", "trough", "still"])
def test_a_right_phase_is_left_alone_however_much_its_ridges_are_doubted(phase):
    assert try_reflections(phase, RESIDUAL, 0.9 * np.cos(phase) ** 8, ONES).reflection is None


@pytest.mark.parametrize(
    ("phase", "simplest"),
    [(X * np.abs(X) / 150, X * X / 150), (X**3 / 3000, X**3 / 3000), (X / 2.5, X / 2.5)],
    ids=["unfolded trough", "cubic", "tilt"],
)
def test_where_only_simplicity_speaks_for_a_sign_it_is_chosen_and_the_judges_doubt_stays(phase, simplest):
    fold = 0.002 + 0.05 * np.exp(-((X / 2) ** 2))
    found = try_reflections(phase, 4 * RESIDUAL, fold, ONES)
    phase = found.reflection.signs * phase + 2 * np.pi * found.reflection.cycles if found.reflection else phase
    assert frames.phase_error(phase, simplest) < 0.15
    assert found.reflection is None or found.fold[:, 26:34].max(axis=1).min() > 0.04


def test_a_trough_that_the_judge_hardly_suspects_is_still_turned_back():
    phase = X * np.abs(X) / 150
    found = try_reflections(phase, 4 * RESIDUAL, 0.002 + 0.015 * np.exp(-((X / 2) ** 2)), ONES).reflection
    assert frames.phase_error(found.signs * phase + 2 * np.pi * found.cycles, X * X / 150) < 0.15


def test_a_rounded_crease_that_was_read_as_a_tilt_is_doubted_although_the_tilt_is_the_simpler_body():
    found = try_reflections(0.7 * np.sign(X) * (np.hypot(X, 4) - 4), RESIDUAL, 0.05 * np.exp(-((X / 2) ** 2)), ONES)
    assert found.reflection is None and found.fold[:, 28:32].max(axis=1).min() > 0.5


def test_no_reliable_phase_and_a_thin_strip_have_no_reflection():
    assert try_reflections(0 * X, 0 * X, 0 * X, 0 * X).reflection is None
    assert try_reflections(WRONG[28:33], RESIDUAL[28:33], FOLD[28:33], ONES[28:33]).reflection is None


def test_a_description_ignores_the_overall_sign_whole_cycles_and_a_cut():
    fringes = BinnedFringes(TRUTH, RESIDUAL, ONES)
    starts = TRUTH, np.float32(6 * np.pi) - TRUTH, TRUTH + np.float32(2 * np.pi) * (X > 5)
    first, *others = (fringes.described_from(start).nats for start in starts)
    assert others == pytest.approx([first, first], abs=1)


def test_a_description_takes_a_change_of_light_for_light():
    residual = RESIDUAL + X / 150 + (RADIUS / 70) ** 2 * np.cos(TRUTH)
    assert (BinnedFringes(TRUTH, residual, ONES).described_from(TRUTH).phase - TRUTH).std() < 0.04


def test_the_last_groups_are_those_that_the_folds_part():
    fold = np.maximum(np.abs(X - 10) < 1, 0.5 * (np.abs(X + 15) < 1)) + 0.01 * np.abs(noise(*X.shape))
    basins, tree = folds.fold_tree(fold, ONES)
    labels = tree.groups(np.bincount(basins.ravel()), 3, 4)[basins]
    assert sorted(np.unique(labels[part]).tolist() for part in (X < -17, np.abs(X + 2.5) < 10, X > 12)) == [
        [0],
        [1],
        [2],
    ]


@pytest.mark.parametrize(("radius", "least"), [(0, 1), (1, 1), (6, 3), (20, 24), (50, 24)])
def test_there_are_few_facets_however_little_of_the_frame_is_reliable(radius, least):
    weight = np.where(radius > RADIUS, 1, 0.001).astype(np.float32)
    labels = Facets(TRUTH, 0.1 * np.abs(noise(*X.shape)), weight).labels
    assert least <= len(np.unique(labels)) == labels.max() + 1 <= 24


def test_a_small_part_on_a_large_ground_is_turned_back_too():
    phase, residual, fold, weight = (np.pad(each[::2, ::2], 20) for each in (WRONG, RESIDUAL, FOLD, ONES))
    found = try_reflections(phase, residual, fold + 0.002 * np.abs(noise(*fold.shape)), weight + 0.001).reflection
    signs, is_rim = found.signs[20:-20, 20:-20], RIM[::2, ::2]
    assert abs(np.mean(signs * np.where(is_rim, -1, 1))) > 0.85


def test_a_flaw_that_the_fit_draws_over_near_the_border_has_no_confidence_and_one_beyond_stays():
    y, x = np.indices((60, 120), np.float32)
    truth, ones = (x - 59.5) ** 2 / 400, np.ones(x.shape, np.float32)
    near, far = (np.hypot(y - 30, x - column) < 2 for column in (61, 100))
    bins = x[1::3, 1::3] - 59.5
    table = [0 * bins, np.sign(bins), 0 * bins, bins**2 / 400, np.abs(bins) / 3 + 0.5]
    found = _reflect(np.sign(x - 59.5) * (truth + 2 * (near | far)), ones, 0 * ones, ones / 2, np.array(table))
    np.testing.assert_allclose(found.phase, truth + 2 * far, atol=0.02)
    assert np.array_equal(found.confidence < 0.5, near) and found.uncertainty[near].min() > 1.9
    assert found.fold[:, 55:65].max() == 0 and found.fold[:, :40].min() == 0.5


def test_a_mirrors_rim_gets_its_true_sign_and_confidence_in_any_tiles():
    frame = frames.rippled_mirror(4)
    result, part = run("phase", frame["noisy"]), frame["part"]
    assert frames.phase_error(result["phase"][part], frame["phase"][part]) < 0.25
    assert (result["confidence"][part] > 0.5).mean() > 0.95
    for name, values in run("phase", frame["noisy"], tile=333).items():
        assert_close(values, result[name])


@pytest.mark.parametrize("seed", [0, 7])
def test_the_fringes_beyond_a_clamped_panel_continue_those_before_it(seed):
    frame = frames.clamped_panel(seed)
    result = run("phase", frame["noisy"])
    assert frames.phase_error(result["phase"], frame["phase"]) < 0.3 and (result["confidence"] > 0.5).mean() > 0.95
