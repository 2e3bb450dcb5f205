import operator

import numpy as np
import pytest
from scipy import ndimage

from fringeflow import Image, Scalar, node
from fringeflow.compat import pilot_blending  # noqa: F401 (its nodes are checked too)
from fringeflow.compat.nodes import (
    cut_into_pieces,
    order_pieces,
    reconcile_blocks,
    see_fringes,
    see_wrapped_phase,
    unwrap_blocks,
)
from fringeflow.graph import registry
from fringeflow.graph.plugins import load_installed
from fringeflow.nodes.inspection.strain import slope_sums
from fringeflow.nodes.private.blocks import _cut_into_facets
from fringeflow.nodes.private.one_frame import _overview
from fringeflow.testing import check_node
from tests.helpers import carrier, noise, wrap
from tests.nodes.test_onnx_model import convolution

load_installed()
BUILT_IN = [spec for spec in registry.all_nodes() if spec.package == "fringeflow"]

LAYERS = unwrap_blocks(wrap(carrier((400, 420), 17, 0.4)))
NOISY = np.cos(carrier((24, 800), 12)) + noise(24, 800)
WRAPPED = wrap(carrier((24, 800), 12) + 0.5 * noise(24, 800))
HALF = 0 * NOISY + 0.5
PIECES = cut_into_pieces(NOISY, 0 * NOISY + 1)
BAND = [0.1, 0.25, 0.15, 0.01]
DOUBT = np.abs(np.sin(carrier((200, 700), 170, 0.4))) / 9
TWO_BLOCKS = unwrap_blocks(wrap(carrier((200, 700), 17, 0.4)))[:4]  # at this width, both layouts have the same two
FACETS = _cut_into_facets(TWO_BLOCKS, 1 - DOUBT, DOUBT)
INPUTS = {
    "subtract_plane": {"plane": [1, 0.1, 0.2]},
    "solve_phase_steps": {"steps": [0, 90, 180, 270]},
    "reconcile_blocks": {"blocks": LAYERS},
    "join_blocks": {"blocks": LAYERS, "table": reconcile_blocks(LAYERS)},
    "phase_scale": {"image": wrap(carrier((60, 70), 17, 0.4))},
    "bessel_amplitude": {"counts": np.array([np.abs(carrier((300, 300), 30)), np.ones((300, 300))])},
    "demodulate": {"band": BAND},
    "find_carrier": {"image": np.cos(carrier((300, 280), 6, 0.4)) + noise(300, 280)},
    "fit_wrapped_phase": {"phase": WRAPPED, "sight": see_wrapped_phase(WRAPPED).sight},
    "integrate_slope": {"slope": NOISY, "uncertainty": NOISY**2, "sums": slope_sums(NOISY, NOISY**2)},
    "label_flaws": {"flaws": [[1, 30, 40, 20]]},
    "order_pieces": {"phase": NOISY, "weight": 0 * NOISY + 1, "pieces": PIECES},
    "shift_pieces": {"phase": NOISY, "pieces": PIECES, "table": order_pieces(NOISY, 0 * NOISY + 1, PIECES).table},
    "raise_greys": {"power": 2.0},
    "stepped_phasor": {"steps": [0, 90, 180, 270]},
    # Two blocks wide, and low, since a fit is slow.
    "fit_phase_model": {"image": NOISY, "pilot": np.cos(carrier((24, 800), 12)), "sight": see_fringes(NOISY).sight},
    "_demodulate_blocks": {"image": NOISY, "overview": _overview(NOISY)},
    "_overview": {"image": np.cos(carrier((110, 130), 22)) + noise(110, 130)},
    "_same_side": {"band": BAND, "first": BAND},
    "_first_band": {"band": BAND},
    "_find_band": {"image": np.cos(carrier((300, 280), 6, 0.4)) + noise(300, 280)},
    "_measure_step_faults": {"steps": [0, 90, 180, 270]},
    "_fit_wrapped": {"phase": WRAPPED, "pilot": WRAPPED, "variance": HALF / 9, "part": 2 * HALF, "step": 0 * HALF},
    "_reconcile_blocks": {"phases": LAYERS[:4], "regions": LAYERS[4:]},
    "_join_blocks": {"phases": LAYERS[:4], "regions": LAYERS[4:], "table": reconcile_blocks(LAYERS)},
    "_cut_into_facets": {"phases": TWO_BLOCKS, "confidence": 1 - DOUBT, "fold": DOUBT},
    "_reconcile_facets": {"phases": TWO_BLOCKS, "regions": FACETS, "confidence": 1 - DOUBT, "fold": DOUBT},
    "_join_facets": {"phases": TWO_BLOCKS, "regions": FACETS, "table": [[0, 1, 0], [1, -1, 0]], "confidence": DOUBT},
    "_resolve_ambiguities": {"phase": NOISY, "weight": 2 * HALF, "regions": PIECES},
    "_resolve_against_time": {"phase": NOISY, "weight": 2 * HALF, "regions": PIECES, "in_time": HALF},
    "_resolve_signs": {"table": noise(19, 20, 30) % 1},
    "_find_reflection": {"phase": NOISY, "residual": NOISY, "confidence": HALF, "fold": HALF},
    "_reflect": dict.fromkeys(("confidence", "uncertainty", "fold"), HALF)
    | {"phase": NOISY, "table": noise(5, 2, 67) % 5},
    "_apply_signs": {"phase": NOISY, "confidence": HALF, "uncertainty": HALF, "table": noise(5, 5, 160) % 1},
    "_shift_regions": {"phase": NOISY, "regions": PIECES, "table": order_pieces(NOISY, 2 * HALF, PIECES).table},
    "_draw_fringes": {"beam": [1, 0.1, 0.2, 0, 0, -0.5]},
    "draw_fringes": {"beam": [1, 0.1, 0.2, 0, 0, -0.5]},
    "trace_lines": {"skeleton": np.eye(70, 80, dtype=bool)},
}


@pytest.mark.parametrize("spec", BUILT_IN, ids=lambda spec: spec.name)
def test_every_built_in_node_passes(spec, tmp_path):
    assert spec.summary
    params = {"model": convolution(tmp_path / "model.onnx")} if spec.name == "onnx_model" else {}
    params |= {"pixel_size": 0.1} if "pixel_size" in spec.parameters else {}
    params |= {"factor": 2, "unit": "um"} if spec.name == "_convert_unit" else {}
    check_node(spec.function.__globals__[spec.name], INPUTS.get(spec.name), **params)


def narrow(image: Image) -> Image:
    return ndimage.uniform_filter(image, 9)


def normalised(image: Image) -> Image:
    return image / image.max()


def centred(image: Image) -> Image:
    return image - image.mean()


def in_place(image: Image) -> Image:
    image *= 2
    return image


def noisy(image: Image) -> Image:
    return image + np.random.default_rng().normal(size=image.shape)


def trimmed(image: Image) -> Image:
    return image[2:-2, 2:-2]


def mean_of_tile(image: Image) -> Scalar:
    return image.mean()


@pytest.mark.parametrize(
    ("function", "rules", "remedy"),
    [
        (narrow, {"halo": 3}, "declares 3, but needs at least 4"),
        (normalised, {}, "reduction node"),
        (centred, {"halo": 2}, "reduction node"),
        (in_place, {}, "changes its input 'image'. Work on a copy"),
        (noisy, {}, "not deterministic"),
        (trimmed, {"halo": 2}, "wrong shape"),
        (trimmed, {"block": 16}, "wrong shape"),
        (mean_of_tile, {"merge": operator.add}, "divide in `finish`"),
    ],
)
def test_each_fault_is_caught_with_its_remedy(function, rules, remedy):
    with pytest.raises(AssertionError, match=remedy):
        check_node(node(**rules)(function))
