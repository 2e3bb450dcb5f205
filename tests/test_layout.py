from collections import Counter

import pytest

from tests.helpers import BUILT_IN, ROOT


@pytest.mark.parametrize("top", ["fringeflow", "tests", "training", "benchmarks"])
def test_no_folder_has_over_twenty_modules(top):
    counts = Counter(file.parent for file in (ROOT / top).rglob("*.py"))
    assert counts and max(counts.values()) <= 20, counts.most_common(1)


def test_the_weights_fit_their_allowance():
    sizes = [file.stat().st_size for file in (ROOT / "fringeflow").rglob("*.onnx")]
    assert len(sizes) == 6 and sum(sizes) <= 8e6


def test_listings_start_with_what_users_run_and_end_with_building_blocks(cli):
    groups = [[line.split()[0] for line in group.splitlines()[1:]] for group in cli("pipelines").out.split("\n\n")]
    assert groups[0][0].startswith("measure") and groups[1][0] == "auto" and {"despike", "unpad"} <= set(groups[-1])
    assert set(BUILT_IN) <= {name for group in groups for name in group}
    assert cli("nodes").out.split("\n\n")[-1].startswith("From fringeflow_")
    assert "From fringeflow:" not in cli("nodes").out, "add the new module to report/topics.py"
