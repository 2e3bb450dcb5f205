"""A result comes from its inputs, files and code as they were at the call, or is refused."""

import importlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import zarr

from fringeflow import DataFile, Image, InputError, Pipeline, node, open_image
from fringeflow.engine import snapshots
from tests.helpers import noise, one_node, run

ONES = np.ones((4, 5), np.float32)
NODES = """
{top}
from fringeflow import Image, node
@node
def amplify(image: Image) -> Image:
    {body}
"""


@pytest.fixture
def plugin(cli, monkeypatch, tmp_path):
    """Imports a module of nodes, whose helper `lab` lies in another folder."""
    Path("shared").mkdir()
    Path("shared/lab.py").write_text("GAIN = 2\ndef gain():\n    return GAIN")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for folder in (tmp_path, tmp_path / "shared"):
        monkeypatch.syspath_prepend(folder)

    def restart():
        for name in ("lab", "my_nodes"):
            sys.modules.pop(name, None)

    def imported(top="import lab", body="return image * lab.gain()"):
        restart()
        Path("my_nodes.py").write_text(NODES.format(top=top, body=body))
        importlib.invalidate_caches()
        return importlib.import_module("my_nodes")

    yield imported
    restart()


def edit_helper(gain):
    time.sleep(0.02)  # a file's time is that of the clock's last tick
    Path("shared/lab.py").write_text(f"GAIN = {gain}\ndef gain():\n    return GAIN")


def cached_gain():
    return run(one_node("amplify"), ONES, cache="kept")["filtered"][0, 0]


def entries():
    return len(list(Path("kept").rglob("*.npy")))


def test_a_helper_anywhere_on_the_path_counts(plugin):
    for gain in (2, 30):
        edit_helper(gain)
        plugin()
        assert cached_gain() == gain
    assert entries() == 2


@pytest.mark.parametrize("reloaded", ["my_nodes", "lab"])
def test_nothing_is_kept_while_a_loaded_module_is_older_than_a_file(plugin, caplog, reloaded):
    plugin("from lab import GAIN", "return image * GAIN")
    edit_helper(30)
    importlib.reload(sys.modules[reloaded])
    assert cached_gain() == 2 and entries() == 0 and "lab.py has changed since it was imported" in caplog.text
    for name in ("lab", "my_nodes"):
        importlib.reload(sys.modules[name])
    assert cached_gain() == 30 and entries() == 1


def test_a_global_that_is_set_from_outside_counts(plugin):
    nodes = plugin()
    assert cached_gain() == 2
    nodes.lab.GAIN = 5
    assert cached_gain() == 5


def test_a_helper_that_is_edited_before_its_late_import_spoils_nothing(plugin):
    plugin("", "import lab; return image * lab.GAIN")
    pipeline = one_node("amplify")
    lazy = pipeline.output(filtered=pipeline.add("after", "gaussian_blur", "only"))(ONES, cache="kept")
    edit_helper(30)
    assert lazy["filtered"].values[0, 0] == pytest.approx(30) and entries() == 0


def test_an_import_by_a_computed_name_is_not_cached(plugin, caplog):
    plugin("import importlib", "return image * importlib.import_module('l' + 'ab'.lower()).GAIN")
    assert cached_gain() == 2 and entries() == 0 and "computed name" in caplog.text


@pytest.mark.parametrize(("annotation", "value"), [(DataFile | None, "g.txt"), (list[DataFile], ["g.txt"])])
def test_a_data_file_counts_wherever_it_stands_in_an_annotation(cli, annotation, value):
    @node
    def weighted(image: Image, *, table: annotation) -> Image:
        return image * float(Path(np.ravel(table)[0]).read_text())

    for gain in (2, 3):
        Path("g.txt").write_text(str(gain))
        assert run(one_node(weighted, table=value), ONES, cache="kept")["filtered"][0, 0] == gain
    for cache in (None, "other"):
        lazy = one_node(weighted, table=value)(ONES, cache=cache)
        Path("g.txt").write_text(f"{len(str(cache))}0")
        with pytest.raises(InputError, match="g.txt has changed"):
            lazy.compute()


def test_the_cache_is_not_listed_for_each_input(cli, monkeypatch):
    for number in range(8):
        np.save(f"f{number}.npy", noise(9, 9, seed=number))
    listed, listing = [], os.scandir
    monkeypatch.setattr(os, "scandir", lambda path: listed.append(str(path)) or listing(path))
    cli("run", "gaussian", "f*.npy", "-o", "out", "--cache", "kept", "--workers=1")
    assert sum(path.endswith("tiles") for path in listed) == 2


def test_a_reused_buffer_gives_each_of_its_frames():
    buffer, results = np.zeros((9, 9), np.float32), []
    for level in (1, 2, 3):
        buffer[:] = level
        results += [Pipeline.load("gaussian")(each) for each in (buffer, np.broadcast_to(buffer[0], (9, 9)))]
    assert [round(float(result["filtered"].mean())) for result in results] == [1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize("kind", ["array", "mapped", "file", "zarr", "dask"])
def test_what_is_not_copied_refuses_once_it_has_changed(cli, monkeypatch, kind):
    monkeypatch.setattr(snapshots, "LARGEST_COPY", 0)
    np.save("f.npy", array := noise(2, 300, 40))
    (store := zarr.create_array("f.zarr", shape=array.shape, dtype="f4", chunks=(1, 99, 40)))[:] = array
    source = {
        "array": lambda: array,
        "mapped": lambda: np.load("f.npy", "r")[1:],
        "file": lambda: open_image("f.npy") * 2,
        "zarr": lambda: open_image("f.zarr"),
        "dask": lambda: da.from_zarr("f.zarr"),
    }[kind]()
    first, second = (one_node("gaussian_blur")(source, cache=f"kept{n}" if kind == "dask" else None) for n in (0, 1))
    np.testing.assert_array_equal(first["filtered"], run(one_node("gaussian_blur"), np.array(source))["filtered"])
    time.sleep(0.02)
    array[1, 299, 3] = store[1, 299, 3] = 7
    np.save("f.npy", array)
    with pytest.raises(InputError, match="has changed"):
        second.compute()


def test_a_repeated_record_says_when_the_code_differs(cli, frame_file):
    cli("run", "median", frame_file, "-o", "out")
    assert "note" not in cli("run", "out/run.json", "-o", "same", "--only=filtered").err
    record = json.loads(Path("out/run.json").read_bytes())
    record["code_sha256"], record["versions"]["scipy"] = "0" * 64, "0.9"
    Path("out/run.json").write_text(json.dumps(record))
    assert "other code or weights (scipy 0.9)" in cli("run", "out/run.json", "-o", "other").err


@pytest.mark.parametrize(("given", "seen"), [({}, "1"), ({"ORT_DISABLE_TELEMETRY": "0"}, "0")])
def test_telemetry_is_off_before_onnx_runtime_starts_and_a_broken_one_is_named(cli, frame_file, given, seen):
    Path("onnxruntime.py").write_text("import os\nraise ImportError('DLL; ' + os.environ['ORT_DISABLE_TELEMETRY'])")
    env = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"} | given
    script = (
        "from fringeflow.numerics.networks import foreign, runtime; foreign._load(runtime.WEIGHTS / 'wrapped.onnx')"
    )
    said = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True).stderr
    assert f"ONNX Runtime cannot be loaded (DLL; {seen})" in said and "must be an ONNX model" not in said


def test_a_plugin_keeps_its_modules_name_when_it_is_moved(cli, monkeypatch):
    from fringeflow.graph.plugins import load_plugin_file

    monkeypatch.setattr(sys, "path", list(sys.path))
    for folder in ("here", "there"):
        Path(folder).mkdir()
        Path(folder, "moved.py").write_text(NODES.format(top="", body="return image"))
    here, there = (load_plugin_file(Path(folder, "moved.py")) for folder in ("here", "there"))
    assert here.__name__ == there.__name__ and here.__file__ != there.__file__
