"""Each rule of the phase methods still gains something, on the frame that the benchmarks' table names."""

import re

import pytest

from benchmarks.ablation import RULES, loss
from tests.helpers import ROOT

TABLE = (ROOT / "docs" / "benchmarks.md").read_text("utf-8")


@pytest.mark.parametrize("rule", RULES)
def test_a_result_is_worse_without_the_rule(rule):
    seed = int(re.search(rf"^\| {re.escape(rule)} \|.* (\d+) \|$", TABLE, re.MULTILINE)[1])
    assert loss(RULES[rule].trial, seed, rule) > 1.01 * loss(RULES[rule].trial, seed)
