from itertools import product

import numpy as np
import pytest
from scipy.interpolate import BSpline

from fringeflow.numerics.demodulation import spline as splines
from fringeflow.numerics.demodulation.options import INTENSITIES, WRAPPED_PHASE
from fringeflow.numerics.demodulation.steps import find_steps
from fringeflow.numerics.kernels.banded import solve_banded
from fringeflow.numerics.kernels.smoothing import binned
from fringeflow.numerics.unwrapping.consensus import agree_on_cycles, agree_on_signs
from tests.helpers import noise


def test_the_basis_is_scipys_cubic_b_spline():
    expected = BSpline.design_matrix((np.arange(40) + 0.5) / 8, np.arange(-3.0, 9), 3).toarray()
    np.testing.assert_allclose(splines.basis(40, 8), expected, atol=1e-12)


def written_out(surface, weight):
    """The design matrix, and the normal matrix of the penalised least squares."""
    design, grid = np.kron(surface.rows, surface.columns), surface.coefficients.shape
    normal = design.T * weight.ravel() @ design
    order = surface.options.order
    for down, binomial in enumerate({4: (1, 4, 6, 4, 1), 5: (1, 5, 10, 10, 5, 1)}[order]):
        differences = np.kron(np.diff(np.eye(grid[0]), down, 0), np.diff(np.eye(grid[1]), order - down, 0))
        normal += surface.options.first_smoothing * binomial * differences.T @ differences
    return design, normal


def test_a_step_with_further_unknowns_solves_the_joint_least_squares():
    target, weight = noise(40, 56).astype(float), np.random.default_rng(1).random((40, 56))
    surface, terms = splines.PSpline(target.shape, WRAPPED_PHASE), noise(3, 40, 56, seed=2) + target
    flat, (design, normal) = terms.reshape(3, -1), written_out(surface, weight)
    weighted = flat * weight.ravel()
    change = surface.step_with(weight, weight * target, 0, weight * terms, weighted @ flat.T, weighted @ target.ravel())
    joint = np.block([[normal, (weighted @ design).T], [weighted @ design, weighted @ flat.T]])
    expected = np.linalg.solve(joint, np.vstack([design.T, flat]) @ (weight * target).ravel())
    np.testing.assert_allclose(
        [*surface.values().ravel(), *change], [*design @ expected[:-3], *expected[-3:]], atol=1e-4
    )


@pytest.mark.parametrize("options", [INTENSITIES, WRAPPED_PHASE])
def test_a_step_solves_the_penalised_least_squares_written_out(options):
    target, weight = noise(40, 56).astype(float), np.random.default_rng(1).random((40, 56))
    surface = splines.PSpline(target.shape, options)
    surface.step(weight, weight * target)
    design, normal = written_out(surface, weight)
    expected = design @ np.linalg.solve(normal, design.T @ (weight * target).ravel())
    np.testing.assert_allclose(surface.values().ravel(), expected, atol=1e-4)


@pytest.mark.parametrize("precision", [0.02, 1])
def test_the_variance_is_that_of_the_posterior_written_out(precision):
    surface, weight = splines.PSpline((144, 144)), np.full((144, 144), precision, float)
    surface.step(weight, 0 * weight)
    design, normal = written_out(surface, weight)
    centre = design[72 * 144 + 72]
    assert surface.variance()[72, 72] == pytest.approx(centre @ np.linalg.solve(normal, centre), rel=0.15)


def test_roughness_is_the_squared_fifth_derivative():
    surface = splines.PSpline((80, 80))
    surface.coefficients = np.indices(surface.coefficients.shape)[1] ** 5 / 120.0
    np.testing.assert_allclose(surface.roughness(), 1)


@pytest.mark.parametrize("shape", [(24, 80), (80, 24), (16, 16)])
def test_a_strip_with_fewer_knots_than_the_stencil_is_rough_only_along_its_length(shape, monkeypatch):
    monkeypatch.setattr(splines, "_add_roughness", splines._add_roughness.py_func)  # which checks its indices
    surface = splines.PSpline(shape)
    surface.coefficients = (np.indices(surface.coefficients.shape) ** 5).sum(0) / 120.0
    np.testing.assert_allclose(surface.roughness(), max(shape) > 24, atol=1e-12)


LINKS = [
    (y * 6 + x, y * 6 + x + step) for y, x in product(range(6), repeat=2) for step in (1, 6) if (x, y)[step == 6] < 5
]


def test_one_strong_false_link_flips_no_region():
    truth = np.where(np.arange(36) % 6 < 3, 1, -1)
    couplings = [(a, b, 2.0 if truth[a] == truth[b] else -1.0) for a, b in LINKS if (a, b) != (2, 3)] + [(2, 3, 1.9)]
    assert abs(agree_on_signs(36, *np.array(couplings).T) @ truth) == 36


def test_signs_follow_any_consistent_links_and_leave_lone_pieces_alone():
    random, (first, second) = np.random.default_rng(0), np.array(LINKS + LINKS[:9]).T
    truth = random.choice([-1, 1], 36)
    found = agree_on_signs(38, first, second, truth[first] * truth[second] * random.random(len(first)))
    assert abs(found[:36] @ truth) == 36 and found[36:].tolist() == [1, 1]


def test_the_banded_solver_agrees_with_a_dense_one_and_refuses_an_indefinite_matrix():
    band, right_side = noise(20, 4).astype(float) + [9, 0, 0, 0], noise(20, seed=1)
    lower = sum(np.diag(band[: 20 - k, k], -k) for k in range(4))
    assert solve_banded(band.copy(), right_side) == pytest.approx(
        np.linalg.solve(lower + np.tril(lower, -1).T, right_side)
    )
    with pytest.raises(np.linalg.LinAlgError):
        solve_banded(-band, right_side)


def test_bins_are_sums_and_the_last_may_be_short():
    values = noise(10, 7)
    assert binned(values, 4) == pytest.approx(np.add.reduceat(np.add.reduceat(values, [0, 4, 8]), [0, 4], 1), abs=1e-5)


def test_one_strong_false_link_shifts_no_region():
    truth, (first, second) = np.random.default_rng(0).integers(-5, 5, 36), np.array(LINKS).T
    is_false = (first == 14) & (second == 15)
    found = agree_on_cycles(36, first, second, truth[second] - truth[first] + 3.0 * is_false, 1 + 0.5 * is_false)
    assert np.ptp(found - truth) == 0


@pytest.mark.parametrize("degrees", [(0, 100, 230), (0, 60, 170, 250), (0, 40, 70, 130, 170)])
def test_unknown_steps_are_found_from_little_more_than_a_fringe(degrees):
    phase, modulation = np.linspace(0, 8, 4000), np.random.default_rng(0).uniform(0.5, 1, 4000)
    frames = 2 + modulation * np.cos(phase + np.radians(degrees)[:, None]) + 0.02 * noise(len(degrees), 4000)
    assert np.degrees(find_steps(frames)) == pytest.approx(degrees, abs=1.5)
