import numpy as np

from tests.helpers import noise, run, wrap

Y, X = np.indices((72, 100), float)
PARTS = np.abs(X - 50) > 5
LAST = np.where(X < 50, 1.2 * X * (Y > 10), -9 - 0.2 * Y)


def maps(truth):
    field = noise(len(truth), 2, *X.shape, 2) @ [1, 1j]
    correlation = 0.92 * PARTS
    measured = (correlation * field[:, 0] + np.sqrt(1 - correlation**2) * field[:, 1]) * field[:, 0].conj()
    return wrap(truth + np.angle(measured))


def test_separate_parts_and_dense_fringes_come_out_in_the_right_order():
    truth = np.linspace(0, 1, 24)[:, None, None] * LAST
    result = run("series", maps(truth + 0.3 * Y))
    error, inside = np.abs(result["phase"] - truth), (np.abs(X - 50) > 8) & (np.abs(Y - 10.5) > 2)
    assert ((error[-1] > np.pi) & (result["confidence"][-1] > 0.5)).mean() < 0.005
    assert (error[-1][inside] > np.pi).mean() < 0.02 and np.median(error[-1][inside]) < 0.15
    assert np.abs(result["phase"][0]).max() < 0.05
    assert (
        (result["confidence"][-1][inside] > 0.5).mean() > 0.9 > 0.1 > (result["confidence"][-1][:, 49:52] > 0.5).mean()
    )


def test_a_piston_of_any_size_is_removed_by_a_fixed_region():
    truth = np.linspace(0, 0.1, 6)[:, None, None] * LAST
    result = run("series", maps(truth + np.array([0, 3, 0.2, -2.6, 1, 2.5])[:, None, None]), fixed=[0, 8, 0, 40])
    assert np.quantile(np.abs(result["phase"] - truth)[-1][np.abs(X - 50) > 8], 0.95) < 0.4


def test_a_place_that_changes_by_over_half_a_turn_a_frame_follows_its_surroundings():
    truth = np.arange(3)[:, None, None] * 6 * np.exp(-((X - 22) ** 2 + (Y - 36) ** 2) / 200)
    assert np.abs(run("series", maps(truth))["phase"] - truth)[-1][:, :42].max() < 1


def test_a_patch_that_slipped_in_time_is_put_right_by_its_neighbours():
    dome = 3 * np.exp(-((X - 22) ** 2 + (Y - 36) ** 2) / 300)
    truth = np.array([0, 1, 2, 3, 3])[:, None, None] * dome
    series, hidden = maps(truth), np.hypot(X - 22, Y - 36) < 13
    series[1:3, hidden] = wrap(9 * noise(2, hidden.sum()))
    result = run("series", series)
    assert (np.abs(result["phase"] - truth)[-1][hidden] < 1.5).mean() > 0.97
    assert (result["confidence"][-1][hidden] > 0.5).mean() > 0.5


def test_dead_rows_and_columns_do_not_part_a_region_that_changes_fast():
    truth = np.arange(3)[:, None, None] * 7 * np.exp(-((X - 22) ** 2 + (Y - 36) ** 2) / 300)
    found = run("series", np.where((X % 15 < 2) | (Y % 15 < 2), np.nan, maps(truth)))["phase"]
    assert np.nanmax(np.abs(found - truth)[-1][:, :42]) < 1
