import numpy as np
import pytest
from scipy import ndimage

from fringeflow import InputError
from fringeflow.compat.nodes import fit_phase_model, see_fringes, see_wrapped_phase
from fringeflow.nodes.simulation import simulate_phase, subtraction_speckle
from tests.helpers import assert_close, carrier, noise, run, wrap


@pytest.mark.parametrize(("period", "angle"), [(7, 0.3), (16, 1.1), (45, 2.6)])
def test_the_network_gives_the_fringes_their_geometry_and_its_own_error(period, angle):
    phase = carrier((160, 160), period, angle)
    seen = see_fringes(subtraction_speckle(phase, grain=1.5, correlation=0.95).noisy)
    error = np.sqrt(np.mean((seen.fringes + np.cos(phase)) ** 2))
    assert error < 0.25 and 0.6 < np.sqrt(np.mean(seen.error**2)) / error < 1.8
    assert np.median(seen.frequency) == pytest.approx(1 / period, rel=0.15)
    assert np.median(np.abs(np.cos(seen.orientation - angle))) < 0.1
    assert (seen.part > 0.5).mean() > 0.99


def test_patches_leave_no_seam_and_tiles_change_nothing():
    phase = carrier((70, 1300), 19, 0.2)
    image = subtraction_speckle(phase).noisy
    whole = run("learned", image)
    for name, values in run("learned", image, tile=333).items():
        assert_close(values, whole[name])
    errors = np.abs(see_fringes(image).fringes + np.cos(phase)).mean(axis=0)
    assert errors[580:720].mean() < 1.3 * errors.mean()


def test_the_fit_refuses_another_stack_as_its_sight():
    with pytest.raises(InputError, match="matching network"):
        fit_phase_model(noise(20, 20), noise(20, 20), noise(4, 20, 20))


@pytest.mark.parametrize("roughness", [0, 12])
def test_the_wrapped_network_beats_any_blur_and_knows_its_error(roughness):
    truth = simulate_phase(field="lobes", period=10, height=160, width=160).phase
    truth = truth + roughness * ndimage.gaussian_filter(noise(160, 160), 3)
    noisy = subtraction_speckle(truth, grain=1.5, correlation=0.8).wrapped
    noisy[20:30, 20:30] = np.nan
    seen, phasor = see_wrapped_phase(noisy), np.nan_to_num(np.exp(1j * noisy))
    blurs = (np.angle(ndimage.gaussian_filter(phasor, sigma)) for sigma in (1, 1.5, 2, 3))
    error = np.nanstd(wrap(seen.filtered - truth))
    assert error < min(wrap(each - truth)[np.isfinite(noisy)].std() for each in blurs)
    assert 0.6 < np.sqrt(np.nanmean(seen.error**2)) / error < 1.6
    np.testing.assert_array_equal(np.isnan(seen.filtered), np.isnan(noisy))
