"""Records that released versions wrote. Add some for each release, and never edit them."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import correlation

RECORDS = sorted((Path(__file__).parent / "records").glob("*.json"))


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_a_released_record_runs_with_all_of_its_settings(cli, frame, frame_file, path):
    cli("run", path, frame_file, "-o", "out")
    old, new = (json.loads(file.read_bytes()) for file in (path, Path("out/run.json")))
    assert new["runs"][0]["outputs"] == old["runs"][0]["outputs"]
    assert old["read"].items() <= new["read"].items()
    for name, step in old["graph"]["nodes"].items():
        assert step.get("with", {}).items() <= new["graph"]["nodes"][name].get("with", {}).items()
    for name in old["runs"][0]["outputs"]:
        result = np.load(Path("out", name))
        assert result.shape == frame["noisy"][4:60].shape and np.isfinite(result).all() and result.any()
    if old["pipeline"] == "phase":
        truth, found = frame["phase"][4:60], np.load("out/phase.npy")
        assert correlation(np.cos(found), np.cos(truth)) > 0.9
    elif old["pipeline"] != "wrapped-phase":
        assert correlation(np.load("out/filtered.npy"), frame["clean"][4:60]) > 0.9
