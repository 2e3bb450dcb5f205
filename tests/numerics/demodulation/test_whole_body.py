import numpy as np
import pytest

from fringeflow.numerics.demodulation.reflections.whole_body import WholeBody
from tests.helpers import noise

Y, X = np.indices((50, 64), np.float32)
ONES, STRIPES = np.ones(X.shape, np.float32), (X // 16).astype(int)
CHOICES = np.array([[1, 1, 1, 1], [1, 1, 1, -1], [1, -1, 1, 1], [1, 1, -1, -1]])


def test_a_plane_costs_the_floor_of_its_departures_and_the_price_of_two_terms():
    misfit = WholeBody(0.3 * X + 0.4 * Y, ONES, STRIPES).misfit(CHOICES[0])
    assert misfit == pytest.approx(np.log((0.1 * (0.5 + 0.01)) ** 2) + 0.4 * np.sqrt(2), abs=1e-3)


def test_the_rough_misfits_are_those_of_least_squares_on_monomials():
    phase, weight = np.sin(X / 9) * Y / 8 + X / 5 + 0.1 * noise(*X.shape), 0.6 + 0.4 * (Y > 20) * ONES
    found = WholeBody(phase, weight, STRIPES).rough_misfits(CHOICES)
    (down, across), y, x, w, stripes = (
        each[..., 1::2, 1::2] for each in (np.array(np.gradient(phase)), Y, X, weight, STRIPES)
    )
    y, x, slope, w = y.astype(float) / 25 - 1, x.astype(float) / 32 - 1, np.hypot(down, across), w / w.sum()
    root = np.sqrt(w / (slope**2 + np.exp((w * np.log(slope + 0.01)).sum()) ** 2))
    for degree, misfits in zip((1, 2, 4, 6, 8), found, strict=True):
        powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i) if i + j]
        terms = [root * [i * y ** max(i - 1, 0) * x**j / 25, j * y**i * x ** max(j - 1, 0) / 32] for i, j in powers]
        slopes = [(root * signs[stripes] * [down, across]).ravel() for signs in CHOICES]
        squares = np.linalg.lstsq(np.reshape(terms, (len(terms), -1)).T, np.transpose(slopes))[1]
        np.testing.assert_allclose(misfits, np.log(squares), atol=0.02)


@pytest.mark.parametrize("wrong", CHOICES[1:])
def test_a_steep_local_bulge_and_cuts_do_not_hide_which_signs_leave_one_tilt(wrong):
    truth = X / 4 + 25 * np.exp(-((X - 28) ** 2 + (Y - 30) ** 2) / 60)
    body = WholeBody((wrong[STRIPES] * truth + 2 * np.pi * (Y > 40)).astype(np.float32), ONES, STRIPES)
    others = [body.misfit(each) for each in CHOICES if (each != wrong).any()]
    assert body.misfit(wrong) == pytest.approx(body.misfit(-wrong)) and body.misfit(wrong) < min(others) - 0.3


def test_a_local_departure_counts_by_its_area_and_does_not_pull_the_plane():
    misfit = WholeBody(X / 2 + np.maximum(X - 56, 0), ONES, STRIPES).misfit(CHOICES[0])
    close = (0.1 * 0.51 ** (7 / 8) * 1.51 ** (1 / 8)) ** 2
    assert misfit == pytest.approx(7 / 8 * np.log(close) + np.log(close + 1) / 8 + 0.4 * np.sqrt(2), abs=0.005)


@pytest.mark.parametrize("reliable", [X < 0, (X == 5) & (Y == 7), Y == 21, (X < 9) & (Y < 9)])
def test_too_few_reliable_bins_for_the_terms_still_give_numbers(reliable):
    body = WholeBody(X / 4 + 0.1 * noise(*X.shape), ONES * reliable, STRIPES)
    assert np.isfinite(body.rough_misfits(CHOICES)).all() and np.isfinite(body.misfit(CHOICES[1]))
