import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from fringeflow import Image, node
from tests.helpers import noise, one_node, run

PLUGIN = """
from scipy import ndimage
from fringeflow import Image, node

@node(halo={halo})
def mine(image: Image) -> Image:
    return {result}
"""


@pytest.mark.parametrize(
    ("halo", "result", "message"),
    [
        (0, "ndimage.uniform_filter(image, 9)", "declares 0, but needs at least 4"),
        (2, "ndimage.uniform_filter(image, 11)", "declares 2, but needs at least 5"),
        (0, "image - image.mean()", "reduction"),
        (3, "ndimage.uniform_filter(image, 7)", None),
        (0, "image.__iadd__(1)", None),
        (1, "image if image.max() < 9 else 1 / 0", None),
    ],
)
def test_check_and_a_tiled_run_find_a_node_that_lets_tiles_show(cli, halo, result, message):
    Path("mine.py").write_text(PLUGIN.format(halo=halo, result=result))
    Path("p.yaml").write_text("inputs: [image]\nnodes: {s: {use: mine, in: image}}\noutputs: {filtered: s}")
    for name in "ab":
        np.save(name, noise(60, 60))
    command = ["run", "p.yaml", "a.npy", "b.npy", "--plugin=mine.py"]
    assert "warning" not in cli(*command, "-o", "whole").err
    warnings = [line for line in cli(*command, "-o", "out", "--tile=30").err.splitlines() if "warning" in line]
    checked = cli("check", "p.yaml", "--plugin=mine.py", status=2 if message else 0)
    assert len(warnings) == bool(message)
    if message:
        assert warnings[0].startswith("warning:") and message in warnings[0] and message in checked.err
        assert message in json.loads(Path("out/run.json").read_text())["runs"][0]["warnings"][0]


def test_in_python_it_warns_once_and_leaves_the_nodes_own_state_alone(caplog):
    calls = []

    @node
    def forgetful(image: Image) -> Image:
        calls.append(image.shape)
        return ndimage.uniform_filter(image, 5)

    run(one_node(forgetful), noise(60, 60), tile=30)
    assert caplog.text.count("needs at least 2") == 1 and calls == [(30, 30)] * 4
