"""The fit, started from an exact prediction so that the fringe network is not involved."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.linalg import block_diag

from fringeflow.nodes.simulation import simulate_phase, subtraction_speckle
from fringeflow.numerics.demodulation.cell_signs import cell_signs
from fringeflow.numerics.demodulation.flaw_test import PixelLikelihood
from fringeflow.numerics.demodulation.illumination import Illumination
from fringeflow.numerics.demodulation.one_frame import Estimate, prepare_case
from fringeflow.numerics.demodulation.start import local_waves, starting_phase
from fringeflow.numerics.kernels.estimates import Comparison, weight_of_smoother
from fringeflow.numerics.networks.channels import FringePrediction
from fringeflow.numerics.networks.inputs import fringe_input
from fringeflow.numerics.networks.signs import Pairs, predict_pairs
from tests.helpers import carrier, noise, wrap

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
    return min(np.sqrt(np.mean(wrap(found - sign * truth) ** 2)) for sign in (1, -1))


@pytest.mark.parametrize(
    "phase",
    [
        carrier(SHAPE, 3.2, 1.55),
        0.002 * ((X - 80) ** 2 + (Y - 70) ** 2) + 1,
        0.003 * ((X - 80) ** 2 - (Y - 70) ** 2),
        0.004 * (X - 80.5) ** 2 + 1.4,
        0.004 * (X - 80.5) ** 2,
        8 * np.cos(np.hypot(X - 80, Y - 70) / 14) + 8,
    ],
    ids=["dense", "rings", "saddle", "trough", "trough on a ridge", "ring on a ridge"],
)
def test_the_start_finds_one_sign_for_the_whole_phase(phase):
    assert phase_error(starting_phase(prediction_of(phase)).phase, phase) < 0.1


@pytest.mark.parametrize("sign", [1, -1])
def test_the_start_takes_the_sign_of_a_coarser_scale(sign):
    phase = carrier(SHAPE, 20, 0.4).astype(np.float32)
    found = starting_phase(prediction_of(phase), sign * phase, np.ones_like(phase)).phase
    assert np.abs(wrap(found - sign * phase)).mean() < 0.1


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (300, 20_000), (0.01, -5)])
def test_the_fit_betters_its_start_and_finds_the_levels(gain, offset):
    truth = simulate_phase(field="egg-crate", period=14, height=150, width=170).phase
    seen = truth + 3 * ndimage.gaussian_filter(noise(*SHAPE), 4)
    image, pilot = (
        (offset + gain * each).astype(np.float32) for each in (subtraction_speckle(truth).noisy, 1.44 - np.cos(seen))
    )
    shown = fringe_input(image)
    case, fundamental = prepare_case(image, shown, prediction_of(seen)._replace(clean=pilot), None, True)
    mean, amplitude = shown.mean + shown.deviation * fundamental.mean, shown.deviation * fundamental.amplitude
    assert phase_error(case.fit.phase, truth) < 0.05 < 0.15 < phase_error(seen, truth)
    # The Fourier series of 4 / sqrt(pi) |sin(phase / 2)|.
    assert (np.median(mean) - offset) / gain == pytest.approx(8 / np.pi**1.5, rel=0.05)
    assert np.median(amplitude) / gain == pytest.approx(16 / 3 / np.pi**1.5, rel=0.08)


def test_the_fit_gives_each_time_averaged_fringe_its_own_contrast():
    truth = carrier(SHAPE, 24, 0.4)
    fading = (1 + np.abs(truth // (2 * np.pi) - 3)) ** -0.7
    clean = (fading * np.abs(np.sin(truth / 2))).astype(np.float32)
    image = clean + 0.05 * noise(*SHAPE)
    shown, seen = fringe_input(image), prediction_of(truth)._replace(clean=clean)
    errors = []
    for chance in (0, 1):
        case, _ = prepare_case(image, shown, seen._replace(time_averaged=chance * seen.part), None, True)
        errors.append((shown.mean + shown.deviation * case.fit.model - clean).std())
    assert errors[1] < 0.025 < errors[0]


def test_turning_a_cells_wave_over_turns_the_odds_of_its_pairs_and_no_others():
    cells = FringePrediction._make(each[2::4, 2::4] for each in prediction_of(0.002 * (X - 80) ** 2 + 0.05 * Y))
    phase, gradient = local_waves(cells)
    signs = np.sign(noise(*phase.shape))
    found = predict_pairs(phase, gradient, cells), predict_pairs(signs * phase, signs * gradient, cells)
    assert [each.distance for each in found[0]] == [1, 1, 4, 4, 8, 8, 16, 16]
    rows, columns = np.indices(phase.shape)
    for (first, second, odds, distance), turned in zip(*found, strict=True):
        assert (rows[second] - rows[first] + columns[second] - columns[first] == distance).all()
        assert np.median(np.abs(odds)) > 2
        np.testing.assert_allclose(turned.log_odds, odds * signs[first] * signs[second], atol=1e-3)


@pytest.mark.parametrize(("across", "sign"), [([-0.5] * 6, 1), ([-3] * 6, -1), ([-3] * 5 + [8], 1)])
def test_a_coarser_scale_settles_a_faint_border_and_one_sure_pair_outweighs_many_that_lean(across, sign):
    odds, ones = np.full((6, 9), 8.0), np.ones((6, 10))
    odds[:, 4] = across
    pairs = [Pairs(np.s_[:, :-1], np.s_[:, 1:], odds, 1), Pairs(np.s_[:-1], np.s_[1:], 8 * ones[1:], 1)]
    guidance = ones * (1.5 if across[-1] < 0 else 0)
    signs, _ = cell_signs(pairs, ones, guidance)
    assert (signs * signs[0, 0] == np.where(np.arange(10) < 5, 1, sign)).all()


def test_a_sure_coarser_scale_gives_way_where_its_signs_tear_the_fringes():
    truth = carrier(SHAPE, 30, 0.4).astype(np.float32)
    torn, trust = np.where(Y < 100, truth, -truth), np.ones_like(truth)
    assert phase_error(starting_phase(prediction_of(truth), torn, trust).phase, truth) < 0.1


def test_a_finer_scale_mends_a_doubtful_fold_among_dense_fringes():
    truth, folded = (2 * np.pi + 0.6 * each.astype(np.float32) for each in (X - 139.5, -np.abs(X - 139.5)))
    image, ones = -np.cos(truth) + 0.1 * noise(*SHAPE), np.ones(SHAPE, np.float32)
    coarser = Estimate(*[0.9 * ones] * len(Estimate._fields))._replace(phase=folded, fold=ones * (abs(X - 139.5) < 6))
    case, _ = prepare_case(image, fringe_input(image), prediction_of(truth), coarser, False)
    assert phase_error(case.network.phase, truth) < 0.1


def test_what_the_network_draws_into_a_gap_has_no_say_in_the_signs():
    across, present = X - 119.5, Y < 24
    truth = (2 * np.pi + across * (0.1 + 0.002 * np.abs(across))).astype(np.float32)
    turning_on_a_flank = 2 * np.pi - np.abs(across) * (0.1 + 0.002 * np.abs(across)) * np.abs(np.tanh(across / 20))
    turning_on_a_flank += np.clip((Y - 24) / 20, 0, np.pi / 2)
    drawn = np.where(present, truth, turning_on_a_flank).astype(np.float32)
    image = np.where(present, -np.cos(truth) + 0.1 * noise(*SHAPE), np.nan).astype(np.float32)
    case, _ = prepare_case(image, fringe_input(image), prediction_of(drawn), None, False)
    assert phase_error(case.network.phase[:20], truth[:20]) < 0.1


def test_a_narrow_beam_is_learnt_in_a_few_steps():
    beam, profile = np.exp(-((X - 70) ** 2 + (Y - 80) ** 2) / 6000), (1 - np.cos(carrier(SHAPE, 13, 0.4))) / 2
    image, profile, ones = (each.astype(np.float32) for each in (beam * (0.1 + 0.9 * profile), profile, 1 + 0 * X))
    light = Illumination(image, profile, ones)
    for _ in range(4):
        light.update(image, profile, 0 * ones, 30 * ones)
    np.testing.assert_allclose(light.bright, beam, rtol=0.02)


def test_the_lights_step_and_freedoms_are_those_of_its_full_equations():
    light = Illumination(*np.ones((3, 330, 150), np.float32))
    weights, size = np.abs(noise(3, 21, 10)) * [[[90]], [[9]], [[90]]] + [[[50]], [[0]], [[50]]], len(light._beam)
    bright, mixed, ratio = map(light._normal_matrix, weights)
    to_splines = np.column_stack([np.pad(light._beam, ((0, size), (0, 0))), np.eye(2 * size)])
    data, gradient = (
        to_splines.T @ np.block([[bright, mixed], [mixed, ratio]]) @ to_splines,
        noise(2 * size + 5, 1)[:, 0],
    )
    light._smoothing = [30, 10, 300]
    matrix = data + np.eye(len(data)) + block_diag(*map(np.multiply, light._smoothing, light._penalties))
    change, freedoms = light._solved(bright, mixed, ratio, gradient)
    np.testing.assert_allclose(change, np.linalg.solve(matrix, gradient), atol=1e-5)
    spent = np.linalg.solve(matrix, data).diagonal()
    assert freedoms == pytest.approx([spent[part].sum() for part in light._parts], rel=1e-3)


def test_the_smoother_estimate_counts_until_it_differs_by_more_than_noise():
    difference, ones = 0.1 * noise(90, 90), np.ones((90, 90), np.float32)
    difference[40:50, 40:50] = 1
    share = weight_of_smoother(difference, 0.01 * ones, ones, [Comparison(5, 3.5)], 0.55)
    assert share[:20].min() == 1 and share[45, 45] < 0.01
    assert not weight_of_smoother(difference, -0.01 * ones, ones, [Comparison(5, 3.5)], 0.55).any()


def test_a_flaw_that_the_phase_lacks_is_found_in_the_pixels():
    background, flaw = carrier(SHAPE, 25, 0.4).astype(np.float32), 3 * np.exp(-((np.hypot(X - 80, Y - 70) / 6) ** 4))
    plain, flawed = (
        PixelLikelihood(subtraction_speckle(phase).noisy, background, np.ones(SHAPE)).test(background)
        for phase in (background, background + flaw)
    )
    assert (plain.evidence() > 7).mean() < 0.002 and flawed.evidence()[0, 35, 40] > 14
    assert abs(np.angle(flawed.expected_shift()[35, 40])) > 2


@pytest.mark.parametrize("shape", [(40, 50), (41, 47)])
def test_the_evidence_of_a_shift_is_the_windowed_sum_of_each_pixels_gain(shape):
    phase, weight = carrier(shape, 13, 0.4).astype(np.float32) + 0.01, np.abs(noise(*shape)).clip(0, 1)
    likelihood = PixelLikelihood(subtraction_speckle(phase).noisy, phase, weight)
    test, gain = likelihood.test(phase), weight * (likelihood.of(phase + np.pi / 3) - likelihood.of(phase))
    sums = np.add.reduceat(np.add.reduceat(gain, range(0, shape[0], 2), 0), range(0, shape[1], 2), 1)
    expected = ndimage.gaussian_filter(sums, 1.25, mode="constant", truncate=3) * 4 * np.pi * 1.25**2
    np.testing.assert_allclose(test.narrow[2] * test.speckle_area, expected, atol=0.02)
