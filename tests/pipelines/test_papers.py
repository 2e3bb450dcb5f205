"""Each paper's method, step by step, against a transcription or an analytic case."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from fringeflow import Pipeline, PipelineError
from fringeflow.nodes import gabor, scores, shrinkage
from tests.helpers import assert_close, carrier, noise, run
from tests.numerics.filters.test_diffusion import at, derivatives

FRAME = run("simulate", field="lobes", period=12, height=70, width=90)["noisy"].astype(float)


def stretched(image, top=255):
    return (image - image.min()) / np.ptp(image) * top


def zhangs_method(image, time_step, counts):
    def summed(dx, dy):
        return ndimage.uniform_filter(np.abs(at(image, dx, dy) - at(image, -dx, -dy)), 51)

    density = stretched(np.sqrt(2) * np.abs(summed(1, 0) - summed(0, 1)) + np.abs(summed(1, 1) - summed(1, -1)), 1)

    def diffused(u, count):
        for _ in range(count):
            x, y, xx, yy, xy = derivatives(u)
            slope = x * x + y * y
            normal = np.where(slope > 0, (x * x * xx + y * y * yy + 2 * x * y * xy) / (slope + 1e-30), (xx + yy) / 2)
            alpha = (1 + sum(d**2 for d in derivatives(ndimage.gaussian_filter(u, 1, truncate=3))[:2]) / 100**2) ** -0.5
            u = u + time_step * alpha * (1 - 0.8 * density) * (alpha**2 * normal + xx + yy - normal)
        return u

    logarithm = 100 * np.log10(stretched(diffused(image, counts[0])) + 1)
    return stretched(10 ** (diffused(logarithm, counts[1]) / 100))


def test_the_homomorphic_method_is_zhangs_five_steps():
    image = FRAME + noise(*FRAME.shape)
    assert_close(run("homomorphic-2009", image)["filtered"], zhangs_method(image, 0.2, (20, 50)), 2e-3)
    low, high = np.percentile(image, [0.1, 99.9])
    found = run("homomorphic-pde", image, time_step=0.1, presmoothing=0, first_iterations=5, iterations=9)
    assert_close(found["filtered"], zhangs_method((image - low) / (high - low) * 255, 0.1, (5, 9)), 2e-3)


def oriented(u, theta, count, across=0.0, fidelity=0.0, reference=0.0):
    c, s = np.cos(theta), np.sin(theta)
    for _ in range(count):
        _, _, xx, yy, xy = derivatives(u)
        along = c * c * xx + 2 * c * s * xy + s * s * yy
        u = u + 0.2 * (along + across * (xx + yy - along) + fidelity * (reference - u))
    return u


@pytest.mark.parametrize("name", ["shape-preserving-pde", "shape-preserving-2018"])
def test_the_shape_preserving_diffusion_is_held_to_the_shearlet_shrinkage(name):
    found = run(Pipeline.load(name).output(held_to="shrinkage"), FRAME, iterations=40)
    assert np.std(found["held_to"] - FRAME) > 0.5 * FRAME.std()
    assert_close(found["filtered"], oriented(FRAME, found["orientation"], 40, 0, 0.05, found["held_to"]))


def test_ced_diffuses_across_sparse_fringes_and_soopde_does_not():
    found = run(Pipeline.load("ced").output(frequency="ridge.frequency"), FRAME, iterations=30)
    across = np.minimum(1, 0.2 / ((2 * np.pi * found["frequency"]) ** 2 * 30 * 0.2))
    assert_close(found["filtered"], oriented(FRAME, found["orientation"], 30, across))
    assert_close(run("soopde", FRAME, iterations=30)["filtered"], oriented(FRAME, found["orientation"], 30))


def spun(image):
    dy, dx = np.mgrid[-3:4, -3:4]
    strips = [np.abs(each).ravel() <= 1 for each in (dy, dx, dx - dy, dx + dy)]

    def one(values):
        strip = min((values[each] for each in strips), key=np.var)
        weights = np.exp(-((strip - values[24]) ** 2) / (2 * strip.var()))
        return weights @ strip / weights.sum()

    return ndimage.generic_filter(image.astype(float), one, 7)


def test_the_combined_filter_is_wave_atoms_at_jias_threshold_and_then_the_spin_filter():
    image = FRAME[:40, :50]
    atoms = shrinkage.wave_atom_threshold(image, None, image.std(), threshold=2.12, sigma="image", shifts=1)
    assert np.median(np.abs(run("wa-isf-2015", image)["filtered"] - spun(atoms))) < 1e-3
    found = run(Pipeline.load("wa-isf").output(atoms="atoms"), image, iterations=2)
    assert np.median(np.abs(found["filtered"] - spun(spun(found["atoms"])))) < 1e-3


def test_the_printed_gabor_kernel_is_the_integral_of_equation_5():
    image, ones = 3 + np.cos(carrier((90, 90), 20)), np.ones((90, 90))
    u, v = np.meshgrid((np.arange(200) + 0.5) / 10 - 10, (np.arange(400) + 0.5) / 10 - 20)
    kernel = np.exp(-(u**2) / (2 * 5**2) - v**2 / (2 * 10**2)) * np.cos(2 * np.pi * u / 20)
    found = gabor.gabor_filter(image, ones / 20, ones * np.pi / 2, printed=True).filtered
    for x in (40, 45, 50):
        assert found[45, x] == pytest.approx((kernel * (3 + np.cos(np.pi * (x + u) / 10))).sum() / 100, rel=0.08)


def test_the_radial_shift_is_signed_and_blind_to_noise_and_blur():
    radius = np.hypot(*np.mgrid[-100:100, -100:100])
    for shift in (-0.4, 0, 0.3):
        image = ndimage.gaussian_filter(-np.cos(0.4 * (radius - shift)) + noise(200, 200), 1)
        assert scores.radial_shift(image, 0.4 * radius) == pytest.approx(shift, abs=0.04)


def test_one_dark_spot_does_not_decide_the_speckle_index():
    image = 100 + 3 * noise(256, 256)
    spotted = image.copy()
    spotted[50:55, 50:55] = 20 * noise(5, 5) - 20 * noise(5, 5).mean() + 1e-3
    assert scores.speckle_index(spotted, window=5) == pytest.approx(scores.speckle_index(image, window=5), abs=0.002)


def test_jias_orders_hold():
    found = run("jia-2015")
    fidelity, index = (
        [found[f"{m}_{s}"] for m in ("combined", "wave_atoms", "bilateral", "spin")]
        for s in ("fidelity", "speckle_index")
    )
    assert min(fidelity[:2]) > max(fidelity[2:]) and index == sorted(index)


def test_rings_drift_less_with_shearlet_fidelity():
    found = run("xu-2018", only=[f"{method}_radial_shift" for method in ("shape_preserving", "soopde", "ced")])
    ours, *others = found.values()
    assert max(others) < 1.5 * ours < 0


def test_an_experiment_writes_its_maps_and_one_sheet(cli):
    cli("run", "zhang-2009", "-o", "out")
    assert Path("out/density.tiff").exists()
    with Image.open("out/sheet.png") as sheet:
        assert sheet.width == 1200 and np.std(sheet.convert("L")) > 30
    Path("p.yaml").write_text("inputs: [image]\noutputs: {copy: image}\nsheet: [[cpy]]")
    with pytest.raises(PipelineError, match="p.yaml:3: .*Did you mean 'copy'"):
        Pipeline.load("p.yaml")
