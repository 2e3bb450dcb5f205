import numpy as np
import pytest
from fringeflow_exposure import measure_exposure

from fringeflow import Pipeline
from fringeflow.testing import check_node


def test_tiles_merge_to_the_result_of_the_whole():
    check_node(measure_exposure, full_scale=100)


def test_the_installed_pipeline_matches_numpy_across_tiles():
    frame = np.minimum(np.random.default_rng(0).exponential(60, (1100, 1030)).round(), 255)
    result = Pipeline.load("exposure")(frame).compute()
    assert result["saturated"].item() == pytest.approx((frame == 255).mean())
    assert result["speckle_contrast"].item() == pytest.approx(frame.std() / frame.mean())
