"""Names from inside the pipelines of earlier releases."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fringeflow import Pipeline, PipelineError
from tests.helpers import run


@pytest.fixture
def small(frame, cli):
    np.save("small.npy", frame["noisy"][:48, :64])
    return frame["noisy"][:48, :64]


def notes(caplog):
    found = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    caplog.clear()
    return found


def test_only_an_old_name_loads_them(small):
    script = (
        "import sys; from fringeflow.cli import invoke\n"
        "for words in ('nodes', 'pipelines', 'schema', 'plan auto small.npy --save part', 'check defects'):\n"
        "    assert not invoke(words.split())\n"
        "assert 'fringeflow.compat' not in sys.modules\n"
        "assert not invoke('check auto --set smooth.sigma=1'.split()) and 'fringeflow.compat' in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert not done.returncode, done.stderr


def test_a_renamed_setting_or_result_is_todays_and_gives_one_note(small, caplog):
    new = run(Pipeline.load("auto").output(found="part"), small, lines="bright")
    assert notes(caplog) == []
    old = Pipeline.load("auto").output(found="model.part")
    assert ["ask for `part`" in text for text in notes(caplog)] == [True]
    for _ in range(2):
        for name, values in run(old, small, **{"lines.fringes": "bright"}).items():
            np.testing.assert_array_equal(values, new[name])
    assert ["set `lines`" in text for text in notes(caplog)] == [True]


def test_any_other_runs_the_released_steps_with_todays_parameters_too(small, cli):
    said = cli("run", "auto", "small.npy", "-o", "old", "--set=lines=bright", "--save=model/pilot", "--save=part").err
    assert said.count("earlier release") == 1
    cli("run", "old/run.json", "-o", "again")
    cli("run", "auto", "small.npy", "-o", "new", "--set=lines=bright", "--save=part")
    for name in ("skeleton", "part"):
        assert len({Path(folder, f"{name}.tiff").read_bytes() for folder in ("old", "again", "new")}) == 1
    assert Path("again/model.pilot.tiff").read_bytes() == Path("old/model.pilot.tiff").read_bytes()


def test_a_users_file_reaches_inside_as_before_and_is_saved_by_name(small, cli):
    Path("p.yaml").write_text(
        "inputs: [image]\nnodes:\n  a: {use: learned, in: image, with: {smooth.sigma: 3}}\n"
        "  s: {use: see_fringes, in: image}\noutputs: {error: a/see.error, same: s.error, lines: a.skeleton}"
    )
    assert cli("run", "p.yaml", "small.npy", "-o", "out", "--format=npy").err.count("earlier release") == 1
    np.testing.assert_array_equal(np.load("out/error.npy"), np.load("out/same.npy"))
    assert not np.array_equal(np.load("out/lines.npy"), run("learned", small)["skeleton"])
    assert json.loads(Path("out/run.json").read_bytes())["graph"]["outputs"]["error"] == "a/see.error"
    Pipeline.load("learned").output(error="see.error").set(**{"smooth.sigma": 3}).save("saved.yaml")
    saved = run("saved.yaml", small)
    np.testing.assert_array_equal(
        [saved["error"], saved["skeleton"]], [np.load("out/error.npy"), np.load("out/lines.npy")]
    )


@pytest.mark.parametrize("name", ["model.pilot.threshold", "model/pilot/small.sigma"])
def test_a_setting_with_no_effect_says_so_wherever_it_is_given(small, cli, caplog, name):
    Path("p.yaml").write_text(
        f"inputs: [image]\nnodes: {{a: {{use: auto, in: image, with: {{{name}: 3}}}}}}\noutputs: {{f: a}}"
    )
    assert "no effect" in cli("check", "p.yaml").err and "no effect" in cli("check", "auto", f"--set={name}=3").err
    assert cli("sweep", "auto", "small.npy", f"--vary={name}=3,4", "-o", "out").err.count("no effect") == 1
    notes(caplog)
    Pipeline.load("auto")(small, **{name: 3})
    assert ["no effect" in text for text in notes(caplog)] == [True]
    with pytest.raises(PipelineError, match="it should be"):
        Pipeline.load("auto").set(**{name: "high"})


def test_a_name_that_never_was_is_still_an_error(cli):
    assert "unknown" in cli("check", "auto", "--set=model.nonsense=1", status=2).err
    assert "Did you mean 'lines'" in cli("check", "auto", "--set=line=dark", status=2).err


def test_a_node_or_output_may_have_a_name_that_became_a_result(frame):
    pipeline = Pipeline.load("learned")
    pipeline.add("part", "gaussian_blur", "see.part", sigma=3)
    result = pipeline.output(part="part", fringes="see.fringes")(frame["noisy"]).compute()
    assert 0.5 < result["part"].mean() <= 1 and result["fringes"].min() < -0.5
