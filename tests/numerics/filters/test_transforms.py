import numpy as np
import pytest
from scipy.signal import fftconvolve

from fringeflow import Pipeline
from fringeflow.nodes.shrinkage import shearlet_shrinkage, wave_atom_threshold
from fringeflow.nodes.statistics import noise_spectrum
from fringeflow.numerics.filters import shearlets, wave_atoms
from fringeflow.numerics.filters.noise import RINGS, radial_frequency
from fringeflow.numerics.filters.windowed_fourier import windowed_filter
from tests.helpers import assert_close, carrier, correlation, noise, run

SHAPES = [(128, 128), (96, 96), (37, 50), (3, 3), (201, 64)]


@pytest.mark.parametrize("shape", SHAPES)
def test_wave_atoms_reconstruct_and_conserve_energy(shape):
    image = noise(*shape)
    coefficients = wave_atoms.analyse(image)
    assert sum((part.astype(float) ** 2).sum() for part in coefficients) == pytest.approx((image**2).sum(), rel=1e-5)
    assert_close(wave_atoms.synthesise(coefficients, shape), image, 1e-5)


def test_wave_atoms_have_parabolic_bands_and_white_noise_gives_sigma_over_root_two():
    assert [(s.bandwidth, s.first_packet, len(s.response) - 1) for s in wave_atoms.scales(256)] == [
        (1, 0, 1), (2, 1, 1), (4, 1, 5), (8, 3, 9), (16, 5, 7),
    ]  # fmt: skip
    assert wave_atoms.analyse(noise(128, 128))[3][:, 48:].std() == pytest.approx(2**-0.5, rel=0.02)


def centroid(power, coordinates):
    return [np.average(axis, weights=power) for axis in coordinates]


@pytest.mark.parametrize("direction", [0, 1])
def test_a_wave_atom_lies_where_it_should_in_space_and_frequency(direction):
    coefficients = wave_atoms.analyse(np.zeros((128, 128), np.float32))
    coefficients[3][direction, 4 * 16 + 5, 2 * 16 + 10] = 1  # packets (4, 2) of width 8; translates (5, 10) of 16
    atom = wave_atoms.synthesise(coefficients, (128, 128))
    assert centroid(atom**4, np.indices(atom.shape)) == pytest.approx([5.5 * 8, 10.5 * 8], abs=1)
    bins = np.meshgrid(np.fft.fftfreq(128, 1 / 128), np.arange(65), indexing="ij")
    assert centroid(abs(np.fft.rfft2(atom)) ** 2, bins) == pytest.approx(
        [4.5 * 8 * (-1) ** direction, 2.5 * 8], abs=1.5
    )


@pytest.mark.parametrize("soft", [False, True])
def test_the_thresholding_kernel_is_analysis_then_synthesis(soft):
    block, factor = noise(128, 128), np.tile(np.linspace(0, 2, 128, dtype=np.float32), (128, 1))
    kept = []
    for scale, values in zip(wave_atoms.scales(128), wave_atoms.analyse(np.roll(block, (3, 5), (0, 1))), strict=True):
        centres = ((np.arange(values.shape[2]) % scale.translates + 0.5) * 128 / scale.translates).astype(int)
        limit = factor[0, centres - 5]
        kept.append(np.sign(values) * np.maximum(abs(values) - limit, 0) if soft else values * (abs(values) >= limit))
    found = wave_atoms.threshold(block, wave_atoms.noise_deviations(128, (1.0, 1.0)), factor, np.array([(3, 5)]), soft)
    assert_close(found, np.roll(wave_atoms.synthesise(kept, (128, 128)), (-3, -5), (0, 1)))


@pytest.mark.parametrize("shape", SHAPES)
def test_shearlets_reconstruct_and_conserve_energy(shape):
    image = noise(*shape)
    coefficients = shearlets.analyse(image, 4)
    assert len(coefficients) == 61
    assert (coefficients.astype(float) ** 2).sum() == pytest.approx((image**2).sum(), rel=1e-5)
    assert_close(shearlets.synthesise(coefficients, 4), image, 1e-5)


def test_a_shearlet_lies_where_it_should_in_space_and_frequency():
    coefficients = np.zeros((61, 128, 128), np.float32)
    coefficients[1 + 4 + 8 + 3, 50, 70] = 1  # scale 2, shear -2, horizontal cone: slope 1/2, bins 4 to 32
    atom = shearlets.synthesise(coefficients, 4)
    assert centroid(atom**4, np.indices(atom.shape)) == pytest.approx([50, 70], abs=0.1)
    rows, columns = np.nonzero(abs(np.fft.rfft2(atom)) > 1e-3)
    assert 4 < columns.min() < 7 and 28 < columns.max() < 32
    assert (abs(rows / columns - 0.5) < 0.25).all()


@pytest.mark.parametrize("shrink", [wave_atom_threshold, shearlet_shrinkage])
def test_shrinkage_keeps_all_at_zero_and_removes_noise_of_any_colour(shrink):
    image = noise(140, 150)
    assert_close(shrink(image, threshold=0), image)
    for grain in (1, 4):
        speckle = run("simulate", correlation=0, grain=grain)["noisy"]
        hard, soft = (shrink(speckle, noise_spectrum(speckle).spectrum, mode=mode).std() for mode in ("hard", "soft"))
        assert soft < hard < 0.3 * speckle.std()


def test_the_papers_threshold_is_in_standard_deviations_of_the_image():
    fringes = np.cos(carrier((128, 128), 9, 0.3))
    assert wave_atom_threshold(fringes, None, 0.01, sigma="image").std() == pytest.approx(fringes.std(), rel=0.01)
    assert wave_atom_threshold(fringes, None, 100, sigma="image").std() < 0.02


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_windowed_fourier_filter_agrees_with_the_convolutions_of_qian(is_complex):
    phase = carrier((96, 96), 12, 0.5) + np.indices((96, 96))[0] ** 2 / 400
    image = np.exp(1j * phase) + (noise(96, 96) + 1j * noise(96, 96, seed=1)) / 2**0.5
    image = image.astype(np.complex64) if is_complex else (np.cos(phase) + noise(96, 96)).astype(np.float32)
    y, x = np.mgrid[-18:19, -18:19]
    window = np.exp(-(x**2 + y**2) / 72)
    window /= np.linalg.norm(window)
    literal = np.zeros(image.shape, complex)
    for wy in np.arange(-1.5, 1.5, 1 / 6):
        for wx in np.arange(-1.5, 1.5, 1 / 6):
            atom = window * np.exp(1j * (wx * x + wy * y))
            spectrum = fftconvolve(image, atom, "same")
            literal += fftconvolve(spectrum * (abs(spectrum) >= 3), atom, "same") / (36 * 4 * np.pi**2)
    found = windowed_filter(image, 6, 3, None)
    assert np.abs(found - literal)[15:-15, 15:-15].std() < 0.05
    assert correlation(found.real, literal.real) > 0.99
    assert np.abs(windowed_filter(image, 6, 1e-3, None) - image).max() < 0.05


@pytest.mark.parametrize("grain", [1, 2, 3, 4])
def test_the_noise_estimate_holds_for_any_grain_beside_fringes(grain):
    frame = run("simulate", field="plate", period=20, grain=grain, height=384, width=384)
    true_noise, found = frame["noisy"] - frame["clean"], noise_spectrum(frame["noisy"])
    assert found.sigma == pytest.approx(true_noise.std(), rel=0.12)
    assert found.grain == pytest.approx(grain, rel=0.35)
    power = abs(np.fft.rfft2(true_noise)) ** 2 / true_noise.size
    ring = np.rint(64 * radial_frequency(true_noise.shape))
    for number in range(2, RINGS // 2):
        assert np.sqrt(found.spectrum[number] / power[ring == number].mean()) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(("sigma", "threshold"), [("image", 2.12), ("image", None), ("image", 4), ("noise", 2.12)])
@pytest.mark.parametrize(("scale", "row", "column"), [(2, 20, 30), (3, 69, 42), (3, 100, 130)])
def test_one_atom_stays_just_over_the_threshold_and_goes_just_under_it(
    monkeypatch, sigma, threshold, scale, row, column
):
    """With sigma = 5, the threshold on the coefficients of the Parseval frame is 5 times the parameter."""
    monkeypatch.setattr("fringeflow.nodes.shrinkage.local_deviation", lambda block, spectrum: np.ones_like(block))
    coefficients = wave_atoms.analyse(np.zeros((128, 128), np.float32))
    coefficients[scale][0, row, min(column, coefficients[scale].shape[2] - 1)] = 1
    atom = wave_atoms.synthesise(coefficients, (128, 128))
    atom *= 5 * (threshold or 2.12) / max(np.abs(each).max() for each in wave_atoms.analyse(atom))
    on_block, settings = wave_atom_threshold.spec.function, {"threshold": threshold, "sigma": sigma, "shifts": 1}
    under, over = (on_block(factor * atom, np.full(RINGS, 25.0), 5.0, **settings) for factor in (0.97, 1.03))
    assert np.abs(under).max() < 1e-4 * np.abs(atom).max() and correlation(over, atom) > 0.7


def test_the_noise_that_a_block_measures_sets_the_threshold_at_three_deviations_of_its_coefficients():
    block = 5 * noise(128, 128)
    kept = wave_atom_threshold.spec.function(block, np.ones(RINGS), shifts=1)
    coefficients = [part * (abs(part) >= 3 * 5 / 2**0.5) for part in wave_atoms.analyse(block - block.mean())]
    assert kept.std() == pytest.approx(wave_atoms.synthesise(coefficients, block.shape).std(), rel=0.25)


def test_the_papers_pipeline_thresholds_at_its_published_multiple_of_the_images_deviation():
    image = noise(96, 96) + 3 * np.cos(carrier((96, 96), 9, 0.4)).astype(np.float32)
    expected = wave_atom_threshold(image, None, image.std(), threshold=2.12, sigma="image", shifts=1)
    assert_close(run(Pipeline.load("wa-isf-2015").output(found="method/atoms"), image)["found"], expected, 1e-3)
