import csv

import numpy as np
import pytest
from scipy import ndimage

from fringeflow import InputError
from fringeflow.numerics.inspection.edges import noisy_rim
from tests.helpers import assert_close, noise, run, wrap

Y, X = np.indices((200, 240), float)
BODY = 0.15 * X + 8 * np.sin(Y / 70) * np.cos(X / 90)


def butterfly(row, column, radius, strength):
    return strength * (Y - row) / radius * np.exp(0.5 - ((Y - row) ** 2 + (X - column) ** 2) / (2 * radius**2))


def speckled(phase):
    first, other = noise(2, *X.shape, 2) @ [1, 1j]
    return wrap(phase + np.angle((0.85 * first + 0.527 * other) * first.conj()))


def test_each_butterfly_is_one_row_with_its_place_size_and_strength(cli):
    np.save("map.npy", speckled(BODY + butterfly(60, 70, 7, 2) + butterfly(140, 170, 7, 0.8)))
    cli("run", "defects", "map.npy", "-o", "out", "--format", "npy", "--pixel-size", "0.5mm", "--set", "shear=2")
    with open("out/defects.csv", encoding="utf-8-sig") as file:
        rows = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
    np.testing.assert_allclose([(row["row"], row["column"]) for row in rows], [(60, 70), (140, 170)], atol=3)
    np.testing.assert_allclose([row["strength_rad"] for row in rows], [2, 0.8], rtol=0.25)
    assert rows[0]["size_px"] == pytest.approx(28, rel=0.3)
    assert rows[0]["size_mm"] == pytest.approx(rows[0]["size_px"] / 2 - 2, abs=1e-3)  # each is rounded to that
    assert np.load("out/labels.npy")[[60, 140, 100], [70, 170, 120]].tolist() == [1, 2, 0]
    assert np.abs(np.load("out/anomaly.npy") - butterfly(60, 70, 7, 2))[40:80, 50:90].max() < 0.8


@pytest.mark.parametrize("strength", [0, 2])
def test_small_flaws_neither_hide_a_large_one_between_them_nor_echo_as_one(strength):
    y, x = np.indices((400, 440), float)
    flaws = [(200, 140, 6, 9), (150, 270, 5, 7), (205, 215, 22, strength)]
    phase = 0.15 * x + sum(peak * np.exp(-((y - v) ** 2 + (x - u) ** 2) / (2 * size**2)) for v, u, size, peak in flaws)
    found = run("defects", wrap(phase + 0.4 * noise(*x.shape)), only=["defects"])["defects"].item()
    expected = [(row, column, 4 * size, peak) for row, column, size, peak in flaws if peak]
    np.testing.assert_allclose(found[np.argsort(-found[:, 5])][:, [1, 2, 3, 5]], expected, rtol=0.15)


def test_borders_holes_and_uneven_filtered_noise_are_no_flaws():
    texture = ndimage.gaussian_filter(noise(*X.shape), 1.5) * (0.5 + 1.2 * X / 240)
    for noisy in (speckled(BODY), wrap(BODY + texture)):
        noisy[(np.hypot(Y - 90, X - 100) < 25) | (X + Y < 60)] = np.nan
        assert len(run("defects", noisy)["defects"].item()) == 0


def test_strain_round_a_hole_is_kirschs():
    """A plate of Poisson's ratio 0.3, stretched along x by 1000 um/m, with a hole of 3 mm radius."""
    y, x, nu = (Y - 99.5) / 10, (X - 119.5) / 10, 0.3
    radius, angle = np.hypot(y, x), np.arctan2(y, x)
    q, kappa, cos, sin = 3 / radius, (3 - nu) / (1 + nu), np.cos, np.sin
    scale = np.where(q < 1, 3 * (1 + nu) / 4, np.nan)
    u = scale * ((kappa + 1) * cos(angle) * (1 / q + 2 * q) + 2 * (q - q**3) * cos(3 * angle))
    v = scale * (sin(angle) * ((kappa - 3) / q + 2 * q * (1 - kappa)) + 2 * (q - q**3) * sin(3 * angle))
    xx = 1 - q**2 * (1.5 * cos(2 * angle) + cos(4 * angle)) + 1.5 * q**4 * cos(4 * angle)
    yy = -(q**2) * (0.5 * cos(2 * angle) - cos(4 * angle)) - 1.5 * q**4 * cos(4 * angle)
    xy = -(q**2) * (0.5 * sin(2 * angle) + sin(4 * angle)) + 1.5 * q**4 * sin(4 * angle)
    result = run("strain", u, 0 * u, v, 0 * v, pixel_size=0.1, gauge=1.5)
    for name, expected in {"xx": xx - nu * yy, "yy": yy - nu * xx, "xy": (1 + nu) * xy}.items():
        assert_close(result[f"strain_{name}"], 1000 * expected + 0 * scale, 0.04)


def test_a_plates_curvature_comes_from_its_displacement_or_its_slope():
    y, x = np.pi * (Y + 0.5) / 200, np.pi * (X + 0.5) / 240
    w, along, inner = 5 * np.sin(y) * np.sin(x), np.pi / 120, np.s_[20:-20, 20:-20]
    result = run("curvature", w, 0 * w, pixel_size=0.5)
    assert_close(result["curvature_xx"][inner], -(along**2) * w[inner], 0.02)
    assert_close(result["curvature_xy"][inner], (5 * along * np.pi / 100 * np.cos(y) * np.cos(x))[inner], 0.02)
    slope = 5 * along * np.sin(y) * np.cos(x)
    for found in (
        run("from-slope", slope, 0 * w, pixel_size=0.5)["displacement"],
        run("from-slope", slope.T, 0 * w.T, pixel_size=0.5, start="top")["displacement"].T,
    ):
        assert_close(found, w, 1e-3)
    assert_close(run("from-slope", slope, 0 * w, pixel_size=0.5)["curvature_x"][inner], -(along**2) * w[inner], 0.02)


def test_an_integral_runs_on_across_tiles_and_ends_at_a_hole():
    slope = np.ones((8, 700))
    slope[:, :5] = slope[3, 400] = np.nan
    expected = np.where(np.isfinite(slope), np.arange(700) - 4.5, np.nan)
    expected[3, 400:] = np.nan
    result = run("from-slope", slope, 0.1 * slope, pixel_size=1, tile=150)
    assert_close(result["displacement"], expected)
    assert_close(result["displacement.uncertainty"], 0.1 * expected)


def test_the_uncertainty_of_a_derivative_is_its_scatter():
    errors = ndimage.gaussian_filter(noise(500, 500), 8 / np.sqrt(2), mode="wrap")
    result = run("curvature", errors / errors.std(), np.ones_like(errors), pixel_size=1)
    for name in ("curvature_xx", "curvature_xy"):
        assert (result[name] / result[f"{name}.uncertainty"])[30:-30, 30:-30].std() == pytest.approx(1, rel=0.15)


def test_strain_needs_the_size_of_a_pixel():
    with pytest.raises(InputError, match="--pixel-size"):
        run("curvature", X, X)


@pytest.mark.parametrize("radius", [6, 11, 20])
def test_each_flaw_gets_its_own_extent(radius):
    first = run("defects", speckled(BODY + butterfly(100, 120, radius, radius / 3)))["defects"].item()[0]
    assert np.hypot(first[1] - 100, first[2] - 120) < radius / 2
    assert first[3] == pytest.approx(4 * radius, rel=0.2)


def test_a_rough_strip_along_an_edge_is_a_noisy_rim_and_a_flaw_at_the_edge_is_not():
    plain, everywhere = BODY + 0.05 * noise(*X.shape), np.ones(X.shape, bool)
    is_rim = noisy_rim(plain + (Y < 14) * 8 * ndimage.gaussian_filter(noise(*X.shape, seed=1), 3), everywhere)
    assert is_rim[:14, 30:-30].all() and not is_rim[40:].any()
    assert not noisy_rim(plain + butterfly(14, 120, 7, 3), everywhere).any()


def test_a_finely_perforated_part_has_no_rim():
    assert not noisy_rim(BODY, (X % 12 < 9) & (Y % 12 < 9)).any()


@pytest.mark.parametrize("clump", [0.1, 1.2], ids=["single pixels", "clumps"])
def test_scattered_dropouts_hide_no_flaw(clump):
    chance = ndimage.gaussian_filter(noise(*X.shape, seed=3), clump)
    noisy = np.where(chance < np.quantile(chance, 0.3), np.nan, speckled(BODY + butterfly(100, 120, 11, 2)))
    [flaw] = run("defects", noisy)["defects"].item()
    assert np.hypot(flaw[1] - 100, flaw[2] - 120) < 4 and flaw[5] == pytest.approx(2, rel=0.25)


def test_a_bar_too_thin_to_search_has_no_confidence():
    confidence = run("defects", np.where((X < 100) | (abs(Y - 100) < 6), speckled(BODY), np.nan))["confidence"]
    assert (confidence[:, :100] > 0.5).mean() > 0.99 and np.nanmax(confidence[:, 130:]) == 0
