import numpy as np
import pytest
from scipy import ndimage

from fringeflow.numerics.kernels.resampling import upsampled
from fringeflow.numerics.networks.inputs import fringe_input
from tests.helpers import noise


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_stretching_is_scipys_bilinear_zoom(factor):
    coarse = noise(2, 5, 7)
    expected = ndimage.zoom(coarse, (1, factor, factor), order=1, mode="nearest", grid_mode=True)
    np.testing.assert_allclose(upsampled(coarse, factor, (5 * factor - 1, 7 * factor)), expected[:, :-1], atol=1e-6)


def test_the_fringe_input_is_the_same_at_any_gain_and_offset_and_zero_in_gaps():
    image = np.rint(30 * noise(60, 70))
    image[5:9, 20:40] = np.nan
    planes = fringe_input(image).planes
    assert not planes[:, 5:9, 20:40].any()
    for other in (image + 60_000, image * 1e-12, image * 1e20):
        np.testing.assert_allclose(fringe_input(other).planes, planes, atol=1e-4)
