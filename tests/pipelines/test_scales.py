"""One frame at its own scale, and regions whose sign it cannot tell."""

import numpy as np
import pytest

from fringeflow.nodes import simulation
from fringeflow.numerics.unwrapping.ambiguity import RegionTree
from fringeflow.numerics.unwrapping.flow import FULL_COST
from fringeflow.numerics.unwrapping.orientation import orient
from tests.helpers import assert_close, noise, run


def errors(phase, truth):
    return min((each - np.median(each) for each in (phase - truth, -phase - truth)), key=np.std)


def test_wide_fringes_are_precise_a_dense_spot_survives_and_no_tile_shows():
    y, x = np.indices((600, 800))
    spot = 14 * np.exp(-((x - 250) ** 2 + (y - 400) ** 2) / 700)
    truth = 0.03 * x + 9 * np.sin(y / 260) * np.cos(x / 400) + spot
    frame = simulation.subtraction_speckle(truth, grain=2, seed=300).noisy
    result = run("phase", frame)
    error = errors(result["phase"], truth)
    assert error.std() < 0.06 and error[spot > 2].std() < 0.3 and (result["confidence"] > 0.5).mean() > 0.98
    for name, values in run("phase", frame, tile=333).items():
        assert_close(values, result[name])


def test_hints_reflect_the_group_beyond_a_fold_in_its_ridge():
    """Four regions in a row. The phase truly turns back at 2 pi, between the second and the third."""
    pairs, strengths = np.array([(0, 1), (1, 2), (2, 3)]), FULL_COST * np.array([50, 0, 50])
    tree, found = RegionTree(4, pairs, np.column_stack([strengths, strengths, 0 * strengths])), np.array([2, 6, 6.6, 9])
    signs, cycles, ambiguities = orient(tree, pairs, np.ones(4), found, [(1, 6.0), (2, 6.6)], 0)
    np.testing.assert_allclose(signs * found + 2 * np.pi * cycles, [2, 6, 4 * np.pi - 6.6, 4 * np.pi - 9])
    assert not ambiguities.any() and tree.ambiguities(np.array([2, 2, 1, 1]))[0].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("peak", [0, np.pi])
def test_where_the_slope_turns_back_on_a_fringe_the_far_side_is_right_or_unreliable(peak):
    y, x = np.indices((160, 240))
    truth = peak - np.where(x < 150, 0.3, 0.25) * (np.hypot(x - 150, 6) - 6)
    result = run("phase", 100 + 50 * np.cos(truth) + 3 * noise(*x.shape))
    is_reliable = result["confidence"] > 0.5
    assert is_reliable[:, :130].mean() > 0.9
    assert (np.abs(errors(result["phase"][is_reliable], truth[is_reliable])) > 1).mean() < 0.02
