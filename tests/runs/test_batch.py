import csv
import errno
import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.helpers import noise, run


def record(folder="out"):
    return json.loads(Path(folder, "run.json").read_text("utf-8"))


def files(folder="out"):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def test_one_input_gives_float_tiffs_and_a_record(cli, frame, frame_file):
    cli("run", "wa-isf", frame_file, "-o", "out", "--set", "window=9", "--set", "atoms.shifts=2", "--save", "atoms")
    assert files() == ["atoms.tiff", "filtered.tiff", "run.json"]
    np.testing.assert_array_equal(
        tifffile.imread("out/filtered.tiff"), run("wa-isf", frame["noisy"], window=9, shifts=2)["filtered"]
    )
    assert record()["graph"]["nodes"]["spin"]["with"] == {"window": 9, "iterations": 3}
    assert record()["runs"][0]["inputs"]["image"][0]["sha256"] == hashlib.sha256(frame_file.read_bytes()).hexdigest()
    assert record()["runs"][0]["timings"]["nodes"]["spin"] > 0


def test_a_run_repeats_exactly_from_its_record_unless_the_input_changed(cli, frame_file):
    cli(
        "run",
        "gabor",
        frame_file,
        "-o",
        "out",
        "--set",
        "along=1",
        "--crop",
        "5:90,:",
        "--format",
        "npy",
        "--only",
        "filtered",
    )
    cli("run", "out/run.json", "-o", "again")
    assert files("again") == ["filtered.npy", "run.json"]
    assert Path("again/filtered.npy").read_bytes() == Path("out/filtered.npy").read_bytes()
    np.save(frame_file, noise(99, 99))
    assert "has changed since that run" in cli("run", "out/run.json", "-o", "third", status=2).err


def test_a_batch_survives_a_bad_file_and_equal_stems(cli, tmp_path):
    (tmp_path / "in put").mkdir()
    for number, name in enumerate(["f10.png", "f2.png", "f2.bmp", "=1+1.png"]):
        Image.fromarray(np.full((8, 8), number, np.uint8)).save(tmp_path / "in put" / name)
    (tmp_path / "in put" / "f3.png").write_bytes(b"\x89PNG")
    (tmp_path / "p.yaml").write_text(
        "inputs: [image]\nnodes: {s: {use: image_statistics, in: image}}\noutputs: {mean: s.mean, copy: image}"
    )
    result = cli("run", "p.yaml", "in put/*", "-o", "out", status=2)
    assert "4 of 5" in result.out and "f3.png" in result.err
    assert tifffile.imread("out/f2_bmp/copy.tiff")[0, 0] == 2
    with open("out/scores.csv", encoding="utf-8-sig") as table:
        rows = [(row["file"], row["mean"]) for row in csv.DictReader(table)]
    assert rows == [("'=1+1.png", "3.0"), ("f2.bmp", "2.0"), ("f2.png", "1.0"), ("f10.png", "0.0")]
    assert "error" in record()["runs"][-1]


@pytest.mark.parametrize(
    ("format", "names"), [("npy", ["filtered.npy"]), ("png", [f"filtered-000{n}.png" for n in range(3)])]
)
def test_a_stack_gives_a_stack(cli, format, names):
    np.save("stack.npy", noise(3, 20, 30))
    cli("run", "gaussian", "stack.npy", "-o", "out", "--format", format, "--tile", 16)
    assert files() == [*names, "run.json"]
    assert "exists" in cli("run", "gaussian", "stack.npy", "-o", "out", "--format", format, status=2).err


@pytest.mark.parametrize("format", ["npy", "zarr"])
def test_earlier_results_need_overwrite_and_inputs_are_never_overwritten(cli, frame_file, format):
    command = ["run", "gaussian", frame_file, "-o", "out", "--format", format]
    cli(*command)
    assert "--overwrite" in cli(*command, "--set", "sigma=3", status=2).err
    assert "--overwrite" in cli(*command, "--set", "sigma=3", "--resume", status=2).err
    cli(*command, "--set", "sigma=3", "--overwrite")
    assert record()["parameters"] == {"sigma": 3}
    command[2] = f"out/../out/filtered.{format}"
    assert "would overwrite the input" in cli(*command, "--overwrite", status=2).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gabor", "missing.tif"], "missing.tif: no such file"),
        (["gabr", "frame.npy"], "Did you mean 'gabor'?"),
        (["gabor"], "needs a file for the input 'image'"),
        (["soopde", "frame.npy", "--set", "time_step=0.6"], "stability limit"),
        (["spin", "frame.npy", "--set", "window=19"], "less than or equal to 17"),
        (["spin", "frame.npy", "--set", "windw=9"], "Did you mean 'window'?"),
        (["spin", "frame.npy", "--set", "window"], "NAME=VALUE"),
        (["spin", "frame.npy", "--format", "jpg"], "unknown format"),
        (["spin", "frame.npy", "--save", "spn"], "Did you mean 'spin'?"),
        (["spin", "frame.npy", "--plugin", "none.py"], "cannot read the plugin"),
        (["spin", "frame.npy", "--mask", "none.png"], "none.png"),
        (["match-levels", "--input", "image=frame.npy", "--input", "reference=other.npy"], "different shapes"),
    ],
)
def test_bad_input_gives_status_2_one_message_and_no_files(cli, frame_file, arguments, message):
    np.save("other.npy", noise(9, 9))
    error = cli("run", *arguments, "-o", "out", status=2).err
    assert message in error
    assert len(error.splitlines()) == 1
    assert not Path("out").exists()


def test_a_full_disk_leaves_earlier_results_whole(cli, frame_file, monkeypatch):
    cli("run", "gaussian", frame_file, "-o", "out")
    before = {name: Path("out", name).read_bytes() for name in files()}

    def half_written(path, *_):
        path.write_bytes(b"II*")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("fringeflow.io.formats.tiff.write", half_written)
    assert "No space left" in cli("run", "median", frame_file, "-o", "out", "--overwrite", status=1).err
    assert {name: Path("out", name).read_bytes() for name in files()} == before


def test_the_output_folder_may_have_the_pipelines_name(cli, frame_file):
    for _ in range(2):
        cli("run", "median", frame_file, "-o", "median", "--overwrite")
    assert files("median") == ["filtered.tiff", "run.json"]


def test_two_runs_cannot_share_a_folder(cli, frame_file):
    from fringeflow.runs.folder import OutputFolder

    with OutputFolder(Path("out"), [], False).working():
        assert "another run" in cli("run", "gaussian", frame_file, "-o", "out", status=2).err


PLUGIN = """
import os, pathlib, time
from fringeflow import Image, node

@node
def logged(image: Image, *, gain: float = 2) -> Image:
    with open("calls", "a") as file:
        file.write("x")
    if "STOP" in os.environ and len(pathlib.Path("calls").read_text()) == 7:
        os.kill(os.getpid(), int(os.environ["STOP"]))
        time.sleep(1)
    return gain * image
"""
COMMAND = [
    "run",
    "p.yaml",
    "a.npy",
    "b.npy",
    "-o",
    "out",
    "--format=npy",
    "--tile=10",
    "--workers=1",
    "--plugin=plugin.py",
]


def stopped_half_way(signal_number):
    """Two frames of four tiles, stopped in the seventh."""
    Path("plugin.py").write_text(PLUGIN)
    Path("p.yaml").write_text("inputs: [image]\nnodes: {n: {use: logged, in: image}}\noutputs: {result: n}")
    for seed, name in enumerate("ab"):
        np.save(name, noise(20, 20, seed=seed))
    # A background job inherits an ignored SIGINT. The child undoes that itself, since preexec_fn can deadlock.
    start = "from signal import *; signal(SIGINT, default_int_handler); import fringeflow.__main__"
    stopped = subprocess.run(
        [sys.executable, "-c", start, *COMMAND],
        env=os.environ | {"STOP": str(signal_number)},
        capture_output=True,
        text=True,
    )
    assert stopped.returncode and "Traceback" not in stopped.stderr
    assert [name for name in files() if not name.startswith(".")] == ["a/result.npy"]
    Path("calls").write_text("")


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@posix_only
@pytest.mark.parametrize(("signal_number", "redone"), [(9, 2), (2, 1)])
def test_resume_redoes_only_unfinished_tiles_and_frames(cli, signal_number, redone):
    stopped_half_way(signal_number)
    cli(*COMMAND, "--resume")
    assert len(Path("calls").read_text()) == redone
    assert sorted(os.listdir("out")) == ["a", "b", "run.json"]
    np.testing.assert_array_equal(np.load("out/b/result.npy"), 2 * np.load("b.npy"))
    cli(*COMMAND, "--resume")
    assert len(Path("calls").read_text()) == redone
    assert len(record()["runs"]) == 2


@posix_only
@pytest.mark.parametrize("change", ["input", "parameter", "node"])
def test_resume_never_serves_stale_work(cli, change):
    stopped_half_way(9)
    if change == "input":
        for name in "ab":
            np.save(name, 1.5 * np.load(f"{name}.npy"))
    if change == "node":
        Path("plugin.py").write_text(PLUGIN.replace("gain * image", "(gain + 1) * image"))
    cli(*COMMAND, "--resume", *(["--set", "n.gain=3"] if change == "parameter" else []))
    for seed, name in enumerate("ab"):
        np.testing.assert_allclose(np.load(f"out/{name}/result.npy"), 3 * noise(20, 20, seed=seed), rtol=1e-6)
