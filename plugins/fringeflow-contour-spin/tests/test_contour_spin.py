import numpy as np
from fringeflow_contour_spin import contour_spin_filter

from fringeflow import Pipeline
from fringeflow.testing import check_node


def test_the_node_is_safe_to_tile():
    check_node(contour_spin_filter, length=5)


def test_the_window_bends_with_a_ring_and_keeps_its_contrast():
    y, x = np.mgrid[-40:41, -40:41]
    radius = np.hypot(y, x)
    rings = np.cos(2 * np.pi * radius / 12)
    filtered = contour_spin_filter(rings, (np.arctan2(y, x) + np.pi / 2) % np.pi, length=14)
    assert np.abs(filtered - rings)[(radius > 8) & (radius < 38)].max() < 0.06


def test_the_installed_pipeline_beats_a_plain_blur():
    frame = Pipeline.load("simulate")(period=10, height=128, width=128).compute()

    def likeness(name):
        filtered = Pipeline.load(name)(frame["noisy"])["filtered"].values
        return np.corrcoef(filtered.ravel(), frame["clean"].values.ravel())[0, 1]

    assert likeness("contour-spin") > likeness("gaussian")
