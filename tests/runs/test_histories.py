"""After any sequence of edits, arrivals, kills and restarts, results are a fresh run's, and none is lost."""

import contextlib
import io
import os
import sys
from pathlib import Path
from unittest import mock

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from fringeflow.cli import invoke
from fringeflow.runs import arrivals

PLUGIN = """
from pathlib import Path
import history_helper
from fringeflow import DataFile, Image, node

@node
def scaled(image: Image, *, table: DataFile | None = None, offset: float = 0) -> Image:
    return image * float(Path(table).read_text()) * history_helper.GAIN * {plugin} + offset
"""
PIPELINE = """
inputs: [image]
nodes:
  scaled: {{use: scaled, in: image, with: {{table: gain.txt, offset: {offset}}}}}
  earlier: {{use: earlier_frame, in: scaled, with: {{lag: 1}}}}
outputs: {{result: {last}}}
"""
COMMON = ["--plugin=mine.py", "--format=npy", "--workers=1"]


class Killed(BaseException):
    pass


class Lab(RuleBasedStateMachine):
    @initialize(is_series=st.booleans())
    def start(self, is_series):
        os.chdir(self.fresh_folder())
        Path("in").mkdir()
        self.values, self.frames, self.is_series = {"plugin": 1, "helper": 1, "table": 1, "offset": 0}, {}, is_series
        self.edit("offset", 0)
        self.arrive(0, 1)

    def fresh_folder(self):
        (folder := self.home / str(len(os.listdir(self.home)))).mkdir()
        return folder

    @rule(what=st.sampled_from(["plugin", "helper", "table", "offset"]), value=st.integers(1, 3))
    def edit(self, what, value):
        self.values[what] = value
        Path("mine.py").write_text(PLUGIN.format(**self.values))
        Path("history_helper.py").write_text(f"GAIN = {self.values['helper']}")
        Path("gain.txt").write_text(str(self.values["table"]))
        Path("p.yaml").write_text(PIPELINE.format(**self.values, last="earlier" if self.is_series else "scaled"))

    @rule(number=st.integers(0, 2), level=st.integers(1, 9))
    def arrive(self, number, level):
        self.frames[number] = level
        np.save(f"in/{number}.npy", np.full((4, 5), level))

    def expected(self):
        gain, numbers = self.values["plugin"] * self.values["helper"] * self.values["table"], sorted(self.frames)
        sources = [numbers[0], *numbers[:-1]] if self.is_series else numbers
        return {
            n: self.frames[source] * gain + self.values["offset"] for n, source in zip(numbers, sources, strict=True)
        }

    def command(self, *words, killed_at=0):
        """As a new process, which may die just before it renames a file for the given time."""
        for name in [name for name in sys.modules if name.startswith(("history_helper", "fringeflow_file_mine"))]:
            del sys.modules[name]
        renames, replace, said = iter(range(1, 10**6)), os.replace, io.StringIO()

        def dying(*paths):
            if killed_at and next(renames) >= killed_at:
                raise Killed
            replace(*paths)

        with (
            mock.patch.object(os, "replace", dying),
            mock.patch.object(sys, "path", list(sys.path)),
            contextlib.redirect_stdout(said),
            contextlib.redirect_stderr(said),
            contextlib.suppress(Killed),
        ):
            return invoke([*words, *COMMON]), said.getvalue()
        return None, ""

    def finished(self):
        return {
            file: file.read_bytes() for file in Path("out").glob("*/result.npy") if file.with_name("run.json").exists()
        }

    @rule(overwrite=st.booleans(), killed_at=st.integers(0, 12) | st.just(0))
    def watch(self, overwrite, killed_at):
        before, words = self.finished(), ["watch", "p.yaml", "in", "-o", "out", "--idle=0", "--settle=0"]
        status, said = self.command(*words, *["--overwrite"] * overwrite, killed_at=killed_at)
        assert overwrite or before.items() <= self.finished().items()
        assert status in (None, 0) or (not overwrite and "--overwrite" in said), said
        for number, level in self.expected().items() if status is not None else ():
            found = [np.load(file)[0, 0] for file in Path("out").glob(f"{number}{'' if overwrite else '*'}/result.npy")]
            assert level in found or (not overwrite and "--overwrite" in said), said

    @rule(killed_at=st.integers(0, 12) | st.just(0), resume=st.booleans())
    def run_with_the_cache(self, killed_at, resume):
        words = ["run", "p.yaml", "in", "--series", "-o", "batch", "--overwrite", "--cache=kept"]
        status, said = self.command(*words, *["--resume"] * resume, killed_at=killed_at)
        assert status in (None, 0) and "cache is not used" not in said, said
        if status == 0:
            assert np.ravel(np.load("batch/result.npy")[..., 0, 0]).tolist() == list(self.expected().values())


def test_no_history_gives_a_stale_result_or_replaces_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python itself misses an edit within one second
    monkeypatch.setattr(arrivals, "SETTLE", 0)
    monkeypatch.setattr(arrivals, "_QUICKEST", 0)
    monkeypatch.setattr(Lab, "home", tmp_path, raising=False)
    examples = int(os.environ.get("HISTORIES", 20))
    options = settings(max_examples=examples, stateful_step_count=14, deadline=None, derandomize=True, database=None)
    run_state_machine_as_test(Lab, settings=options)
