import numpy as np
import pytest
from scipy import ndimage, special

from fringeflow import InputError
from tests.helpers import noise, run

Y, X = np.indices((128, 144), float)
DOME = 9 * np.exp(-((Y - 60) ** 2 + (X - 80) ** 2) / 2500) + 0.03 * X


def speckle(seed, band):
    """A field of unit power from a round pupil; `band` is its radius in cycles a pixel."""
    pupil = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, X.shape), indexing="ij")) < band
    field = np.fft.ifft2(pupil * (noise(*X.shape, 2, seed=seed) @ [1, 1j]))
    return field / field.std()


def exposed(field):
    return np.rint(np.clip(30 * np.abs(field + 1.2) ** 2, 0, 255))


def test_speckle_steps_give_the_change_with_its_sign_though_the_steps_are_off():
    first, steps = speckle(0, 0.25), np.exp(1j * np.radians(97) * np.arange(4))[:, None, None]
    second = (0.9 * first + 0.436 * speckle(1, 0.25)) * np.exp(1j * DOME)
    result = run("speckle-steps", exposed(first * steps), exposed(second * steps), degrees=90)
    assert (result["phase"] - DOME).std() < 0.06


@pytest.mark.parametrize("down, across", [(0.27, 0.25), (-0.3, 0.22)])
def test_a_carrier_is_found_in_either_quadrant_and_a_given_one_sets_the_sign(down, across):
    field = speckle(0, 0.1) * np.exp(2j * np.pi * (down * Y + across * X))
    frames = exposed(field), exposed(field * np.exp(1j * DOME))
    assert np.nanstd(run("carrier-change", *frames)["phase"] - DOME) < 0.1
    assert np.nanstd(run("carrier-change", *frames, frequency=[-down, -across])["phase"] + DOME) < 0.1


def test_carrier_fringes_give_their_phase_less_the_carrier():
    frame = 100 + 60 * np.cos(DOME + 2 * np.pi * (0.05 * Y + 0.15 * X)) + 3 * noise(*X.shape)
    assert np.nanstd((run("carrier", frame, frequency=[0.05, 0.15])["phase"] - DOME)[8:-8, 8:-8]) < 0.05


@pytest.mark.parametrize(
    "pipeline, shapes, cause",
    [
        ("carrier", [(96, 96)], "carrier"),
        ("carrier-change", [(96, 96), (96, 80)], "shape|size"),
        ("speckle-steps", [(2, 64, 64), (2, 64, 64)], "three"),
    ],
)
def test_unfit_recordings_are_refused_with_the_cause(pipeline, shapes, cause):
    with pytest.raises(InputError, match=cause):
        run(pipeline, *(noise(*shape) for shape in shapes))


def test_bessel_fringes_are_counted_from_their_nodal_lines():
    y, x = (np.indices((192, 256)) + 0.5) / [[[192]], [[256]]]
    amplitude = 10 * np.abs(np.sin(np.pi * y) * np.sin(2 * np.pi * x))
    frame = np.abs(special.j0(amplitude) * noise(*y.shape)) * (1 - 0.5 * x * y) + 0.01 * noise(*y.shape, seed=1)
    result = run("time-average", frame, wavelength=532)
    error, is_confident = result["amplitude"] - amplitude, result["confidence"] > 0.5
    assert is_confident.mean() > 0.7 and np.sqrt(np.mean(error[is_confident] ** 2)) < 0.4
    np.testing.assert_allclose(result["nanometres"], result["amplitude"] * 532 / (4 * np.pi), rtol=1e-5, atol=1e-4)


def test_even_fringes_have_no_nodal_line_to_count_from():
    frame = np.abs(np.sin(1.5 * DOME) * noise(*X.shape))
    assert (run("time-average", frame)["confidence"] > 0.5).mean() < 0.05


def test_a_weak_narrow_feature_keeps_its_height_under_a_low_carrier():
    jet, carrier = 0.4 * np.exp(-(((X - 70) / 14) ** 2)), 2 * np.pi * (0.11 * Y + 0.02 * X)
    frames = [100 + 60 * np.cos(carrier + n * jet) + noise(*X.shape, seed=n) for n in (0, 1)]
    profile = np.nanmean(run("carrier-change", *frames)["phase"][20:-20], axis=0)
    assert abs(profile[70] - profile[15:35].mean()) == pytest.approx(0.4, rel=0.08)


def test_one_sideband_serves_a_whole_series():
    field = speckle(0, 0.07) * np.exp(2j * np.pi * (-0.24 * Y + 0.06 * X))
    frames = np.array([exposed(field * np.exp(0.3j * number * DOME)) for number in range(7)])
    phases = run("carrier-change", frames[:-1], frames[1:])["phase"]
    assert len({np.sign(np.nanmean(each * (DOME - DOME.mean()))) for each in phases}) == 1


def test_stray_light_beside_a_stepped_aperture_is_unreliable():
    inside = np.hypot(X - 72, Y - 64) < 45
    frames = [np.where(inside, 120, 4) + np.where(inside, 90, 0.6) * np.cos(2 * DOME + n * np.pi / 2) for n in range(4)]
    confidence = run("phase-steps", frames + 0.2 * noise(4, *X.shape), degrees=90)["confidence"]
    assert (confidence[inside] > 0.5).mean() > 0.9 and (confidence[np.hypot(X - 72, Y - 64) > 53] > 0.5).mean() < 0.02


@pytest.mark.parametrize(("edge", "is_sure"), [(2, False), (25, True)])
def test_cycles_are_counted_through_a_gradual_fall_of_visibility_but_not_across_an_abrupt_one(edge, is_sure):
    visibility = 0.5 - 0.23 * np.tanh((X - 95) / edge)
    frames = [120 * (1 + visibility * np.cos(2 * DOME + n * np.pi / 2)) for n in range(4)]
    confidence = run("phase-steps", frames + noise(4, *X.shape), degrees=90)["confidence"]
    assert confidence[:, :80].min() > 0.9 and (confidence[:, 115:].mean() > 0.5) == is_sure


def test_a_repeated_frame_does_not_reverse_the_sign():
    frames = np.array([100 + 60 * np.cos(2 * DOME + np.radians(step)) for step in (0, 0, 90, 180, 270)])
    phase = run("phase-steps", frames + 2 * noise(5, *X.shape), degrees=90)["phase"]
    assert (phase - 2 * DOME).std() < 0.1


def test_carrier_fringes_are_followed_into_dim_light_whose_noise_is_less_too():
    phase, light = 4 * np.sin(Y / 30), np.exp(-X / 30)
    result = run("carrier", light * (1 + 0.6 * np.cos(1.2 * X + phase) + 0.25 * noise(*X.shape)), frequency=[0, 0.191])
    error = (result["phase"] - phase)[10:-10, 110:135]
    assert error.std() < 0.15 and (result["confidence"][10:-10, 110:135] > 0.5).all()


def test_a_band_rings_into_a_dark_surround_but_gives_no_phase_there():
    y, x = np.indices((300, 300)) - 150
    frame = 10 + (np.hypot(y, x) < 80) * 80 * (1 + np.cos(0.25 * x + y**2 / 3e3)) + 0.5 * noise(*x.shape)
    confidence = np.nan_to_num(run("carrier", frame)["confidence"])
    assert confidence[np.hypot(y, x) < 60].min() > 0.5 > confidence[np.hypot(y, x) > 115].max()


def test_the_uncertainty_of_a_series_covers_its_errors():
    maps = np.angle(np.exp(1j * (np.linspace(0, 3, 6)[:, None, None] * DOME + 0.6 * noise(6, *X.shape))))
    result = run("series", maps)
    assert 0.93 < (abs(result["phase"][-1] - 3 * DOME) < 2 * result["uncertainty"][-1]).mean() < 0.995


def test_a_masked_margin_of_speckle_steps_is_no_data():
    first, steps = speckle(0, 0.25), np.exp(0.5j * np.pi * np.arange(4))[:, None, None]
    states = (np.where(X < 30, 0, exposed(first * steps * np.exp(1j * change))) for change in (0, DOME))
    result = run("speckle-steps", *states, degrees=90)
    assert np.isnan(result["confidence"][:, :30]).all() and (result["phase"] - DOME)[:, 32:].std() < 0.06


@pytest.mark.parametrize(
    ("clump", "least_right", "most_wrong"), [(1.2, 0.5, 0.02), (6, 0.1, 0.1)], ids=["dropouts", "wide gaps"]
)
def test_bessel_fringes_are_not_miscounted_round_gaps(clump, least_right, most_wrong):
    frame = run("simulate-vibration", half_waves=[2, 1], peak=14, seed=1)
    chance = ndimage.gaussian_filter(noise(256, 256, seed=1), clump)
    result = run("time-average", np.where(chance < np.quantile(chance, 0.3), np.nan, frame["noisy"]))
    is_wrong = (np.abs(result["amplitude"] - frame["amplitude"]) > 1.5)[result["confidence"] > 0.5]
    assert is_wrong.sum() < most_wrong * chance.size and (~is_wrong).sum() > least_right * chance.size
