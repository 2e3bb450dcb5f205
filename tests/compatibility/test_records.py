"""Records that released versions wrote. Add some for each release, and never edit them."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import noise, wrap

RECORDS = sorted((Path(__file__).parent / "records").glob("*.json"))


# Every 8th row and 16th column of each output, or a mask's count, as the release cebbe27 computed them.
VALUES = json.loads((Path(__file__).parent / "values.json").read_bytes())


CORRECTED = ("auto", "learned", "phase", "wrapped-phase")  # since then, by other weights or another method


def assert_alike(name, found, expected):
    if name.startswith(("confidence", "model.part")):
        assert np.median(found) == pytest.approx(np.median(expected), abs=0.1)
    elif name.startswith("uncertainty"):  # another network's estimate of another method's error
        assert 1 / 4 < np.median(found) / np.median(expected) < 4
    elif name.startswith("phase"):
        assert min(np.median(np.abs(each - np.median(each))) for each in (found - expected, found + expected)) < 0.1
    else:
        assert np.median(np.abs(found - expected)) < 0.05 * np.ptp(expected)


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_a_released_record_gives_its_values_with_all_of_its_settings(cli, frame, frame_file, path):
    if "wrapped" in path.stem:
        np.save(frame_file, wrap(frame["phase"] + 0.3 * noise(*frame["phase"].shape)))
    cli("run", path, frame_file, "-o", "out")
    old, new = (json.loads(file.read_bytes()) for file in (path, Path("out/run.json")))
    assert new["runs"][0]["outputs"] == old["runs"][0]["outputs"]
    assert old["read"].items() <= new["read"].items()
    for name, step in old["graph"]["nodes"].items():
        assert step.get("with", {}).items() <= new["graph"]["nodes"][name].get("with", {}).items()
    for name in old["runs"][0]["outputs"]:
        result, expected = np.load(Path("out", name)), VALUES[path.stem][name]
        is_corrected = path.stem.partition("-")[2] in CORRECTED
        if result.dtype == bool:
            assert result.sum() == pytest.approx(expected, rel=0.1 if is_corrected else 0.02)
        elif not is_corrected:
            np.testing.assert_allclose(result[4::8, 5::16].ravel(), expected, atol=2e-3 * np.abs(expected).max())
        else:
            assert_alike(name, result[4::8, 5::16].ravel(), np.array(expected))
