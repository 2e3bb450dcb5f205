"""Wrapped maps as laboratories store them, and what `wrapped-phase` knows of its own errors."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

from benchmarks import maps
from fringeflow import InputError, Pipeline
from fringeflow.compat.nodes import mirror_weight
from fringeflow.nodes import wrapped
from fringeflow.nodes.private import ambiguities
from fringeflow.numerics.unwrapping.flow import cuts
from fringeflow.testing import check_node
from tests.helpers import carrier, noise, run, wrap

Y, X = np.indices((128, 150), float)
DOME = 25 * np.exp(-((X - 70) ** 2 + (Y - 60) ** 2) / 3000) + 0.08 * X
NOISY = DOME + 0.4 * noise(*X.shape)


def error(result, truth=DOME):
    difference = result["phase"] - truth
    return np.abs(difference - np.nanmedian(difference))


def speckled(phase, correlation, seed=0):
    first, other = noise(2, *phase.shape, 2, seed=seed) @ [1, 1j]
    return np.exp(1j * phase) * (correlation * first + np.sqrt(1 - correlation**2) * other) * first.conj()


@pytest.mark.parametrize(("black", "levels"), [(0, 180), (0, 201), (16, 220), (0, 360), (0, 1000)])
def test_greys_that_end_early_are_read_with_a_note(caplog, black, levels):
    result = run("wrapped-phase", black + np.rint(NOISY / (2 * np.pi) * levels) % levels)
    assert np.sqrt(np.mean(wrap(result["filtered"] - DOME) ** 2)) < 0.05
    assert f"{levels} levels are taken for 2 pi" in caplog.text


@pytest.mark.parametrize("sigma", [0, 0.05, 0.3])
@pytest.mark.parametrize(
    "phase",
    [DOME / 15, np.sqrt(np.hypot(X - 75, Y - 63.5) / 75) * np.sin(np.arctan2(Y - 63.5, X - 75) / 2), np.sin(X / 3)],
    ids=["dome", "crack", "ripples"],
)
def test_a_map_of_less_than_a_turn_keeps_its_scale(caplog, phase, sigma):
    phase = phase + sigma * noise(*X.shape)
    assert wrapped.phase_scale(phase) == 2 * np.pi
    assert wrapped.phase_scale(np.rint(100 + phase * 40)) == 256
    assert not caplog.text


def test_a_map_modulo_pi_is_refused_until_that_is_said():
    image = np.arctan(np.tan(DOME + 0.15 * noise(*X.shape)))
    with pytest.raises(InputError, match="modulo_pi=true"):
        run("wrapped-phase", image)
    assert error(run("wrapped-phase", image, modulo_pi=True)).mean() < 0.02


def test_blurred_wraps_are_mended_with_a_note_or_refused(caplog):
    assert (error(run("wrapped-phase", ndimage.gaussian_filter(wrap(NOISY), 0.7))) > 1).mean() < 0.02
    assert "wraps are soft" in caplog.text
    with pytest.raises(InputError, match="resized.*softest_wrap=0"):
        run("wrapped-phase", ndimage.zoom(wrap(DOME)[::2, ::2], 8, order=1))


@pytest.mark.parametrize("grey", [0, 128, 255])
def test_padding_is_no_data_and_its_note_is_recorded(cli, grey):
    inside = np.hypot(X - 75, Y - 64) < 58
    np.save("map.npy", np.where(inside, np.rint(NOISY / (2 * np.pi) * 200) % 200, grey).astype(np.uint8))
    assert "padding" in cli("run", "wrapped-phase", "map.npy", "-o", "out").err
    phase = tifffile.imread("out/phase.tiff")
    assert np.isnan(phase[~inside]).all() and np.isnan(phase[inside]).mean() < 0.002
    assert np.nanmean(error({"phase": phase})) < 0.04
    assert len(json.loads(Path("out/run.json").read_bytes())["runs"][0]["notes"]) == 2


def test_a_flat_stretch_of_phase_is_no_padding():
    assert np.isnan(wrapped.padding_value(np.rint(np.maximum(X - 60, 0) ** 2 / 9) % 256))


def test_a_margin_of_a_round_width_is_padding():
    assert wrapped.padding_value(np.where(Y < 64, 255, np.rint(NOISY / (2 * np.pi) * 200) % 200)) == 255


def test_a_clipped_band_along_the_wraps_is_no_padding():
    assert np.isnan(wrapped.padding_value(np.rint((X / 25 + 0.12 * noise(*X.shape)) % (2 * np.pi) * 45).clip(0, 255)))


def test_a_clipped_still_background_is_no_padding_but_a_ragged_mask_is():
    phase = 5.95 + 0.2 * noise(*X.shape) - np.maximum(X - 90, 0) / 9
    assert np.isnan(wrapped.padding_value(np.rint(phase % (2 * np.pi) * 45).clip(0, 255)))
    is_masked = noise(*X.shape, seed=1) < np.where(X < 70, 1.5, -3)
    assert wrapped.padding_value(np.where(is_masked, 255, np.rint(NOISY / (2 * np.pi) * 200) % 200)) == 255


def test_complex_values_count_by_their_amplitude(cli):
    field = speckled(DOME, 0.6)
    np.save("field.npy", field)
    cli("run", "wrapped-phase", "field.npy", "-o", "out", "--report", "--save", "weighted")
    weighted = error({"phase": tifffile.imread("out/phase.tiff")}).mean()
    assert weighted < 0.95 * error(run("wrapped-phase", np.angle(field))).mean()
    assert "not real numbers" in cli("run", "gaussian", "field.npy", "-o", "other", status=2).err


def test_two_uncertainties_cover_most_errors_but_not_all():
    result = run("wrapped-phase", np.angle(speckled(DOME, 0.75)))
    assert 0.9 < (error(result) < 2 * result["uncertainty"]).mean() < 0.995


def test_the_ripple_of_miscalibrated_steps_is_removed():
    truth = carrier(X.shape, 19, 0.5)
    measured = np.angle(np.exp(1j * truth) + 0.15 * np.exp(-1j * truth) + 0.1 * noise(*X.shape, 2) @ [1, 1j])
    assert error(run("wrapped-phase", measured), truth).std() < 0.02


def test_rough_phase_is_followed_better_than_by_any_blur():
    truth = DOME + 14 * ndimage.gaussian_filter(noise(*X.shape), 3)
    noisy = np.angle(speckled(truth, 0.85))
    blurs = (np.angle(ndimage.gaussian_filter(np.exp(1j * noisy), sigma)) for sigma in (0.8, 1.1, 1.5, 2))
    assert wrap(run("wrapped-phase", noisy)["filtered"] - truth).std() < 0.85 * min(
        wrap(b - truth).std() for b in blurs
    )


def long_crack(height, turns):
    y, x = np.indices((height, 760), float)
    across = y - height / 2 - 0.3 - 12 * np.sin(x / 90)
    truth = turns * np.pi * np.sqrt(np.hypot(x - 520, across) / 520) * np.sin(np.arctan2(across, x - 520) / 2) + 0.1 * x
    result = run("wrapped-phase", wrap(truth + 0.3 * noise(*y.shape)))
    return result, np.rint((result["phase"] - truth) / (2 * np.pi)), np.abs(across)


@pytest.mark.parametrize(("weight", "is_sure"), [(0.3, False), (0.7, True)])
def test_a_long_row_of_weak_links_proves_no_order(weight, is_sure):
    phase, ones = carrier((256, 96), 20, 0.3), np.ones((256, 96))
    weights = np.where(abs(np.arange(96) - 64) < 4, weight, ones)
    confidence = run("settle-orders", phase, weights, ones, 0.1 * ones)["confidence"]
    assert confidence[32:-32, 16:48].min() > 0.9 and (confidence[32:-32, 76:].mean() > 0.5) == is_sure


def test_the_cut_follows_a_crack_where_it_has_opened_by_nearly_whole_turns():
    truth = maps.cracks(11)
    assert (np.abs(maps.errors(run("wrapped-phase", truth.noisy)["phase"], truth)) > np.pi).mean() < 0.02


def test_the_slopes_of_steep_terrain_keep_their_order():
    truths = [maps.terrain(seed) for seed in range(6)]
    assert (
        np.mean([(abs(maps.errors(run("wrapped-phase", t.noisy)["phase"], t)) > np.pi).mean() for t in truths]) < 0.08
    )


def test_a_crack_through_several_blocks_keeps_its_order_and_leaves_no_seam():
    result, orders, distance = long_crack(380, 1.6)
    assert (orders != np.median(orders))[distance > 2].mean() < 0.005 and not cuts(result["phase"])[distance > 20].any()


def test_a_part_that_is_about_as_cheap_to_cut_across_as_along_its_crack_is_doubted():
    result, orders, _ = long_crack(300, 2.5)
    assert (result["confidence"][orders != np.median(orders)] < 0.5).mean() > 0.7


def test_a_separate_part_is_doubted_unless_the_fixed_point_is_on_it():
    image = np.where(np.abs(X - 100) < 6, np.nan, wrap(NOISY))
    for fixed, sound, loose in ((None, np.s_[:, :90], np.s_[:, 110:]), ([60, 130], np.s_[:, 110:], np.s_[:, :90])):
        result = run("wrapped-phase", image, fixed=fixed)
        assert (result["confidence"][sound] > 0.5).mean() > 0.98 and np.median(result["uncertainty"][sound]) < 0.1
        assert result["confidence"][loose].max() < 0.1 and result["uncertainty"][loose].min() > 2 * np.pi


def test_a_dead_column_does_not_cut_a_part_in_two():
    result = run("wrapped-phase", np.where(X == 100, np.nan, wrap(NOISY)))
    assert (result["confidence"] > 0.5).mean() > 0.98 and np.nanmax(error(result)) < 1


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("hint", [{"rises_at": [60, 70]}, {"rises_towards": "right"}])
def test_hints_settle_the_sign_and_the_offset(sign, hint):
    ones = np.ones(X.shape)
    result = run("settle-orders", sign * DOME + 9, ones, ones, 0.03 * ones, fixed=[0, 5, 0, 5], **hint)
    np.testing.assert_allclose(result["phase"], DOME - DOME[:5, :5].mean(), atol=1e-4)
    np.testing.assert_allclose(result["uncertainty"], 0.03 * np.sqrt(2), rtol=1e-4)


@pytest.mark.parametrize(
    ("hint", "message"),
    [
        ({"fixed": [500, 3]}, "outside the 128 rows"),
        ({"fixed": [1, 2, 3]}, "row, column"),
        ({"fixed": [2, 2]}, "not reliable anywhere at `fixed`"),
        ({"rises_towards": "top"}, "cannot give the sign"),
        ({"rises_towards": "top", "rises_at": [9, 9]}, "not both"),
    ],
)
def test_a_hint_that_cannot_hold_is_refused(hint, message):
    with pytest.raises(InputError, match=message):
        run("settle-orders", X / 9, np.ones(X.shape), X > 5, np.full(X.shape, 0.03), **hint)


def test_the_released_weight_for_a_ridge_still_parts_the_two_sides():
    def confidence(peak):
        phase = peak - (X - 100) ** 2 / 150
        weight = mirror_weight(phase, np.ones(X.shape))
        return run("settle-orders", phase, weight, np.ones(X.shape), np.zeros(X.shape))["confidence"]

    assert confidence(np.pi / 2).min() > 0.9
    assert confidence(np.pi)[:, 115:].max() < 0.1 and confidence(np.pi)[:, :80].min() > 0.9


@pytest.mark.parametrize("sigma", [0.003, 0.05, 0.4])
def test_a_still_background_is_reliable_and_can_be_the_fixed_place(sigma):
    truth = 1 + 9 * np.maximum(1 - np.hypot(X - 95, Y - 64) / 40, 0) ** 2
    result = run("wrapped-phase", wrap(truth + sigma * noise(*X.shape)), fixed=[10, 40, 5, 30])
    assert (result["confidence"] > 0.5).mean() > 0.95 and np.abs(result["phase"] - truth + 1).mean() < 0.06


def test_an_object_that_a_discontinuity_rings_has_no_known_order():
    inside = np.hypot(X - 75, Y - 64) < 35
    truth = 0.2 * X + inside * (14 + 0.15 * Y)
    confidence = run("wrapped-phase", wrap(truth + 0.1 * noise(*X.shape)))["confidence"]
    assert (confidence[inside] > 0.5).mean() < 0.02 and (confidence[np.hypot(X - 75, Y - 64) > 50] > 0.5).mean() > 0.9


def test_uncertainty_is_carried_to_displacement_and_slope():
    phase, uncertainty = np.full((2, 2), 2 * np.pi), np.full((2, 2), np.pi / 10)
    result = Pipeline.load("displacement")(
        phase, uncertainty, wavelength=532, direction="in-plane", illumination_angle=-30
    )
    assert result["displacement"].values == pytest.approx(-0.532) and result["uncertainty"].units == "um"
    assert result["uncertainty"].values == pytest.approx(0.0266)
    assert run("slope", phase, uncertainty, wavelength=532, shear=10)["uncertainty"] == pytest.approx(0.00133)


@pytest.mark.parametrize("function", [ambiguities._bridge_gaps, ambiguities._allow_for_ambiguity])
def test_local_nodes_keep_the_tiling_promise(function):
    phase = np.where(noise(*X.shape) > 1, np.nan, DOME + 7 * (noise(*X.shape, seed=1) > 2))
    unit = {
        port: noise(*X.shape) ** 2 % 1 for port in ("weight", "confidence", "of_region") if port in function.spec.ports
    }
    check_node(function, {"phase": phase, **unit})
