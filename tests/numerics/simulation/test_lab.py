import numpy as np
import pytest
from scipy import special

from fringeflow import InputError, Pipeline
from fringeflow.numerics.kernels.bessel import bessel_table
from fringeflow.numerics.simulation import cameras, deformations, recordings
from fringeflow.numerics.simulation.chance import Chance
from fringeflow.numerics.simulation.lab import KINDS, lab_frame
from fringeflow.numerics.simulation.wrapped_maps import wrapped_map
from tests.helpers import carrier, correlation, run, wrap

SHAPE = (96, 128)


def plain_surface(phase, correlation=1.0):
    return recordings.Surface(
        phase.astype(np.float32), *(np.full(phase.shape, v, np.float32) for v in (1, correlation))
    )


@pytest.mark.parametrize("grain", [1, 2.5, 6])
def test_speckle_has_an_exponential_intensity_of_mean_one(grain):
    intensity = np.abs(recordings.Speckle(Chance(1), (512, 512), grain).field()) ** 2
    assert (intensity.mean(), intensity.std(), (intensity > 1).mean()) == pytest.approx((1, 1, 1 / np.e), rel=0.06)


def test_two_fields_have_the_given_correlation_and_phase():
    first, second = recordings.Speckle(Chance(2), (256, 256), 2).pair(plain_surface(np.ones((256, 256)), 0.7), False)
    assert np.mean(second * first.conj()) == pytest.approx(0.7 * np.exp(1j), abs=0.03)


@pytest.mark.parametrize("record", [recordings.subtraction, recordings.phase_cosine, recordings.interferogram])
def test_a_recording_follows_its_stated_mean_and_is_dark_at_zero_phase(record):
    phase = carrier((1500, 64), 32)
    for seed in range(8):
        frame, mean = record(Chance(seed), plain_surface(phase, 0.9), 1)
        assert correlation(frame.mean(axis=0), mean.mean(axis=0)) > 0.97
        assert np.argmin(mean[0, 16:48]) == 16


def test_time_averaged_fringes_follow_j0_and_are_dark_at_whole_turns():
    beyond_node, _, contrast = bessel_table()
    np.testing.assert_allclose(contrast[32::64][:5], 0, atol=1e-9)
    np.testing.assert_allclose(contrast[::64][:3], special.j0([0, 3.8317, 7.0156]), atol=1e-4)
    assert beyond_node[32] == pytest.approx(np.pi)


@pytest.mark.parametrize("period", [3, 20, 400])
def test_a_deformation_has_the_period_asked_for(period):
    for seed in range(5):
        slope = np.quantile(deformations.steepness(deformations.deformation(Chance(seed), SHAPE, period)), 0.97)
        assert 2 * np.pi / slope == pytest.approx(period, rel=0.15)


def test_the_expected_frame_follows_a_tone_curve():
    mean = 1.1 + np.cos(carrier((200, 200), 23)).astype(np.float32)
    frame = (mean * np.random.default_rng(0).exponential(size=mean.shape)) ** 0.5
    np.testing.assert_allclose(cameras.expected_frame(frame, mean), special.gamma(1.5) * mean**0.5, atol=0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_frames_are_bright_where_their_truth_says(kind):
    frames = [lab_frame(SHAPE, seed, kind=kind) for seed in range(40)]
    assert all(np.isfinite(frame.clean + frame.phase).all() and not np.isinf(frame.noisy).any() for frame in frames)
    if kind == "fringeless":
        assert not any(frame.part.any() for frame in frames)
        return
    likeness = [correlation(f.clean[f.part], -np.cos(f.phase[f.part])) for f in frames if f.part.mean() > 0.2]
    assert np.median(likeness) > 0.5 and np.quantile(likeness, 0.1) > 0


def test_wrapped_maps_scatter_about_their_truth():
    maps = [wrapped_map(SHAPE, seed) for seed in range(120)]
    errors = [np.exp(1j * wrap(m.noisy - m.phase)[m.part]).mean() for m in maps if m.part.mean() > 0.2]
    assert np.median(np.abs(np.angle(errors))) < 0.02 and 0.4 < np.median(np.abs(errors)) < 0.95


def test_simulate_draws_a_laboratory_by_its_seed_in_any_tiles():
    settings = {"lab": "subtraction", "height": 90, "width": 140}
    whole = run("simulate", **settings)
    np.testing.assert_array_equal(whole["noisy"], np.rint(255 * lab_frame((90, 140), 0, kind="subtraction").noisy))
    for name, values in run("simulate", tile=37, **settings).items():
        np.testing.assert_array_equal(values, whole[name])
    assert correlation(run("simulate", seed=1, **settings)["noisy"], whole["noisy"]) < 0.9
    with pytest.raises(InputError, match="32 pixels"):
        Pipeline.load("simulate")(lab="any", height=8).compute()


def test_a_laboratory_without_trouble_has_no_margins_or_lost_pixels():
    def gaps(trouble):
        frames = (lab_frame((32, 32), seed, kind="fringeless", trouble=trouble) for seed in range(40))
        return sum(np.isnan(frame.noisy).any() for frame in frames)

    assert gaps(0) == 0 < gaps(1)


def test_local_faults_spoil_some_hard_frames_and_their_truth_still_holds():
    pairs = [
        [lab_frame(SHAPE, seed, kind="phase-cosine", is_hard=each) for each in (False, True)] for seed in range(80)
    ]
    spoilt = [hard for plain, hard in pairs if not np.array_equal(plain.noisy, hard.noisy, equal_nan=True)]
    assert 10 < len(spoilt) < 40 and all(np.isfinite(frame.clean + frame.phase).all() for frame in spoilt)
    likeness = [correlation(f.clean[f.part], -np.cos(f.phase[f.part])) for f in spoilt if f.part.mean() > 0.2]
    assert np.median(likeness) > 0.5
