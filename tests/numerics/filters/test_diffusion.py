"""Each kernel against a literal transcription of its formula."""

import numpy as np
import pytest
from scipy import ndimage

from fringeflow import Pipeline
from fringeflow.nodes import diffusion
from fringeflow.nodes.diffusion import (
    density_diffusion,
    hyperbolic_diffusion,
    oriented_diffusion,
    perona_malik_diffusion,
    sparse_fringe_weight,
)
from tests.helpers import assert_close, carrier, noise, run

IMAGE = 100 + 40 * noise(37, 45).astype(float)
THETA = np.random.default_rng(1).uniform(0, np.pi, IMAGE.shape)
WEIGHT = np.random.default_rng(2).random(IMAGE.shape)


def at(u, dx, dy):
    return np.pad(u, 1, "edge")[1 + dy : 1 + dy + u.shape[0], 1 + dx : 1 + dx + u.shape[1]]


def derivatives(u):
    u_xy = (at(u, 1, 1) + at(u, -1, -1) - at(u, 1, -1) - at(u, -1, 1)) / 4
    first = (at(u, 1, 0) - at(u, -1, 0)) / 2, (at(u, 0, 1) - at(u, 0, -1)) / 2
    return *first, at(u, 1, 0) + at(u, -1, 0) - 2 * u, at(u, 0, 1) + at(u, 0, -1) - 2 * u, u_xy


def along_and_across(u, share):
    _, _, xx, yy, xy = derivatives(u)
    c, s = np.cos(THETA), np.sin(THETA)
    return c * c * xx + 2 * c * s * xy + s * s * yy + share * (s * s * xx - 2 * c * s * xy + c * c * yy)


@pytest.mark.parametrize(("across", "fidelity"), [(0, 0), (0.7, 0), (0, 0.3)])
def test_oriented_diffusion(across, fidelity):
    u, reference = IMAGE, IMAGE[::-1]
    for _ in range(53):  # more than one front
        u = u + 0.2 * (along_and_across(u, across * WEIGHT) + fidelity * (reference - u))
    assert_close(
        oriented_diffusion(IMAGE, THETA, reference, WEIGHT, iterations=53, across=across, fidelity=fidelity), u, 1e-5
    )


def test_the_parabolic_hyperbolic_form():
    u = previous = IMAGE
    for _ in range(9):
        u, previous = ((2 + 0.8 * 0.6) * u - previous + 0.36 * along_and_across(u, 0.2)) / (1 + 0.8 * 0.6), u
    assert_close(hyperbolic_diffusion(IMAGE, THETA, iterations=9, across=0.2), u, 1e-5)


def test_the_divergence_form():
    a, b, c = np.cos(THETA) ** 2, np.cos(THETA) * np.sin(THETA), np.sin(THETA) ** 2
    u = IMAGE
    for _ in range(5):
        u_x, u_y = derivatives(u)[:2]
        straight = sum(
            (k + at(k, *d)) / 2 * (at(u, *d) - u) for k, d in [(a, (1, 0)), (a, (-1, 0)), (c, (0, 1)), (c, (0, -1))]
        )
        u = u + 0.2 * (straight + derivatives(b * u_y)[0] + derivatives(b * u_x)[1])
    assert_close(oriented_diffusion(IMAGE, THETA, iterations=5, form="divergence"), u, 1e-5)


@pytest.mark.parametrize(("form", "radius"), [("directional", np.sqrt(20**2 - 2 * 40)), ("divergence", 20)])
def test_a_ring_shrinks_as_theory_says(form, radius):
    y, x = np.mgrid[-40:41, -40:41]
    ring = np.exp(-((np.hypot(y, x) - 20) ** 2) / 32)
    profile = oriented_diffusion(ring, np.arctan2(y, x) + np.pi / 2, iterations=200, form=form)[40, 40:]
    peak = profile.argmax()
    assert np.average(np.arange(peak - 4, peak + 5), weights=profile[peak - 4 : peak + 5] ** 8) == pytest.approx(
        radius, abs=0.3
    )


@pytest.mark.parametrize(("form", "step", "wave_step"), [("directional", 0.5, 1.2), ("divergence", 0.25, 0.8)])
@pytest.mark.parametrize("theta", [carrier(IMAGE.shape, 90, 0.6), np.full(IMAGE.shape, 0.7)])
def test_the_largest_allowed_step_is_stable_beside_gaps(form, step, wave_step, theta):
    image = np.where(WEIGHT < 0.1, np.nan, IMAGE)
    for result in (
        oriented_diffusion(image, theta, iterations=2000, time_step=step, fidelity=0, form=form),
        oriented_diffusion(image, THETA, iterations=500, form=form),
        hyperbolic_diffusion(image, theta, iterations=300, time_step=wave_step, form=form),
        density_diffusion(image, iterations=2000, time_step=0.25, k=1),
    ):
        assert np.abs(result - 100)[WEIGHT >= 0.1].max() < np.abs(IMAGE - 100).max()


@pytest.mark.parametrize("sigma", [0, 1])
def test_equation_17_of_zhang(sigma):
    u = IMAGE
    for _ in range(6):
        x, y, xx, yy, xy = derivatives(u)
        normal, tangent = (
            (a * a * xx + b * b * yy + sign * 2 * x * y * xy) / (x * x + y * y)
            for a, b, sign in ((x, y, 1), (y, x, -1))
        )
        v_x, v_y = derivatives(ndimage.gaussian_filter(u, sigma, truncate=3))[:2]
        alpha = (1 + (v_x**2 + v_y**2) / 15**2) ** -0.5
        u = u + 0.2 * alpha * (1 - 0.8 * WEIGHT) * (alpha**2 * normal + tangent)
    assert_close(density_diffusion(IMAGE, WEIGHT, iterations=6, k=15, sigma=sigma), u)


def test_perona_malik():
    u = IMAGE
    for _ in range(6):
        rises = [at(u, *d) - u for d in ((1, 0), (-1, 0), (0, 1), (0, -1))]
        u = u + 0.2 * sum(rise / (1 + rise**2 / 60**2) for rise in rises)
    assert_close(perona_malik_diffusion(IMAGE, iterations=6, k=60), u, 1e-5)


def test_diffusion_across_fringes_costs_the_stated_contrast():
    fringes, upright = np.cos(carrier((20, 200), 20)), np.full((20, 200), np.pi / 2)
    weight = sparse_fringe_weight(np.full((20, 200), 1 / 20), contrast_loss=0.3)
    assert oriented_diffusion(fringes, upright, None, weight, across=1)[10, 100] == pytest.approx(
        np.exp(-0.3), abs=0.01
    )


@pytest.mark.parametrize("form", ["directional", "divergence"])
def test_fast_steps_damp_a_wave_as_the_heat_equation_does_with_a_fifth_of_the_halo(form):
    wave, along_x = np.cos(np.pi / 40 * (np.indices((8, 160))[1] + 0.5)), np.zeros((8, 160))
    found = diffusion.oriented_diffusion(wave, along_x, iterations=600, scheme="fast", form=form)
    np.testing.assert_allclose(found, np.exp(-120 * (np.pi / 40) ** 2) * wave, atol=0.005)
    params = {"iterations": 600, "time_step": 0.2, "across": 0, "fidelity": 0.1, "form": "directional"}
    assert diffusion.oriented_diffusion.spec.halo(params | {"scheme": "fast"}) <= 120


@pytest.mark.parametrize("across", [0, 0.3])
def test_fast_steps_are_stable_on_a_random_orientation_with_gaps(across):
    image = np.where(noise(64, 64, seed=1) > 1.7, np.nan, noise(64, 64))
    angles = np.random.default_rng(0).uniform(0, np.pi, image.shape)
    found = diffusion.oriented_diffusion(image, angles, iterations=10_000, across=across, scheme="fast")
    assert np.nanstd(found) < 0.2 and (np.isnan(found) == np.isnan(image)).all()


@pytest.mark.parametrize(
    ("use", "params"),
    [
        ("oriented_diffusion", {"iterations": 900}),
        ("hyperbolic_diffusion", {"iterations": 60}),
        ("perona_malik_diffusion", {"iterations": 90, "k": 2}),
        ("density_diffusion", {"iterations": 90, "k": 2, "sigma": 0}),
        ("density_diffusion", {"iterations": 50, "k": 2}),
    ],
)
def test_each_fast_scheme_follows_the_explicit_one_and_tiles_exactly(use, params):
    y, x = np.indices((40, 420))
    function, inputs = getattr(diffusion, use), {"image": noise(40, 420) + 3 * np.cos(x / 15 + y / 20)}
    inputs |= {"orientation": 2 + np.sin(x / 60) / 2} if "orientation" in function.spec.ports else {}
    explicit, fast = (function(**inputs, **params, scheme=scheme) for scheme in ("explicit", "fast"))
    assert 0 < (fast - explicit).std() < 0.02 * explicit.std()
    pipeline = Pipeline(inputs=inputs)
    pipeline.output(result=pipeline.add("only", use, {name: name for name in inputs}, scheme="fast", **params))
    np.testing.assert_array_equal(run(pipeline, **inputs, tile=70)["result"], fast)
