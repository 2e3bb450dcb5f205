import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

from fringeflow import Image, Pipeline, PipelineError, node
from manual.reference import reference_pages
from tests.helpers import noise, run

INNER = """
inputs: [image]
params: {sigma: 1}
nodes:
  _first: {use: gaussian_blur, in: image, with: {sigma: $sigma}}
  _parts: {use: despike, in: _first}
  last: {use: gaussian_blur, in: _parts}
outputs: {filtered: last}
results: {rough: _first}
"""
OUTER = (
    "inputs: [image]\nnodes: {inner: {use: ./inner.yaml, in: image, with: {sigma: 2}}}\noutputs: {rough: inner.rough}"
)


@pytest.fixture(autouse=True)
def _files(cli):
    Path("inner.yaml").write_text(INNER)
    Path("outer.yaml").write_text(OUTER)
    np.save("f.npy", noise(20, 30))


@pytest.mark.parametrize("name", ["auto", "learned", "phase", "wrapped-phase", "phase-steps", "defects", "series"])
def test_the_phase_pipelines_offer_no_nested_name(name):
    facts = Pipeline.load(name).describe()
    assert all(each.isidentifier() and each[0] != "_" for each in (*facts["parameters"], *facts["nodes"]))


def test_listings_leave_private_names_out_but_plan_shows_them(cli):
    @node
    def _secret(image: Image) -> Image:
        """Hidden."""
        return image

    commands = (
        ["nodes"],
        ["pipelines"],
        ["schema"],
        ["pipelines", "auto"],
        ["pipelines", "inner.yaml"],
        ["new", "pipeline", "--from=auto"],
    )
    texts = ["".join(reference_pages().values()), *Pipeline.installed(), *(cli(*words).out for words in commands)]
    assert not [
        name for name in ("_secret", "_fit_", "_fringe-model", "_first", "_model.") if any(name in t for t in texts)
    ]
    facts = Pipeline.load("outer.yaml").describe()
    assert list(facts["parameters"]) == ["inner/last.sigma"] and set(facts["nodes"]) == {
        "inner",
        "inner/last",
        "inner/rough",
    }
    assert "inner/_first" in cli("plan", "outer.yaml", "f.npy").out


def test_private_steps_and_nodes_cannot_be_reached_from_outside(cli):
    for words in (["--set=inner._first.sigma=1"], ["--set=inner/_parts.tolerance=1"], ["--save=inner/_parts/limits"]):
        assert "private" in cli("run", "outer.yaml", "f.npy", "-o", "out", *words, status=2).err
    for text in (OUTER.replace("inner.rough", "inner/_first"), INNER.replace("despike", "_predict_fringes")):
        Path("p.yaml").write_text(text)
        assert "private" in cli("check", "p.yaml", status=2).err
    with pytest.raises(PipelineError, match="private"):
        Pipeline.load("auto").output(part="_model.part")


def test_a_result_is_computed_only_on_request(cli):
    expected = run("gaussian", noise(20, 30), sigma=2, **{"despike.tolerance": None})["filtered"]
    assert list(run("inner.yaml", noise(20, 30))) == ["filtered"]
    cli("run", "inner.yaml", "f.npy", "-o", "out", "--save=rough", "--set=sigma=2")
    for found in (tifffile.imread("out/rough.tiff"), run("outer.yaml", noise(20, 30))["rough"]):
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("pipeline", "more"), [("inner.yaml", ["--save=rough", "--set=last.sigma=3"]), ("outer.yaml", [])]
)
def test_a_record_names_the_pipeline_and_does_not_depend_on_its_inside(cli, pipeline, more):
    cli("run", pipeline, "f.npy", "-o", "out", *more)
    record = json.loads(Path("out/run.json").read_bytes())
    assert record["format_version"] == 2 and list(record["pipelines"]) == [str(Path("inner.yaml").resolve())]
    assert "_first" not in json.dumps(record["graph"]) and "_first" in json.dumps(record["inside"])
    Path("inner.yaml").write_text(INNER.replace("_first", "_renamed").replace("{sigma: 1}", "{sigma: 5}"))
    assert "another version of" in cli("run", "out/run.json", "-o", "edited").err
    Path("inner.yaml").unlink()
    assert "is gone" in cli("run", "out/run.json", "-o", "gone").err
    for name in record["runs"][0]["outputs"]:
        assert len({Path(folder, name).read_bytes() for folder in ("out", "edited", "gone")}) == 1


def test_nothing_that_is_stored_of_a_built_in_pipeline_holds_its_private_parts(cli):
    np.save("f.npy", image := noise(40, 50))
    cli("run", "learned", "f.npy", "-o", "out", "--only=skeleton", "--save=part", "--set=lines=bright")
    record = json.loads(Path("out/run.json").read_bytes())
    assert record["graph"]["use"] == "fringeflow:learned" and record["graph"]["with"]["lines"] == "bright"
    Path("out/run.json").write_text(json.dumps(record | {"inside": None}))
    assert "note" not in cli("run", "out/run.json", "-o", "again").err
    assert json.loads(Path("again/run.json").read_bytes())["runs"][0]["outputs"] == ["skeleton.tiff", "part.tiff"]
    pipeline = Pipeline.load("learned").set(lines="bright")
    pipeline.output(wide=pipeline.add("wide", "gaussian_blur", "part")).save("saved.yaml")
    cli("new", "pipeline", "copy.yaml", "--from=learned")
    assert " _" not in Path("saved.yaml").read_text() + Path("copy.yaml").read_text()
    for name, values in run(pipeline, image).items():
        np.testing.assert_array_equal(run("saved.yaml", image)[name], values)
    np.testing.assert_array_equal(
        run("copy.yaml", image, lines="bright")["skeleton"], tifffile.imread("out/skeleton.tiff")
    )
