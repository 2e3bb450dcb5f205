import numpy as np
import pytest
import skimage.data
from scipy import ndimage

from fringeflow.nodes import simulation
from fringeflow.nodes.scores import fringe_snr, subtraction_snr
from tests.helpers import assert_close, carrier, noise, run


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
    assert_close(result["filtered"], run("pilot", run("despike", speckle)["cleaned"])["pilot"], 0.02)


def test_confidence_marks_a_crack_and_the_result_is_no_worse_for_it():
    frame = run("simulate", field="crack", seed=300)
    result = run("auto", frame["noisy"])
    crack = ndimage.binary_dilation(np.hypot(*np.gradient(frame["phase"])) > 3, iterations=2)
    assert result["confidence"][crack].mean() < 0.3
    assert result["confidence"][~ndimage.binary_dilation(crack, iterations=40)].mean() > 0.9
    assert subtraction_snr(result["filtered"], frame["phase"]) > subtraction_snr(
        run("wff", frame["noisy"])["filtered"], frame["phase"]
    )


def test_time_averaged_fringes_and_a_photograph_fall_back():
    y, x = np.indices((200, 200))
    vibration = simulation.time_average_speckle(16 * np.sin(x / 64) * np.sin(y / 32))
    photograph = skimage.data.camera()[50:450:2, 50:450:2].astype(float)
    for noisy, clean in (vibration, (photograph + 10 * noise(200, 200), photograph)):
        result = run("auto", noisy)
        assert (result["confidence"] > 0.5).mean() < 0.3
        assert fringe_snr(result["filtered"], clean) > fringe_snr(run("wff", noisy)["filtered"], clean) - 1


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
