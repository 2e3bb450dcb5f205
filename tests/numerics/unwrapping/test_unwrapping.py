from itertools import product

import numpy as np
import pytest
from scipy import ndimage
from scipy.optimize import linprog

from fringeflow.numerics.unwrapping import flow, regions
from fringeflow.numerics.unwrapping.ambiguity import RegionTree
from fringeflow.numerics.unwrapping.blocks import largest_regions
from fringeflow.numerics.unwrapping.flow import (
    FULL_COST,
    Held,
    arcs,
    cuts,
    ends,
    quality_map,
    recut,
    unwrap,
    whole_costs,
)
from fringeflow.numerics.unwrapping.growing import grown
from fringeflow.numerics.unwrapping.merging import summed_by_pair
from tests.helpers import carrier, noise, wrap


def cost_of(unwrapped, wrapped, confidence):
    total = 0
    for axis in (0, 1):
        likeliest = arcs(wrapped, quality_map(wrapped, confidence), axis)
        more, less = whole_costs(likeliest.costs)
        extra = np.rint(np.diff(unwrapped - wrapped, axis=axis) / (2 * np.pi)) - likeliest.cycles
        total += (more * extra.clip(0) - less * extra.clip(None, 0)).sum()
    return total


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("crowded", [0, 1], ids=["network simplex", "shortest paths"])
def test_the_cuts_cost_what_the_linear_programme_over_pixels_finds(seed, crowded, monkeypatch):
    monkeypatch.setattr("fringeflow.numerics.unwrapping.residues._CROWDED", crowded)
    wrapped = wrap(carrier((9, 11), 7, 0.4) + 1.2 * noise(9, 11, seed=seed)).astype(np.float32)
    confidence, pixels = np.random.default_rng(seed).uniform(0.3, 1, (9, 11)), np.eye(99).reshape(9, 11, 99)
    both = [arcs(wrapped, quality_map(wrapped, confidence), axis) for axis in (0, 1)]
    differences = np.vstack([np.diff(pixels, axis=axis).reshape(-1, 99) for axis in (0, 1)])
    costs, slack = np.hstack([whole_costs(each.costs).reshape(2, -1) for each in both]), np.eye(len(differences))
    best = linprog(
        np.r_[np.zeros(99), costs.ravel()],
        A_eq=np.hstack([differences, -slack, slack]),
        b_eq=np.concatenate([each.cycles.ravel() for each in both]),
        bounds=[(None, None)] * 99 + [(0, None)] * costs.size,
    )
    found = unwrap(wrapped, confidence)
    assert best.fun > 0 and cost_of(found, wrapped, confidence) == pytest.approx(best.fun)
    assert np.abs(wrap(found - wrapped)).max() < 1e-5


def vortex(shape, row, column):
    y, x = np.indices(shape)
    return np.arctan2(y - row, x - column).astype(np.float32)


def test_a_cut_takes_the_long_way_where_that_is_doubtful():
    confidence = np.ones((40, 60))
    confidence[19:21, 10:] = 0.05
    is_cut = cuts(unwrap(vortex((40, 60), 19.5, 9.5), confidence))
    assert is_cut[19:21, 12:].any(axis=0).all() and not is_cut[:, :9].any()


@pytest.mark.parametrize("stride", [2, 3, 4])
@pytest.mark.parametrize("period", [2.6, 30])
def test_a_lattice_finds_the_same_cut_to_within_half_its_stride_among_fringes_of_any_period(stride, period):
    confidence = np.ones((41, 62))
    confidence[19:21, 10:31] = confidence[19:, 29:31] = 0.05
    wrapped = wrap(vortex((41, 62), 19.5, 9.5) + carrier((41, 62), period, 0.7)).astype(np.float32)
    found, exact = unwrap(wrapped, confidence, stride=stride), unwrap(wrapped, confidence)
    difference, far = found - exact, ndimage.distance_transform_edt(confidence == 1) > stride / 2
    assert np.ptp(difference[far]) < 1e-4 and np.abs(wrap(difference)).max() < 1e-4


def test_a_lattice_is_widened_among_noise_and_the_fringes_beside_that_stay_whole(monkeypatch):
    truth, is_noise = carrier((300, 400), 9, 0.7), np.indices((300, 400))[1] > 150
    wrapped, sizes, solve = wrap(truth + 9 * is_noise * noise(300, 400)), [], flow._without_residues
    monkeypatch.setattr(flow, "_without_residues", lambda *given: sizes.append(given[0].cycles.size) or solve(*given))
    found = unwrap(wrapped.astype(np.float32), np.where(is_noise, 0.2, 1), stride=2)
    assert np.ptp((found - truth)[:, :140]) < 1e-3 and sizes[0] < truth.size / 10


@pytest.mark.parametrize("slope", [0.1, 1.5, 1.7, 3.0])
def test_a_ramp_is_unwrapped_about_its_median(slope):
    ramp = slope * np.add.outer(np.arange(-10, 11), np.arange(-15, 16) / 2).astype(np.float32)
    np.testing.assert_allclose(unwrap(wrap(ramp), np.ones(ramp.shape)), ramp, atol=1e-4)


@pytest.mark.parametrize("held", [Held(*held) for held in product((False, True), repeat=4) if any(held)])
def test_cutting_again_shortens_a_cut_and_leaves_held_edges_alone(held):
    truth = carrier((30, 40), 9, 1).astype(np.float32)
    given = truth.copy()
    given[10:20, 12:25] += 2 * np.pi
    np.testing.assert_allclose(recut(given, np.ones(truth.shape), held), truth, atol=1e-4)
    given[15:] += 2 * np.pi  # a cut right across
    found = recut(given, np.ones(truth.shape), held)
    for edge in np.array([np.s_[0, :], np.s_[-1, :], np.s_[:, 0], np.s_[:, -1]])[list(held)]:
        np.testing.assert_array_equal(found[tuple(edge)], given[tuple(edge)])


@pytest.mark.parametrize("seed", range(5))
def test_the_cycles_of_regions_are_the_cheapest_of_all(seed):
    random = np.random.default_rng(seed)
    pairs = np.array([(a, b) for a in range(5) for b in range(a + 1, 5)] * 2)
    rows = np.column_stack([pairs, random.integers(-1, 2, 20), random.integers(1, 50, (20, 5))])

    def cost(cycles):
        excess = np.take(cycles, rows[:, 1]) - np.take(cycles, rows[:, 0]) - rows[:, 2]
        return (rows[:, 3] * excess.clip(0) - rows[:, 4] * excess.clip(None, 0)).sum()

    assert cost(regions.cheapest_cycles(5, regions.Borders(*rows.T))) == min(
        cost((0, *each)) for each in product(range(-2, 3), repeat=4)
    )


def test_all_beyond_a_weak_border_is_ambiguous_however_strong_in_itself():
    pairs, strengths = np.array([(0, 1), (1, 2), (2, 3), (3, 4)]), FULL_COST * np.array([50, 40, 1, 60])
    tree = RegionTree(6, pairs, np.column_stack([strengths, 2 * strengths, 0 * strengths]))
    assert tree.ambiguities(np.ones(6))[0].tolist() == [0, 0, 0, 1, 1, 1]
    doubts, main = tree.ambiguities(np.array([1, 1, 1, 1, 99, 1]))
    assert doubts.tolist() == [1, 1, 1, 0, 0, 1] and main == 4


def test_a_discontinuity_cancels_the_proof_of_its_border_and_a_steep_face_does_not():
    pairs = np.array([(0, 1), (1, 2), (0, 2)])
    for objections, expected in (([0, 99, 99], 1), ([0, 15, 0], 0), ([0, 99, -99], 0)):
        costs = FULL_COST * np.column_stack([[500, 20, 20], [500, 20, 20], objections])
        assert RegionTree(3, pairs, costs).ambiguities(np.array([5, 5, 1]))[0][2] == expected


def test_a_gap_in_a_discontinuity_does_not_join_its_sides_before_each_is_whole():
    cells = np.arange(400).reshape(20, 20)
    pairs = np.concatenate([np.stack(ends(cells, axis), -1).reshape(-1, 2) for axis in (0, 1)])
    is_across = (pairs % 20 == [7, 8]).all(axis=1)
    is_gap = is_across & (pairs[:, 0] // 20 == 9)
    proofs = np.where(is_across, 8 * is_gap, 16)
    costs = FULL_COST * np.column_stack([proofs, proofs, 5 * (is_across & ~is_gap)])
    ambiguities = RegionTree(400, pairs, costs).ambiguities(np.ones(400))[0].reshape(20, 20)
    assert ambiguities[:, :8].min() > 0.9 and ambiguities[:, 8:].max() == 0


def test_only_narrow_gaps_are_bridged():
    phase = carrier((8, 30), 9, 0.3)
    given = phase.copy()
    given[:, 5:8] = given[:, 15:19] = given[:, 29] = np.nan
    found = regions.bridged(given, given * 0 + 1)[0]
    np.testing.assert_allclose(found[:, :15], phase[:, :15])
    assert np.isnan(found[:, [15, 16, 17, 18, 29]]).all()


def test_each_side_of_a_discontinuity_is_continued_from_its_own_rim():
    columns = np.indices((30, 60))[1]
    truth, is_open = carrier((30, 60), 7, 0.5) + (columns > 20) * (8 * np.pi + 2), np.abs(columns - 30) < 22
    found = grown(wrap(truth), 1 - 0.9 * (np.abs(columns - 20.5) < 1), np.where(is_open, 0, truth), is_open)
    assert np.abs(found - truth)[np.abs(columns - 20.5) > 2].max() < 1e-4
    assert np.ptp(grown(wrap(truth), 0 * truth + 1, 0 * truth, columns >= 0)[:, 25:] - truth[:, 25:]) < 1e-4


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("sign", "place"), [(1, 19), (-1, 9)])
def test_of_two_equal_weak_lines_the_cut_takes_the_one_that_steps_its_way(axis, sign, place):
    y, x = np.indices((30, 30))
    # One residue between the lines, so one cut must run up along either, or the long way through sure phase.
    phase, on_line = wrap(sign * np.arctan2(x - 14.5, y - 8.5)), np.isin(x, (9, 19)) & (y < 9)
    confidence = np.where(on_line | ((y == 8) & (x > 8) & (x < 21)), 0.2, 1)
    rise = on_line * np.where(x == 9, -0.6, 0.6)
    found = unwrap(phase, confidence, 1j * rise) if axis else unwrap(phase.T, confidence.T, rise.T + 0j).T
    assert np.flatnonzero(abs(np.diff(found[2])) > np.pi).tolist() == [place]


def test_poor_pixels_go_with_a_nearest_region():
    labels, count = ndimage.label(ndimage.gaussian_filter(noise(50, 60), 2) > 0.1)
    regions = largest_regions(labels, count, 5)
    areas = np.argsort(-np.bincount(labels.ravel())[1:], kind="stable")[:5] + 1
    distances = np.array([ndimage.distance_transform_cdt(labels != area, "taxicab") for area in areas])
    assert (np.take_along_axis(distances, regions[None], 0) == distances.min(axis=0)).all()


@pytest.mark.parametrize("count", [0, 1, 500])
def test_rows_are_summed_by_pair_as_a_dictionary_would(count):
    (first, second), rows = np.random.default_rng(0).integers(0, 12, (2, count)), noise(count, 2).astype(float)
    expected = {}
    for *pair, row in zip(first.tolist(), second.tolist(), rows, strict=True):
        if pair[0] != pair[1]:
            expected[key] = expected.get(key := (min(pair), max(pair)), 0) + row
    pairs, sums = summed_by_pair(first, second, rows)
    assert list(map(tuple, pairs.tolist())) == sorted(expected)
    np.testing.assert_allclose(sums, np.reshape([expected[key] for key in sorted(expected)], (-1, 2)))


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (2, 2), (45, 70)])
def test_the_quality_and_the_jumps_are_their_formulas(shape):
    phase, confidence = 0.4 * noise(*shape) + 0.9 * np.arange(shape[1]), 0.7 + 0.3 * noise(*shape, seed=1)
    phase, variance, jumps = phase.astype(np.float32), np.zeros(shape), np.zeros(shape)
    phase[7:9, 11:15] = np.nan
    for axis in (axis for axis in (0, 1) if shape[axis] > 1):
        steps, after = np.diff(phase, axis=axis), [(0, axis == 0), (0, axis == 1)]
        spread = 1 - np.abs(ndimage.uniform_filter(np.exp(1j * np.nan_to_num(steps)), 3)) ** 2
        variance += (np.pad(spread, np.int64(after)) + np.pad(spread, np.int64(after)[:, ::-1])) / 2
        excess = ndimage.correlate1d(steps, [-0.5, 0, 1, 0, -0.5], axis, mode="nearest")
        jumps = np.fmax(jumps, np.pad(np.abs(excess), np.int64(after)))
    usual = np.exp(ndimage.gaussian_filter(np.log(variance + 3e-4), 12, truncate=3))
    expected = np.isfinite(phase) * confidence.clip(0, 1) ** 2 / (1 + variance / (6 * usual))
    np.testing.assert_allclose(quality_map(phase, confidence), expected, atol=2e-4)
    np.testing.assert_allclose(regions._jumps_nearby(phase)[::14], ndimage.maximum_filter(jumps, 5)[::14], atol=2e-5)


def test_wide_noise_round_a_part_is_crossed_like_a_gap(monkeypatch):
    y, x = np.indices((160, 160))
    truth, is_part, solved = 0.4 * x + 0.003 * y**2, np.hypot(y - 50, x - 50) < 30, []
    wrapped, confidence = wrap(np.where(is_part, truth, 9 * noise(160, 160))), np.where(is_part, 1, 0.05)
    solve = flow._without_residues
    monkeypatch.setattr(flow, "_without_residues", lambda *given: solved.append(given[:2]) or solve(*given))
    found = recut(unwrap(wrapped, confidence), confidence, Held(False, True, False, True))
    assert np.ptp((found - truth)[is_part]) < 1e-3 and np.abs(wrap(found - wrapped)).max() < 1e-4
    assert len(solved) == 2 and all(np.abs(flow._charges(*each))[100:, 100:].sum() < 100 for each in solved)  # of 1100


@pytest.mark.parametrize("held", [Held(False, False, False, True), Held(True, True, True, True)])
@pytest.mark.parametrize("seed", range(3))
def test_the_lanes_through_noise_carry_off_every_residue(seed, held):
    """Specks of sure noise lie far apart, so their charges must cross the rest."""
    random, confidence = np.random.default_rng(seed), np.full((150, 171), 0.05)
    for row, column in random.integers(15, 135, (4, 2)):
        confidence[row : row + 4, column : column + 4] = 1
    wrapped, is_noise = wrap(9 * noise(150, 171, seed=seed)), flow._is_noise(confidence)
    plain = [flow._plain_arcs(flow._filled(np.where(is_noise, np.nan, wrapped)), axis) for axis in (0, 1)]
    lanes = flow._lanes(is_noise, flow._charges(*plain))
    down, right = flow._without_residues(*plain, list(lanes))
    assert lanes[0].mean() < 0.9 and not (np.diff(down, axis=1) - np.diff(right, axis=0)).any()
    assert np.abs(wrap(recut(unwrap(wrapped, confidence), confidence, held) - wrapped)).max() < 1e-4
