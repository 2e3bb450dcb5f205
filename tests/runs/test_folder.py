"""The output folder: earlier results, files that are held open, names and formats."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.io
import xarray as xr

from fringeflow import open_image
from fringeflow.engine import scratch
from tests.helpers import noise, run
from tests.runs.test_batch import files

SCORED = "inputs: [image]\nnodes: {s: {use: image_statistics, in: image}}\noutputs: {file: s.mean, copy: image}"


@pytest.fixture
def two_frames(cli):
    Path("p.yaml").write_text(SCORED)
    for seed, name in enumerate("ab"):
        np.save(name, noise(20, 30, seed=seed))


def rows(path="out/scores.csv", **dialect):
    return list(csv.reader(Path(path).read_text("utf-8-sig").splitlines(), **dialect))


def test_overwrite_removes_what_the_earlier_record_lists_and_nothing_else(cli, two_frames):
    cli("run", "p.yaml", "a.npy", "b.npy", "-o", "out", "--format", "zarr")
    for name in ("out/mine.tiff", "out/a/notes.txt", "outside.txt"):
        Path(name).write_text("mine")
    record = json.loads(Path("out/run.json").read_bytes())
    record["runs"][0]["outputs"] += ["../outside.txt", str(Path("outside.txt").absolute()), "a", ""]
    del record["other_outputs"]  # as released versions wrote it
    Path("out/run.json").write_text(json.dumps(record))
    before = files()
    cli("run", "median", "missing.npy", "-o", "out", "--overwrite", status=2)
    assert files() == before
    cli("run", "median", "a.npy", "-o", "out", "--overwrite")
    assert files() == ["a/notes.txt", "filtered.tiff", "mine.tiff", "run.json"]
    assert Path("outside.txt").exists() and not Path("out/b").exists()


def test_an_earlier_result_that_is_now_an_input_stays(cli, two_frames):
    cli("run", "median", "a.npy", "-o", "out")
    cli("run", "p.yaml", "out/filtered.tiff", "-o", "out", "--overwrite")
    assert "filtered.tiff" in files()


def test_the_earlier_result_of_an_input_that_now_fails_is_gone(cli, two_frames):
    for extra in ([], ["--resume"]):
        np.save("b.npy", noise(20, 30))
        cli("run", "median", "a.npy", "b.npy", "-o", "out", "--overwrite")
        Path("b.npy").write_bytes(b"")
        cli("run", "median", "a.npy", "b.npy", "-o", "out", "--overwrite", *extra, status=2)
        assert [name for name in files() if not name.startswith(".")] == ["a/filtered.tiff", "run.json"]


@pytest.mark.parametrize("name", ["scores.csv", "copy.tiff"])
def test_a_result_that_is_held_open_is_named_and_nothing_is_lost(cli, two_frames, monkeypatch, name):
    command = ["run", "p.yaml", "a.npy", "b.npy", "-o", "out", "--overwrite"]
    cli(*command)

    def refusing(action):
        def as_on_windows(*paths, **options):
            if Path(paths[-1]).name == name and ".fringeflow-work" not in str(paths[-1]) and os.path.exists(paths[-1]):
                raise PermissionError(13, "Access is denied")
            return action(*paths, **options)

        return as_on_windows

    with monkeypatch.context() as windows:
        for action in ("replace", "unlink"):
            windows.setattr(os, action, refusing(getattr(os, action)))
        result = cli(*command, status=2)
    assert f"{name} is open in another program" in result.err and "2 of 2" in result.out
    assert any(each.endswith(name.replace(".", ".new.")) for each in files()) and "run.json" in files()
    cli(*command)
    assert files() == ["a/copy.tiff", "b/copy.tiff", "run.json", "scores.csv"]


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot make these names")
def test_names_stay_text_and_can_be_copied_to_windows(cli, two_frames):
    for old, new in (("a", "a;=1+1;b"), ("b", "aux")):
        Path(f"{old}.npy").rename(f"{new}.npy")
    cli("run", "p.yaml", "*.npy", "-o", "out")
    assert "_aux/copy.tiff" in files() and rows()[0] == ["file", "folder", "file (score)"]
    assert not any(cell.startswith("=") for row in rows(delimiter=";") for cell in row)


def test_saved_nodes_get_names_that_windows_accepts(cli, two_frames):
    nodes = "".join(f"  {name}: {{use: gaussian_blur, in: image}}\n" for name in ("con", "Filtered", "x"))
    Path("p.yaml").write_text(f"inputs: [image]\nnodes:\n{nodes}outputs: {{filtered: image}}")
    cli("run", "p.yaml", "a.npy", "-o", "out", "--save=con", "--save=Filtered", "--save=x")
    assert files() == ["filtered.tiff", "node-Filtered.tiff", "node-con.tiff", "node-x.tiff", "run.json"]


def test_scratch_paths_are_short(cli, two_frames, monkeypatch):
    lengths, store = [], scratch.Scratch._path
    monkeypatch.setattr(
        scratch.Scratch, "_path", lambda *given: lengths.append(len(str(store(*given)))) or store(*given)
    )
    cli("run", "wa-isf", "a.npy", "-o", "out", "--tile", 16)
    assert 0 < max(lengths) - len(str(Path("out").absolute())) <= 64


def test_a_tilde_is_the_home_folder_unless_a_file_has_that_name(cli, two_frames, monkeypatch):
    Path("home").mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(Path("home").absolute()))
    Path("a.npy").rename("~a.npy")
    Path("b.npy").rename("home/b.npy")
    cli("run", "match-levels", "~a.npy", "--input", "reference=~/b.npy", "--out=~/out")
    assert Path("home/out/run.json").exists() and not Path("~").exists()


def test_a_document_sent_to_a_file_is_utf_8_under_any_code_page(tmp_path):
    (tmp_path / "p.yaml").write_text("inputs: [\u00b5\u03c6]\noutputs: {w: \u00b5\u03c6}", "utf-8")
    command = [sys.executable, "-m", "fringeflow", "graph", tmp_path / "p.yaml", "--format=svg"]
    drawn = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "\u00b5\u03c6" in "".join(ElementTree.fromstring(drawn).itertext())


def test_a_setting_that_reaches_no_output_is_noted(cli, two_frames):
    assert "no effect" in cli("run", "gabor", "a.npy", "-o", "out", "--only=frequency", "--set", "gabor.along=2").err


def test_netcdf_holds_every_result_with_coordinates_and_units(cli):
    Path("p.yaml").write_text(
        "inputs: [image]\nnodes:\n  s: {use: image_statistics, in: image}\n"
        "  w: {use: phase_to_displacement, in: image}\n"
        "  lines: {use: centre-lines, in: image}\noutputs: {mean: s.mean, w: w, frame: lines}"
    )
    np.save("f.npy", noise(2, 20, 30))
    cli("run", "p.yaml", "f.npy", "-o", "out", "--format=netcdf", "--crop=4:,:", "--pixel-size=0.5mm", "--tile=16")
    assert files() == ["results.nc", "run.json", "scores.csv"]
    with xr.open_dataset("out/results.nc") as found:
        assert found["w"].units == "um" and found["y"].units == "mm" and found["y"][0] == 2
        for name, values in run("p.yaml", noise(2, 20, 30)[:, 4:]).items():
            assert found[name].dtype == values.dtype
            np.testing.assert_array_equal(found[name], values)


@pytest.mark.parametrize("largest", [10**6, 10])
def test_a_mat_file_has_its_frames_last_in_either_version(cli, two_frames, monkeypatch, largest):
    monkeypatch.setattr("fringeflow.io.formats.matlab._LARGEST_IN_MEMORY", largest)
    np.save("f.npy", noise(2, 20, 30))
    cli("run", "p.yaml", "f.npy", "-o", "out", "--format=mat")
    np.testing.assert_array_equal(open_image("out/copy.mat"), noise(2, 20, 30))
    assert scipy.io.matlab.matfile_version("out/copy.mat")[0] == (1 if largest > 10 else 2)
    if largest > 10:
        assert scipy.io.loadmat("out/copy.mat")["copy"].shape == (20, 30, 2)
