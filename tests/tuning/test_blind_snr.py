import numpy as np
import pytest
from scipy import ndimage, stats

from fringeflow.nodes.scores import fringe_snr
from fringeflow.numerics.filters import blind_snr
from fringeflow.numerics.filters.noise import array_spectrum
from fringeflow.numerics.kernels.moments import Moments
from tests.helpers import carrier, correlation, noise, run, wrap


@pytest.fixture(scope="module")
def scored():
    """A filter's blind and true SNR, on an unevenly lit disc."""
    frame = run("simulate", field="plate", period=14, grain=2, height=160, width=176, seed=5)
    y, x = np.indices((160, 176))
    disc, light = np.hypot(y - 80, x - 88) < 74, 0.5 + x / 350
    noisy = frame["noisy"] * light * disc + np.abs(noise(160, 176))
    probed = run("add-probe", noisy)["probed"]

    def scores(function, **options):
        true = max(fringe_snr(np.where(disc, function(noisy), np.nan), frame["clean"] * each) for each in (light, 1))
        return float(run("blind-snr", function(noisy), function(probed), noisy, **options)["blind_snr"]), true

    return scores


def blur(sigma):
    return lambda image: ndimage.gaussian_filter(image, sigma)


def test_it_ranks_as_the_truth_does_and_gives_a_copy_and_a_heavy_blur_little(scored):
    filters = [np.copy, blur(1), blur(2.5), blur(15), lambda image: run("wff", image)["filtered"]]
    blind, true = np.transpose([scored(each) for each in filters])
    assert stats.spearmanr(blind, true).statistic > 0.99
    assert np.abs(blind - true).max() < 1 and max(blind[0], blind[3]) < blind[2] - 3


def test_neither_a_constant_nor_a_negative_nor_gaps_pay(scored):
    assert scored(np.zeros_like)[0] == scored(lambda image: -blur(2.5)(image))[0] == 0
    whole = scored(blur(2.5))[0]
    assert scored(lambda image: np.where(np.arange(176) < 88, blur(2.5)(image), np.nan))[0] < whole - 2
    assert scored(lambda image: 7 + 3 * blur(2.5)(image), tile=50)[0] == pytest.approx(whole, abs=1e-3)


def test_the_noise_that_two_linear_filters_share_is_taken_off():
    signal, error = np.cos(carrier((400, 400), 25)), 2 * noise(400, 400)
    probe = blind_snr.STRENGTH * 2 * noise(400, 400, seed=1)
    maps = [blur(sigma)(each) for sigma in (1, 1.5) for each in (signal + error, probe)]
    independent = correlation(maps[0], blur(1.5)(signal + 2 * noise(400, 400, seed=2)))
    assert blind_snr.unshared_correlation(Moments.of(*maps), 2) == pytest.approx(independent, abs=0.01)
    assert correlation(maps[0], maps[2]) > independent + 0.15


def test_the_probe_has_the_spectrum_and_the_local_level_of_the_residual():
    residual = blur(1)(noise(256, 256)) * np.where(np.arange(256) < 128, 1, 3)
    white = noise(*[256 + 2 * blind_snr.MARGIN] * 2, seed=1)
    probe = blind_snr.probe(residual, array_spectrum(residual), white) / blind_snr.STRENGTH
    for half in (np.s_[:, :120], np.s_[:, 136:]):
        assert probe[half].std() == pytest.approx(residual[half].std(), rel=0.1)
    assert correlation(probe[1:], probe[:-1]) == pytest.approx(np.exp(-1 / 4), abs=0.04)


@pytest.mark.parametrize("full_scale", [2 * np.pi, 256])
def test_wrapped_maps_are_scored_as_phasors_however_they_are_stored(full_scale):
    truth = carrier((128, 128), 18, 0.4) + 6 * np.sin(np.arange(128) / 25)[:, None]
    stored = (truth + 0.9 * noise(128, 128)) / (2 * np.pi) % 1 * full_scale
    stored = np.floor(stored) if full_scale == 256 else stored
    probed, blind, true = run("add-phase-probe", stored)["probed"], [], []
    assert full_scale < 256 or (probed == np.rint(probed)).all()
    for sigma in (0, 0.7, 1.5, 12):
        result, again = (np.angle(blur(sigma)(np.exp(2j * np.pi * each / full_scale))) for each in (stored, probed))
        blind.append(run("blind-phase-snr", result, again, stored)["blind_snr"])
        true.append(-10 * np.log10(1 - abs(np.exp(1j * wrap(result - truth)).mean()) ** 2))
    np.testing.assert_allclose(blind, true, atol=0.8)
