from functools import cache
from itertools import product

import numpy as np
import pytest
import skimage.data
from scipy import ndimage

from fringeflow import Pipeline
from fringeflow.nodes import simulation
from fringeflow.nodes.scores import fringe_snr, subtraction_snr
from tests.helpers import carrier, correlation, noise, run, wrap


@pytest.mark.parametrize("options", [{"field": "plate", "grain": 2}, {"field": "lobes", "falloff": 0.5}])
def test_auto_is_far_above_windowed_fourier_filtering_and_says_so(options):
    frame = run("simulate", correlation=0.95, seed=300, **options)
    result = run("auto", frame["noisy"])
    ours, peer = (subtraction_snr(each["filtered"], frame["phase"]) for each in (result, run("wff", frame["noisy"])))
    assert ours > peer + 6
    assert (result["confidence"] > 0.5).mean() >= 0.8
    assert 0 <= result["confidence"].min() <= result["confidence"].max() <= 1


def test_auto_also_wins_on_fringes_that_are_not_speckle():
    frame = simulation.mixed_noise_fringes(simulation.simulate_phase(field="chirp", height=160, width=160).phase)
    ours, peer = (fringe_snr(run(name, frame.noisy)["filtered"], frame.clean) for name in ("auto", "wff"))
    assert ours > peer + 2


@pytest.mark.parametrize(("grain", "falloff"), [(1, 0), (3, 0.5)])
def test_speckle_without_fringes_gets_no_confidence_and_no_fringes(grain, falloff):
    speckle = run("simulate", correlation=0, grain=grain, falloff=falloff, seed=300)["noisy"]
    result = run("auto", speckle)
    assert (result["confidence"] > 0.5).mean() <= 0.01
    assert not result["skeleton"].any()
    assert (result["filtered"] - ndimage.gaussian_filter(speckle, 20)).std() < 0.25 * speckle.std()


@cache
def cracked(seed):
    frame = run("simulate", field="crack", seed=seed)
    crack = ndimage.binary_dilation(np.hypot(*np.gradient(frame["phase"])) > 3, iterations=2)
    return frame, run(Pipeline.load("auto").output(fringes="fringes"), frame["noisy"]), crack


def test_confidence_on_cracks_is_the_share_of_them_that_is_right():
    # One crack's share scatters by 0.06 with the speckle, so no confidence could stay within 0.03 of each.
    excess = []
    for frame, result, crack in map(cracked, range(300, 316)):
        errors = ndimage.uniform_filter((result["fringes"] + np.cos(frame["phase"])) ** 2, 10)
        excess.append(result["confidence"][crack].mean() - (errors[crack] < 0.4**2).mean())
    assert abs(np.mean(excess)) < 0.03


def test_a_crack_stays_sharp_and_is_the_least_sure_place():
    frame, result, crack = cracked(300)
    assert result["confidence"][crack].mean() < 0.9
    assert result["confidence"][~ndimage.binary_dilation(crack, iterations=12)].mean() > 0.98
    ours, peer = (subtraction_snr(each["filtered"], frame["phase"]) for each in (result, run("wff", frame["noisy"])))
    assert ours > peer + 2


def test_time_averaged_fringes_keep_their_fading_contrast_and_are_cleaner_than_by_windowed_fourier_filtering():
    y, x = np.indices((200, 200))
    noisy, clean = simulation.time_average_speckle(16 * np.sin(x / 64) * np.sin(y / 32))
    ours, peer = (fringe_snr(run(name, noisy)["filtered"], clean) for name in ("auto", "wff"))
    assert ours > peer > 10  # drawn evenly they score about 4


def test_a_photograph_is_cleaned_and_gets_no_confidence():
    photograph = skimage.data.camera()[50:450:2, 50:450:2].astype(float)
    result, peer = (run(name, photograph + 10 * noise(200, 200)) for name in ("auto", "wff"))
    assert fringe_snr(result["filtered"], photograph) > fringe_snr(peer["filtered"], photograph) - 1
    assert (result["confidence"] > 0.5).mean() < 0.1


def test_a_small_defect_keeps_its_phase_amplitude():
    y, x = np.indices((192, 192))
    tilt, bump = carrier((192, 192), 20, 0.5), 4 * np.exp(-((y - 90) ** 2 + (x - 100) ** 2) / (2 * 12**2))
    phase = run("phase", simulation.subtraction_speckle(tilt + bump, grain=1.5, correlation=0.95).noisy)["phase"]
    found = min(phase - tilt, -phase - tilt, key=np.std)
    assert found[90, 100] - np.median(found) == pytest.approx(4, rel=0.12)


@pytest.mark.parametrize("offset", [-50, 30_000])
def test_an_offset_hardly_matters(offset):
    frame = run("simulate", field="plate", height=128, width=128, correlation=0.95, seed=300)
    assert subtraction_snr(run("auto", frame["noisy"] + offset)["filtered"], frame["phase"]) > 18


@cache
def washer():
    """A ring on a dark ground, through a soft lens and onto a noise floor."""
    y, x = np.indices((200, 200))
    part, phase = np.abs(np.hypot(y - 100, x - 100) - 58) < 32, carrier((200, 200), 21, 0.5) + 2e-4 * x * y
    speckle = simulation.subtraction_speckle(phase, grain=2, correlation=0.95, seed=300).noisy
    return ndimage.gaussian_filter(speckle * part, 0.7) + 0.3 * np.abs(noise(200, 200)), phase, part


@pytest.mark.parametrize(("name", "decibels"), [("auto", 16), ("learned", 11)])
def test_a_part_is_found_without_a_mask(name, decibels):
    noisy, phase, part = washer()
    result = run(name, noisy)
    assert fringe_snr(np.where(part, result["filtered"], np.nan), -np.cos(phase)) > decibels
    assert (result["confidence"][part] > 0.5).mean() > 0.85 and (result["confidence"][~part] > 0.5).mean() < 0.05


@pytest.mark.parametrize("name", ["auto", "learned", "gabor"])
def test_centre_lines_follow_the_dark_fringes_of_the_part_alone(name):
    noisy, phase, part = washer()
    found, true = run(name, noisy)["skeleton"], part & (np.abs(wrap(phase)) < 0.2)
    assert (ndimage.distance_transform_edt(~true)[found] <= 3).mean() > 0.95
    assert (ndimage.distance_transform_edt(~found)[true] <= 3).mean() > (0.8 if name == "gabor" else 0.93)


def test_a_suspected_flaw_lowers_the_confidence_and_breaks_no_line(monkeypatch):
    def suspect(_, found):
        return found._replace(confidence=found.confidence * (np.arange(200) % 40 > 15))

    noisy = washer()[0]
    monkeypatch.setattr("fringeflow.nodes.private.one_frame.with_missed_flaws", lambda _, found: found)
    plain = run("auto", noisy)
    monkeypatch.setattr("fringeflow.nodes.private.one_frame.with_missed_flaws", suspect)
    result = run("auto", noisy)
    assert not result["confidence"][:, 80:96].any() and plain["skeleton"][:, 80:96].any()
    np.testing.assert_array_equal(result["skeleton"], plain["skeleton"])


def test_clean_dense_fringes_keep_their_contrast():
    y, x = np.indices((160, 160))
    phase = 2 * np.pi / 3.6 * np.hypot(y + 40, x - 60)
    result = run("auto", 100 + 50 * np.cos(phase) + 2 * noise(160, 160))
    assert np.polyfit(np.cos(phase).ravel(), result["filtered"].ravel(), 1)[0] == pytest.approx(50, rel=0.1)


def test_lines_of_print_are_not_fringes():
    assert (run("auto", skimage.data.page())["confidence"] > 0.5).mean() < 0.05


def test_settings_inside_auto_still_reach_its_lines():
    noisy, phase, _ = washer()
    assert np.cos(phase)[run("auto", noisy, **{"lines.fringes": "bright"})["skeleton"]].mean() < -0.9


@pytest.mark.parametrize(("radius", "grain"), [(9, 1), (12, 2)])
def test_a_blister_too_small_for_the_network_is_still_drawn(radius, grain):
    y, x = np.indices((128, 128))
    ground, blister = carrier((128, 128), 24, 0.3), 3 * np.maximum(1 - (np.hypot(y - 60, x - 58) / radius) ** 2, 0) ** 2
    result = run("auto", simulation.subtraction_speckle(ground + blister, grain=grain, seed=300).noisy)
    kept, erased = (
        correlation(result["filtered"][blister > 1], -np.cos(p)[blister > 1]) for p in (ground + blister, ground)
    )
    assert kept > erased and (result["confidence"][np.hypot(y - 60, x - 58) > 30] > 0.5).mean() > 0.98


def test_a_cluster_of_blisters_is_not_taken_for_texture_and_a_sound_plate_has_few_false_ones():
    y, x = np.indices((256, 256))
    ground, places = carrier((256, 256), 24, 0.3), product((45, 125, 205), (40, 100, 160, 220))
    blisters = [3 * np.maximum(1 - (np.hypot(y - row, x - column) / 9) ** 2, 0) ** 2 for row, column in places]
    sound, flawed = (
        run("auto", simulation.subtraction_speckle(phase, grain=1.5, seed=300).noisy)["confidence"]
        for phase in (ground, ground + sum(blisters))
    )
    assert sum(np.median(flawed[each > 1]) < 0.5 for each in blisters) >= 8
    assert (sound < 0.5).mean() < 0.002


@pytest.mark.parametrize("seed", range(4))
def test_the_middle_of_a_set_of_rings_is_not_taken_for_a_flaw(seed):
    frame = run("simulate", field="plate", height=128, width=128, seed=seed)
    assert run("auto", frame["noisy"])["confidence"][48:80, 48:80].min() > 0.5
