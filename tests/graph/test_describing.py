import json
from pathlib import Path

import numpy as np
import pytest

from fringeflow import Pipeline, PipelineError


def test_settings_become_the_defaults_of_calls_and_of_the_saved_file(frame, tmp_path):
    settings = {"window": np.int64(9), "atoms.shifts": 1}
    tuned = Pipeline.load("wa-isf").set(**settings)
    with pytest.raises(PipelineError, match="odd"):
        tuned.set(window=8, iterations=1)
    tuned.save(tmp_path / "tuned.yaml")
    expected = Pipeline.load("wa-isf")(frame["noisy"], **settings)["filtered"].values
    for pipeline in (tuned, Pipeline.load(tmp_path / "tuned.yaml")):
        np.testing.assert_array_equal(pipeline(frame["noisy"])["filtered"], expected)
    assert Pipeline.load("wa-isf").describe()["parameters"]["window"]["value"] == 7


def test_a_description_names_files_parameters_and_results(cli):
    Path("inner.yaml").write_text("inputs: [image]\nnodes: {p: {use: phase, in: image}}\noutputs: {phase: p.phase}")
    Path("outer.yaml").write_text(
        "inputs: [image]\nparams: {w: 9}\nnodes:\n  spin: {use: spin_filter, in: image, with: {window: $w}}\n"
        "  inner: {use: ./inner.yaml, in: spin}\noutputs: {result: inner}"
    )
    facts = json.loads(json.dumps(Pipeline.load("outer.yaml").describe()))
    assert [Path(file).name for file in facts["files"][:3]] == ["outer.yaml", "inner.yaml", "phase.yaml"]
    assert facts["parameters"]["w"] == facts["parameters"]["spin.window"]
    assert facts["parameters"]["w"]["value"] == 9 and facts["parameters"]["w"]["schema"]["minimum"] == 5
    assert facts["outputs"] == {"result": {"type": "phase", "units": "rad", "colours": "viridis"}}
    assert facts["nodes"]["inner/p.confidence"]["colours"] == "magma"
    Pipeline.load("outer.yaml").output(**{f"n{number}": name for number, name in enumerate(facts["nodes"])})
    assert {"auto", "contour-spin"} <= set(Pipeline.installed())


def test_without_the_plugin_view_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert "pip install" in cli("view", "wa-isf", status=2).err
