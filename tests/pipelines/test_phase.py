import json

import numpy as np
import pytest
import scipy.io
import tifffile
from scipy import ndimage

from fringeflow import InputError, Pipeline, open_image
from fringeflow.nodes import measurement, simulation, stepping
from fringeflow.nodes.scores import subtraction_snr
from tests.helpers import SAMPLES, assert_close, carrier, noise, run, wrap

needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the samples are not part of the repository")
HILLS = simulation.simulate_phase(field="lobes", period=14, height=120, width=140, seed=2).phase


def phase_error(found, truth):
    return min(np.nanstd(found - truth), np.nanstd(found + truth))


def test_closed_fringes_give_one_phase_across_blocks():
    frame = run("simulate", field="egg-crate", period=14, height=650, width=670, correlation=0.97, seed=300)
    assert phase_error(run("phase", frame["noisy"], tile=256)["phase"], frame["phase"]) < 0.1


@pytest.mark.parametrize("full_scale", [None, 256, 4096, 65536])
def test_a_wrapped_map_is_filtered_and_unwrapped_in_radians_or_greys(full_scale):
    noisy = wrap(HILLS + 0.7 * noise(*HILLS.shape))
    result = run("wrapped-phase", np.rint(noisy / (2 * np.pi) * full_scale) % full_scale if full_scale else noisy)
    assert np.sqrt(np.mean(wrap(result["filtered"] - HILLS) ** 2)) < 0.1
    assert np.abs(wrap(result["phase"] - result["filtered"])).max() < 1e-4
    assert (result["phase"] - HILLS).std() < 0.1
    down, right = (wrap(np.diff(result["filtered"], axis=axis)) for axis in (0, 1))
    assert not (np.abs(np.diff(down, axis=1) - np.diff(right, axis=0)) > np.pi).any()  # no residue is left


@pytest.mark.parametrize("scale", [1, 360])
def test_an_unknown_scale_is_refused_until_it_is_given(scale):
    image = HILLS / (2 * np.pi) % 1 * scale
    with pytest.raises(InputError, match="full_scale"):
        run("wrapped-phase", image)
    assert (run("wrapped-phase", image, full_scale=scale)["phase"] - HILLS).std() < 0.02


def test_a_true_step_stays_sharp():
    truth = 1.2 * (carrier((90, 90), 200, 0.4) > 1.8)
    assert np.mean(wrap(run("wrapped-phase", truth + 0.3 * noise(90, 90))["filtered"] - truth) ** 2) < 0.004


@pytest.mark.parametrize("outside", ["noise", "mask"])
def test_noise_and_masks_do_not_spoil_a_u_shaped_object_across_blocks(outside):
    truth = simulation.simulate_phase(field="egg-crate", period=25, height=200, width=760).phase
    gap = np.zeros(truth.shape, bool)
    gap[70:130, :700] = True  # the arms meet only in the last block
    junk = np.random.default_rng(0).uniform(-np.pi, np.pi, truth.shape) if outside == "noise" else np.nan
    image = np.where(gap, junk, wrap(truth + 0.5 * noise(*truth.shape)))
    result = run("wrapped-phase", image)
    assert np.ptp((result["phase"] - truth)[~ndimage.binary_dilation(gap, iterations=8)]) < 2
    assert (result["confidence"][85:115, :680] > 0.5).mean() < 0.02
    np.testing.assert_array_equal(np.isnan(result["phase"]), np.isnan(image))
    for name, values in run("wrapped-phase", image, tile=251).items():
        assert_close(values, result[name])


def stepped(degrees):
    return np.array([100 + 40 * np.cos(HILLS + np.radians(step)) for step in degrees]) + noise(
        len(degrees), *HILLS.shape
    )


@pytest.mark.parametrize("degrees", [None, 70, [0, 70, 140, 210]])
def test_phase_steps_known_or_unknown(degrees):
    result = run(Pipeline.load("phase-steps").output(steps="steps"), stepped([0, 70, 140, 210]), degrees=degrees)
    assert (result["phase"] - HILLS).std() < 0.03
    assert result["modulation"].mean() == pytest.approx(40, rel=0.02)
    assert result["steps"].item() == pytest.approx([0, 70, 140, 210], abs=2)


def test_declared_steps_that_the_frames_contradict_are_corrected_with_a_note(caplog):
    pipeline = Pipeline.load("phase-steps").output(steps="steps")
    for sign in (1, -1):
        found = run(pipeline, stepped([0, 60, 120, 180]), degrees=sign * 90, only=["steps"])["steps"].item()
        assert found == pytest.approx(sign * np.array([0, 60, 120, 180]), abs=2)
    assert "in place of 0, 90, 180, 270" in caplog.text
    kept = run(pipeline, stepped([0, 60, 120, 180]), degrees=90, only=["steps"], **{"steps.check": False})
    assert kept["steps"].item().tolist() == [0, 90, 180, 270]


@pytest.mark.parametrize("gamma", [1 / 2.2, 1.4])
def test_a_cameras_gamma_is_found_and_undone(gamma):
    frames = stepped([0, 70, 140, 210]) - 50
    result = run(
        Pipeline.load("phase-steps").output(power="gamma"), frames**gamma, only=["power", "wrapped", "modulation"]
    )
    assert result["power"] == pytest.approx(1 / gamma, rel=0.07)
    assert wrap(result["wrapped"] - HILLS).std() < 0.04
    assert result["modulation"].mean() == pytest.approx((90**gamma - 10**gamma) / 2, rel=0.03)


def test_correlation_fringes_are_squared_but_raw_speckle_and_speckled_interferograms_are_not():
    steps = np.radians([0, 90, 180, 270])
    exposures = [simulation.subtraction_speckle(HILLS + step, grain=2) for step in steps]
    assert stepping.find_grey_power(np.array([each.noisy for each in exposures])) == 2
    assert stepping.find_grey_power(np.array([each.after for each in exposures]), degrees=90) == 1
    assert stepping.find_grey_power(exposures[0].before * stepped([0, 90, 180, 270])) == 1


@pytest.mark.parametrize(
    ("frames", "degrees", "message"),
    [
        (stepped([0, 90]), None, "three or more"),
        (stepped([0, 90, 180]), [0, 90], "3 frames but 2 steps"),
        (stepped([0, 90, 180]), 180, "too alike"),
        (np.ones((4, 9, 9)), None, "no moving fringes"),
        (np.full((4, 9, 9), np.nan), None, "no moving fringes"),
        (np.ones((9, 9)), None, "a stack of images"),
    ],
)
def test_frames_that_cannot_give_a_phase_are_refused(frames, degrees, message):
    with pytest.raises(InputError, match=message):
        run("phase-steps", frames, degrees=degrees)


def test_files_become_the_frames_of_one_stack(cli):
    for number, frame in enumerate(stepped([0, 90, 180, 270])):
        np.save(f"step{number}.npy", frame)
    cli("run", "phase-steps", "step*.npy", "-o", "out", "--report", "--save", "result/blocks")
    assert (tifffile.imread("out/phase.tiff") - HILLS).std() < 0.03


def test_subtract_takes_two_raw_frames(cli):
    exposures = simulation.subtraction_speckle(HILLS)
    np.save("before.npy", exposures.before)
    np.save("after.npy", exposures.after)
    cli("run", "subtract", "before.npy", "after.npy", "-o", "out")
    assert subtraction_snr(tifffile.imread("out/filtered.tiff"), HILLS) > 14


def test_tilt_is_removed_by_the_sound_pixels():
    phase, confidence = 3 + carrier((40, 50), 20, 0.3), np.ones((40, 50))
    phase[:10], confidence[:10] = 99, 0
    assert np.abs(run("remove-tilt", phase, confidence, tile=17)["phase"][10:]).max() < 1e-4
    assert run("remove-tilt", phase, confidence, tilt=False)["phase"][10:].mean() == pytest.approx(0, abs=1e-4)


def test_one_fringe_is_the_textbook_displacement():
    fringe = np.full((2, 2), 2 * np.pi)
    assert measurement.phase_to_displacement(fringe, wavelength=532, unit="nm") == pytest.approx(266)
    assert measurement.phase_to_displacement(fringe, wavelength=600, illumination_angle=60) == pytest.approx(0.4)
    assert measurement.phase_to_displacement(
        fringe, wavelength=532, direction="in-plane", illumination_angle=30
    ) == pytest.approx(0.532)
    assert measurement.phase_to_slope(measurement.flip_sign(fringe), wavelength=532, shear=10) == pytest.approx(-0.0266)
    with pytest.raises(InputError, match="illumination_angle"):
        measurement.phase_to_displacement(fringe, direction="in-plane")


def test_units_reach_the_attributes_and_the_files(cli):
    pipeline = Pipeline()
    pipeline.output(w=pipeline.add("w", "phase_to_displacement", "image", unit="nm")).save("p.yaml")
    assert pipeline(HILLS)["w"].units == "nm"
    np.save("phase.npy", HILLS)
    cli("run", "p.yaml", "phase.npy", "-o", "out", "--pixel-size", "0.05mm")
    with tifffile.TiffFile("out/w.tiff") as file, open("out/run.json") as record:
        assert file.shaped_metadata[0]["units"] == json.load(record)["units"]["w"] == "nm"
        assert file.pages[0].resolution == (200, 200)


@needs_samples
def test_wrapped_maps_with_a_published_truth():
    noisy, clean = (open_image(SAMPLES / f"sim_wrap_{name}.png").values for name in ("noisy", "clean"))
    assert np.sqrt(np.mean(wrap(run("wrapped-phase", noisy)["filtered"] - clean / 256 * 2 * np.pi) ** 2)) <= 0.06
    steps = scipy.io.loadmat(SAMPLES / "sim_sar_phase.mat")
    assert np.mean(wrap(run("wrapped-phase", steps["Zn"])["filtered"] - steps["Z"]) ** 2) <= 0.0053
