"""What every built-in pipeline promises."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from fringeflow.nodes.scores import skeleton_shift, subtraction_snr
from tests.helpers import BUILT_IN, FILTERS, assert_close, correlation, noise, run

each_filter = pytest.mark.parametrize("name", FILTERS)


@cache
def small():
    return run("simulate", field="plate", period=12, height=110, width=131)


@cache
def filtered(name):
    return run(name, small()["noisy"], only=["filtered"])["filtered"]


@each_filter
def test_tile_size_never_changes_a_result(name):
    image = run("simulate", field="lobes", height=120, width=650, grain=1.5)["noisy"] + 20 * noise(120, 650)
    image[50:60, 310:340] = np.nan
    whole, tiled = run(name, image), run(name, image, tile=113)
    for output in whole:
        assert_close(tiled[output], whole[output])


@each_filter
def test_the_result_is_cleaner_and_bright_where_the_input_is(name):
    assert correlation(filtered(name), small()["clean"]) > correlation(small()["noisy"], small()["clean"]) + 0.1


@each_filter
@pytest.mark.parametrize("scale", [257, 1 / 255])
def test_defaults_suit_any_grey_scale(name, scale):
    assert correlation(run(name, small()["noisy"] * scale, only=["filtered"])["filtered"], filtered(name)) > 0.995


@each_filter
def test_missing_data_stays_missing_and_leaves_its_neighbours_alone(name):
    missing = np.zeros(small()["noisy"].shape, bool)
    missing[40:70, 50:75] = missing[10, 10] = True
    result = run(name, np.where(missing, np.nan, small()["noisy"]))
    for values in result.values():
        np.testing.assert_array_equal(np.isnan(values) if values.dtype != bool else missing & ~values, missing)
    rim = ndimage.binary_dilation(missing, iterations=3) & ~missing
    assert result["filtered"][rim].mean() == pytest.approx(filtered(name)[rim].mean(), rel=0.1)


@each_filter
def test_hot_pixels_and_burnt_in_text_do_not_ruin_a_result(name):
    image = small()["noisy"].copy()
    image[[5, 50, 90], [100, 60, 20]] = image[100:102, 70:110] = 65535
    assert correlation(run(name, image, only=["filtered"])["filtered"], filtered(name)) > 0.97


@pytest.mark.parametrize(
    "name", [name for name, graph in BUILT_IN.items() if list(graph.inputs) == ["image"] and "carrier" not in name]
)
def test_flat_tiny_and_empty_images_give_a_defined_result(name):
    for image in (np.full((40, 33), 2.3), np.zeros((20, 20)), noise(3, 3), noise(1, 9)):
        assert all(np.isfinite(values.tolist()).all() for key, values in run(name, image).items() if key != "blocks")
    assert not run(name, np.full((40, 33), 2.3)).get("skeleton", np.zeros(1)).any()
    assert not any(
        np.nan_to_num(values).any() for values in run(name, np.full((9, 9), np.nan)).values() if values.ndim == 2
    )


@pytest.mark.parametrize(
    ("name", "decibels"),
    [("gabor", 9), ("shape-preserving-pde", 9), ("wa-isf", 9), ("wff", 12), ("homomorphic-pde", 8)],
)
def test_defaults_reach_their_fringe_snr(name, decibels):
    cases = [("plate", 9), ("egg-crate", 11), ("rings", 13), ("shearogram", 16)]
    frames = [run("simulate", field=field, period=period, seed=500) for field, period in cases]
    assert (
        np.mean([subtraction_snr(run(name, f["noisy"], only=["filtered"])["filtered"], f["phase"]) for f in frames])
        >= decibels
    )


def test_the_gabor_skeleton_is_thin_and_on_the_dark_fringes():
    frame = run("simulate", field="egg-crate")
    skeleton = run("gabor", frame["noisy"])["skeleton"]
    assert skeleton.sum() == pytest.approx(0.9 * frame["frequency"].sum(), rel=0.15)  # the length of the true lines
    assert skeleton_shift(skeleton, frame["phase"], frame["frequency"]) < 0.6
    assert ndimage.binary_erosion(skeleton, np.ones((2, 2))).sum() <= 2  # only where lines cross


def test_zhangs_order_of_smoothness_holds_and_is_not_that_of_truth():
    r = run("zhang-2009")
    assert r["homomorphic_speckle_index"] < r["model5_speckle_index"] < r["lee_speckle_index"]
    assert r["homomorphic_fringe_snr"] < r["model5_fringe_snr"]
