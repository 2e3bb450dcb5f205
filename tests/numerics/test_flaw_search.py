import numpy as np
import pytest
from scipy import ndimage

from fringeflow.numerics.inspection import flaw_search
from tests.helpers import noise


@pytest.mark.parametrize("place", [(50, 50), (79, 80), (80, 130), (3, 100), (26, 28)])
def test_the_scan_is_least_squares_in_a_disc_also_between_tiles_and_at_gaps(place):
    values, weight = noise(120, 150) + 0.3 * np.arange(150), np.full((120, 150), 2.0)
    weight[20:24, 20:30] = 0
    y, x = np.indices(values.shape) - np.reshape(place, (2, 1, 1))
    use = (np.hypot(y, x) < 8.5) & (weight > 0)
    y, x = y[use] / 1.7, x[use] / 1.7
    body, bump = [y**a * x**b for a in range(5) for b in range(5 - a)], np.exp(-(y * y + x * x) / 2)
    without, left = (
        2 * np.linalg.lstsq(np.transpose(terms), values[use], rcond=None)[1][0]
        for terms in (body, [*body, bump, y * bump, x * bump])
    )
    found = flaw_search._scan(values, weight)[0][place], *flaw_search._fits_at(values, weight, np.array([place])).misfit
    np.testing.assert_allclose(found, [without - left, left / (use.sum() - 18)], rtol=1e-3)


@pytest.mark.parametrize("shape", [(21, 30), (90, 121)])
def test_the_local_level_is_a_percentile_of_the_surroundings(shape):
    energy = noise(*shape) ** 2 * np.arange(shape[1])
    local = ndimage.percentile_filter(energy[2::4, 2::4], 70, 13, mode="mirror")
    expected = ndimage.map_coordinates(local, (np.indices(shape) - 1.5) / 4, order=1, mode="nearest")
    found = flaw_search._local_level(energy, energy >= 0)
    np.testing.assert_allclose(found, np.maximum(expected, np.quantile(energy, 0.7)), rtol=1e-5)
