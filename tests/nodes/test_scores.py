import numpy as np
import pytest
from scipy import ndimage, special
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from fringeflow.nodes import scores, simulation, statistics
from fringeflow.nodes.statistics import outlier_limits
from tests.helpers import carrier, correlation, noise, one_node, run, wrap

TRUTH = 120 + 80 * np.cos(carrier((40, 50), 10))
IMAGE = 0.9 * TRUTH + 20 * noise(40, 50)


def test_scores_match_their_definitions():
    assert scores.psnr(IMAGE, TRUTH) == pytest.approx(peak_signal_noise_ratio(TRUTH, IMAGE, data_range=255))
    assert scores.ssim(IMAGE, TRUTH) == pytest.approx(structural_similarity(IMAGE, TRUTH, data_range=255))
    assert scores.fidelity(IMAGE, TRUTH) == pytest.approx(1 - ((TRUTH - IMAGE) ** 2).sum() / (TRUTH**2).sum())
    assert scores.fringe_snr(IMAGE, TRUTH) == pytest.approx(-10 * np.log10(1 - correlation(IMAGE, TRUTH) ** 2))
    assert scores.fringe_snr(np.full_like(TRUTH, 0.1), TRUTH) == 0
    assert scores.fidelity(3 * TRUTH + 5, TRUTH, fit=True) == pytest.approx(1)
    assert scores.frequency_error(TRUTH + 0.25, TRUTH, border=3) == pytest.approx(0.25)
    assert scores.orientation_error(np.full((3, 3), 0.05), np.full((3, 3), np.pi - 0.05)) == pytest.approx(
        np.sin(0.1), 1e-4
    )


@pytest.mark.parametrize("window", [3, 5])
def test_the_speckle_index(window):
    ratios = ndimage.generic_filter(IMAGE.clip(0), lambda values: values.std(ddof=1) / values.mean(), window)
    assert scores.speckle_index(IMAGE, window=window) == pytest.approx(ratios.mean())


def test_the_skeleton_shift_is_in_pixels():
    lines = np.indices((40, 50))[1] % 10 == 2
    assert scores.skeleton_shift(lines, carrier((40, 50), 10), np.full((40, 50), 0.1)) == pytest.approx(2, abs=1e-4)


def test_statistics_of_an_image_of_many_tiles():
    image = 1000 + noise(1300, 2100)
    image[:1100, :1100] = np.nan
    assert run(one_node("fringeflow:speckle_index"), image)["filtered"] == pytest.approx(scores.speckle_index(image))
    assert statistics.image_statistics(image) == pytest.approx(
        (np.nanmean(image, dtype=float), np.nanstd(image, dtype=float))
    )
    assert statistics.value_range(image) == (np.nanmin(image), np.nanmax(image))
    assert statistics.value_range(image, low=5, high=95) == pytest.approx(np.nanpercentile(image, [5, 95]), abs=0.02)


def test_the_papers_phase_fields_and_their_truth():
    y, x = np.indices((256, 256))
    rings = simulation.simulate_phase(field="rings")
    np.testing.assert_allclose(rings.phase, 4 * np.pi * 0.07 * ((x - 128) ** 2 + (y - 128) ** 2) / 256, rtol=1e-6)
    np.testing.assert_allclose(rings.frequency, 0.28 * np.hypot(x - 128, y - 128) / 256, atol=1e-6)
    assert rings.orientation[128, 200] == pytest.approx(np.pi / 2)
    assert simulation.simulate_phase(field="egg-crate").phase[192, 192] == pytest.approx(16 * np.pi)
    assert simulation.simulate_phase(field="chirp").phase[255, 255] == pytest.approx(0.03 * np.pi * 512 * 2)


@pytest.mark.parametrize("field", ["plate", "shearogram", "defect", "lobes", "crack"])
def test_a_specimen_has_the_shortest_period_asked_for(field):
    frequency = simulation.simulate_phase(field=field, period=13, seed=4).frequency
    assert 1 / np.percentile(frequency, 99.5 if field == "crack" else 100) == pytest.approx(13, rel=0.03)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (simulation.subtraction_speckle, {}),
        (simulation.subtraction_speckle, {"grain": 2, "squared": True}),
        (simulation.time_average_speckle, {"grain": 2}),
        (simulation.mixed_noise_fringes, {}),
    ],
)
def test_the_clean_image_is_the_mean_of_the_noisy_one(model, options):
    frame = model(carrier((6000, 24), 20), **options)
    np.testing.assert_allclose(frame.noisy.mean(0), frame.clean[0], rtol=0.12, atol=1e-3)


def test_time_averaged_fringes_are_dark_at_the_zeros_of_j0():
    assert simulation.time_average_speckle(np.tile(special.jn_zeros(0, 3), (3, 1))).noisy.max() < 1e-5


def test_the_pupil_decorrelates_dense_fringes_as_theory_says():
    phase, d = carrier((400, 400), 10), 0.1 * 3
    wrapped = simulation.subtraction_speckle(phase, grain=3, pupil=True, correlation=0.95).wrapped
    mu = 0.95 * 2 / np.pi * (np.arccos(d) - d * np.sqrt(1 - d * d))
    variance = np.pi**2 / 3 - np.pi * np.arcsin(mu) + np.arcsin(mu) ** 2 - special.spence(1 - mu**2) / 2
    assert wrap(wrapped - phase).var() == pytest.approx(variance, rel=0.08)


def test_simulated_noise_depends_on_the_seed_and_not_on_the_tiles():
    options = {"height": 70, "width": 61, "grain": 2.5, "pupil": True, "falloff": 0.5, "only": ["noisy"]}
    whole = run("simulate", **options)["noisy"]
    np.testing.assert_array_equal(run("simulate", tile=17, **options)["noisy"], whole)
    assert correlation(run("simulate", seed=1, **options)["noisy"], whole) < 0.5


def test_outlier_limits_are_those_of_numpys_percentiles():
    values = np.random.default_rng(0).exponential(size=(40, 51)).astype(np.float32)
    low, middle, high = np.percentile(values[values < values.max()], [1, 50, 99])
    expected = low - 1.5 * (high - low), high + 1.5 * (high - low), values.max(), middle
    assert outlier_limits(values) == pytest.approx(expected, rel=1e-6)
