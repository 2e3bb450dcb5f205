import numpy as np
import pytest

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
    found = flaw_search._scan(values, weight)[:2, place[0], place[1]]
    np.testing.assert_allclose(found, [without - left, left / (use.sum() - 18)], rtol=1e-3)
