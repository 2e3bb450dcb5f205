import numpy as np
import pytest

from fringeflow.nodes.private.blocks import _cut_into_facets, _join_facets, _reconcile_facets
from fringeflow.numerics.unwrapping.block_facets import border_votes
from fringeflow.numerics.unwrapping.blocks import Vote, fringe_spans

SHAPE = (300, 704)  # two blocks, which share the columns 320 to 384
Y, X = np.indices(SHAPE)


def lobe(row, column, radius):
    return 9 * np.maximum(1 - (np.hypot(Y - row, X - column) / radius) ** 2, 0) ** 2


def joined(left, right, fold):
    phases, sure = np.full((4, *SHAPE), np.nan, np.float32), 1 + 0 * left
    for layer, (phase, (start, stop)) in enumerate(zip((left, right), fringe_spans(SHAPE[1]), strict=True)):
        phases[layer, :, start:stop] = phase[:, start:stop]
    facets = _cut_into_facets(phases, sure, fold)
    table = _reconcile_facets(phases, facets, sure, fold)
    found = _join_facets(phases, facets, table, sure)
    return found.phase, found.seam


def error(found, truth):
    return min(np.nanmax(each) - np.nanmin(each) for each in (found - truth, found + truth))


@pytest.mark.parametrize("ridge", [0, 3 * np.pi])
@pytest.mark.parametrize(("column", "reading"), [(325, 1), (379, -1)], ids=["mostly left", "mostly right"])
def test_a_lobe_that_two_blocks_read_in_opposite_ways_follows_the_one_that_holds_more_of_it(column, reading, ridge):
    disputed, others = lobe(60, column, 50), lobe(220, 352, 75)
    fold = np.where(disputed + others > 0.1, 0.001, 0.05)
    phase, seam = joined(ridge + others + disputed, 4 * np.pi - (ridge + others - disputed), fold)
    assert error(phase, ridge + others + reading * disputed) < 0.5
    assert seam[60, column + reading * 52] > 0.9  # on its border, in the block that gave way
    assert not seam[others > 1].any()


def test_blocks_that_agree_are_left_as_they_are_even_where_a_fold_is_likely():
    truth = lobe(60, 325, 50) - lobe(220, 352, 75) + lobe(150, 550, 90) + X / 200
    truth[:, 500:503] = np.nan
    phase, seam = joined(truth, 2 * np.pi - truth, 0.9 * np.cos(np.nan_to_num(truth)) ** 8)
    assert error(phase[:, :500], truth[:, :500]) < 1e-4
    assert error(phase[:, 503:], truth[:, 503:]) < 1e-4
    assert np.nanmax(seam) == 0


def test_the_block_that_holds_more_of_a_lobe_gives_way_if_the_judge_sees_a_fold_round_its_part():
    disputed, others = lobe(60, 335, 55), lobe(220, 352, 75)
    fold = np.where(disputed + others > 0.1, 0.001, np.where(X < 352, 0.4, 0.01))
    assert error(joined(others + disputed, others - disputed, fold)[0], others - disputed) < 0.5


def test_a_border_holds_by_its_squared_odds_and_its_tear_and_names_the_ridge_to_reflect_in():
    ones, height = np.ones((5, 6)), 3 * np.pi + 0.4
    regions = (X[:5, :6] > 2) + 7.0
    votes = border_votes([height * ones], [regions], 0.1 * ones, 0.49 * ones, Y[:5, :6] < 3)
    tie = 3 * (0.5 * np.log(0.91 / 0.103)) ** 2 * (1 + 8 * np.sin(0.4) ** 2)
    assert votes == pytest.approx({Vote(7, 8, 1, 0): tie, Vote(7, 8, -1, 3): tie / 100}, rel=1e-3)
