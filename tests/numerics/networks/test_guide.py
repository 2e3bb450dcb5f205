import numpy as np

from fringeflow.numerics.kernels.resampling import halved
from fringeflow.numerics.networks.fringes import forward_pass, guide_of, predict_fringes
from fringeflow.numerics.networks.guide import guide_input, residuals_under_plain_light
from fringeflow.numerics.networks.inputs import fringe_input
from tests.helpers import carrier, noise

SHAPE = (150, 170)
Y, X = np.indices(SHAPE)
FRINGES = -np.cos(carrier(SHAPE, 21, 0.4)).astype(np.float32)


def test_under_even_light_the_residual_is_what_the_fringes_lack():
    lacking = 0.2 * np.exp(-((X - 60) ** 2 + (Y - 90) ** 2) / 50)
    image = 900 + 40 * (FRINGES + lacking)
    image[:20, :30] = np.nan
    for residual in residuals_under_plain_light(image, FRINGES, np.ones(SHAPE)):
        np.testing.assert_allclose(residual, lacking + 0 * image, atol=0.03)


def test_a_quadratic_beam_is_left_in_the_first_residual_alone():
    image = (1 + FRINGES) * (1 - ((X - 100) ** 2 + (Y - 60) ** 2) / 30_000)
    even, beam = residuals_under_plain_light(image, FRINGES, np.ones(SHAPE))
    assert np.abs(beam).max() < 0.04 and np.abs(even).max() > 0.6


def test_the_guide_is_the_same_at_any_gain_and_offset_and_zero_in_gaps():
    image = np.rint(50 * FRINGES + 20 * noise(*SHAPE))[:129, :131]
    image[10:20, 40:80] = np.nan
    coarser = predict_fringes(halved(image))
    guide = guide_input(halved(image), fringe_input(image), coarser)
    assert guide.shape[1:] == (80, 80) and not guide[:, 5:10, 20:40].any() and not guide[:, 64:].any()
    other = 1e4 + 3 * image
    found = guide_input(halved(other), fringe_input(other), coarser._replace(clean=1e4 + 3 * coarser.clean))
    np.testing.assert_allclose(found, guide, atol=1e-3)


def test_the_guide_betters_wide_fringes_and_does_not_alias_dense_ones():
    def errors(period, sigma):
        truth = -np.cos(carrier((256, 256), period, 0.4))
        shown = fringe_input(image := (truth + sigma * noise(256, 256)).astype(np.float32))
        return [(forward_pass(shown, guide).fringes - truth).std() for guide in (guide_of(image, shown), None)]

    guided, alone = errors(90, 1)
    assert guided < 0.8 * alone
    guided, alone = errors(3.3, 0.3)
    assert guided < 1.2 * alone < 0.2
