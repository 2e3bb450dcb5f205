"""From the break network's maps to the ambiguity of each place, and what hints make of it."""

import numpy as np
import pytest
from scipy.special import expit

from fringeflow.numerics.networks.breaks import BinnedPhase, Breaks, predict_breaks
from fringeflow.numerics.unwrapping.breaks import Ambiguities
from fringeflow.numerics.unwrapping.hints import oriented
from tests.helpers import noise

ROWS, COLUMNS = np.indices((20, 40))
ONES = np.ones(COLUMNS.shape)
FOLDED = 2 * np.pi - np.abs(COLUMNS - 25.5) / 4  # it truly turns back at 2 pi
UNFOLDED = 2 * np.pi + (COLUMNS - 25.5) / 4


def line(column):
    return np.exp(-(((COLUMNS - column) / 3) ** 2))


def by_network(breaks):
    return Ambiguities(breaks, ONES, 0 * ONES, ONES)


def tree_with(column):
    return by_network(Breaks(8 * line(column) - 6, 16 * line(column) - 8, ONES, 9 * ONES))


@pytest.mark.parametrize("vote", [-1.0, 3.0])
def test_beyond_a_break_the_odds_are_the_mean_of_its_votes_by_their_say(vote):
    is_on = abs(COLUMNS - 25.5) < 3
    votes, say = np.where(is_on, np.where(ROWS < 5, vote, -2), -20), np.where(ROWS < 5, 9.0, 1.0)
    tree = by_network(Breaks(8 * line(25.5) - 6, votes, say, ROWS / 5))
    expected = expit((5 * 9 * vote - 15 * 2) / (5 * 9 + 15)) * expit(ROWS / 5)
    found, from_right = tree.from_main(ONES, 0 * ONES), tree.from_main(ONES, COLUMNS > 37)
    assert found[:, :25].max() < 2e-3 and from_right[:, 27:].max() < 2e-3
    np.testing.assert_allclose(found[:, 27:], expected[:, 27:], atol=2e-3)
    np.testing.assert_allclose(from_right[:, :25], expected[:, :25], atol=2e-3)


@pytest.mark.parametrize("height", [0.2, 0.8])
def test_beyond_a_fold_that_only_the_judge_sees_the_sign_is_as_doubtful_as_the_fold_is_likely(height):
    fold = height * np.exp(-(((COLUMNS - 25) / 2) ** 2)) / np.where(ROWS < 10, 2, 1)
    found = Ambiguities(Breaks(-9 * ONES, -9 * ONES, ONES, 9 * ONES), ONES, fold, ONES).from_main(ONES, 0 * ONES)
    halves = np.array([height, height / 2])
    mean_log_odds = np.log((halves + 0.003) / (1.01 - halves)).mean()  # finite at 0 and 1
    log_odds = 0.8 + 1.25 * (20 * mean_log_odds - 0.2 * 6) / 20.2  # the border's 20 bins, and 0.2 more with no fold
    assert found[:, :22].max() < 0.01 and found[:, 31:] == pytest.approx(expit(log_odds), rel=0.03)


def test_of_two_breaks_on_the_way_the_likelier_counts_and_the_strip_between_has_both_for_its_border():
    votes = np.select([abs(COLUMNS - 12.5) < 3, abs(COLUMNS - 25.5) < 3], [1, -1], -20)
    tree = by_network(Breaks(8 * (line(12.5) + line(25.5)) - 6, votes, ONES, 9 * ONES))
    assert tree.break_from(COLUMNS == 39)[5, [3, 19, 35]] == pytest.approx(expit([1, 0, -30]), abs=0.01)


@pytest.mark.parametrize(
    ("border", "first", "second", "sign"), [(25.5, 22, 29, 1), *((n, 0, 39, -1) for n in (25.5, 22.5, 28.5))]
)
def test_hints_reflect_the_region_beyond_a_fold_in_its_ridge_even_if_the_fold_is_misplaced(border, first, second, sign):
    found = oriented(UNFOLDED, ONES / 99, ONES, tree_with(border), {"a": first == COLUMNS, "b": second == COLUMNS})
    np.testing.assert_allclose(found.applied(UNFOLDED, (ROWS, COLUMNS)), sign * FOLDED, atol=1e-5)
    assert found.ambiguity.max() < 0.01


def test_the_signs_and_cycles_alone_reflect_a_region_beyond_a_well_placed_fold():
    found = oriented(UNFOLDED, ONES / 99, ONES, tree_with(25.5), {"a": COLUMNS == 22, "b": COLUMNS == 29})
    np.testing.assert_allclose(found.signs * UNFOLDED + 2 * np.pi * found.cycles, FOLDED, atol=1e-6)


def test_the_network_is_blind_to_the_sign_the_cycle_and_the_gain():
    binned = BinnedPhase(*(noise(len(BinnedPhase._fields), *ONES.shape) % 1).astype(np.float32))
    binned = binned._replace(phase=FOLDED.astype(np.float32), side=3 + 0 * binned.side)
    other = binned._replace(
        phase=4 * np.pi - binned.phase, residual_by_sine=-binned.residual_by_sine, amplitude=900 * binned.amplitude
    )
    np.testing.assert_allclose(predict_breaks(other), found := predict_breaks(binned), atol=2e-3, rtol=2e-3)
    assert np.abs(predict_breaks(binned._replace(phase=binned.phase + 1)).vote - found.vote).max() > 0.1
