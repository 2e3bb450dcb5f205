import ast
import errno
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.array as da
import numpy as np
import pytest

from fringeflow import Image, InputError, Pipeline, node, open_image
from fringeflow.engine.cache import Cache
from fringeflow.engine.scratch import StoredTile
from tests.helpers import noise, run

PLUGIN = """
import time
from pathlib import Path
import numpy as np
from scipy import ndimage
from fringeflow import DataFile, Image, node, note

def ran(name):
    with open("calls.txt", "a") as file:
        print(name, file=file)

@node(halo=lambda radius: radius)
def widest(image: Image, *, radius: int = 1, name: str = "", pause: float = 0) -> Image:
    from helper import OFFSET
    ran(name)
    time.sleep(pause)
    note(f"{name} was here")
    return ndimage.maximum_filter(image, 2 * radius + 1) + OFFSET

@node(halo=0)
def weighted(image: Image, *, weights: DataFile) -> Image:
    ran("weighted")
    return image * float(Path(weights).read_text())
"""
CHAIN = """
inputs: [image]
nodes:
  a: {use: widest, in: image, with: {name: a}}
  b: {use: weighted, in: a, with: {weights: gain.txt}}
  c: {use: widest, in: b, with: {name: c}}
outputs: {filtered: c}
"""
COMMAND = ["run", "chain.yaml", "in.npy", "--plugin", "mine.py", "--format", "npy", "--overwrite"]


@pytest.fixture
def chain(cli):
    """Runs the chain with a cache and without, checks that the bits agree, and gives the nodes that the first ran."""
    for name, text in {"mine.py": PLUGIN, "helper.py": "OFFSET = 1", "chain.yaml": CHAIN, "gain.txt": "2"}.items():
        Path(name).write_text(text)
    np.save("in.npy", noise(60, 70))

    def both(*options, cache=()):
        sys.modules.pop("helper", None)
        Path("calls.txt").write_text("")
        cli(*COMMAND, *options, "-o", "out", "--cache", "cache", *cache)
        calls = Path("calls.txt").read_text().split()
        cli(*COMMAND, *options, "-o", "fresh")
        assert Path("out/filtered.npy").read_bytes() == Path("fresh/filtered.npy").read_bytes()
        return " ".join(sorted(set(calls)))

    before = list(sys.path)
    yield both
    sys.path[:] = before


def entries():
    return sorted(Path("cache").rglob("*.npy"), key=os.path.getmtime)


def in_a_process(*options):
    return subprocess.Popen([sys.executable, "-m", "fringeflow", *COMMAND, "--cache", "cache", *options])


def test_after_an_edit_only_what_lies_downstream_runs(chain):
    assert chain() == "a c weighted"
    assert chain() == chain("--workers", 1) == ""
    assert chain("--set", "c.radius=30") == "c"
    Path("gain.txt").write_text("3")
    assert chain() == "c weighted"
    Path("chain.yaml").write_text(CHAIN.replace("  a:", "  first:").replace("in: a", "in: first"))
    assert chain() == ""
    assert json.loads(Path("out/run.json").read_text())["runs"][0]["notes"] == ["a was here", "c was here"]


@pytest.mark.parametrize("change", ["pixels", "crop", "mask", "source", "helper"])
def test_whatever_can_change_a_result_changes_its_key(chain, change):
    np.save("mask.npy", np.ones((60, 70), np.uint8))
    options = ["--mask", "mask.npy", "--crop", "0:50,:"]
    chain(*options)
    times = os.stat("in.npy")
    if change == "pixels":
        np.save("in.npy", noise(60, 70, seed=1))
        os.utime("in.npy", ns=(times.st_atime_ns, times.st_mtime_ns))
    options[-1] = "5:55,:" if change == "crop" else options[-1]
    np.save("mask.npy", np.tri(60, 70, dtype=np.uint8) if change == "mask" else np.ones((60, 70), np.uint8))
    if change in ("source", "helper"):
        Path("mine.py").write_text(PLUGIN.replace("maximum", "minimum")) if change == "source" else None
        Path("helper.py").write_text("OFFSET = 20") if change == "helper" else None
    assert chain(*options) == "a c weighted"


@pytest.mark.parametrize("damage", ["bit", "cut", "empty", "swap"])
def test_a_damaged_entry_is_computed_again_and_mended(chain, damage):
    chain()
    first, _, last = entries()
    data = bytearray(last.read_bytes())
    data[5000] ^= 1
    last.write_bytes({"bit": data, "cut": data[:4000], "empty": b"", "swap": first.read_bytes()}[damage])
    assert chain() == "c"
    assert chain() == ""


def test_the_least_recently_used_entries_go_first_and_no_other_file(chain):
    Path("cache/tiles").mkdir(parents=True)
    Path("cache/tiles/thesis.txt").write_bytes(bytes(200_000))
    room_for_five = ("--cache-size", "95kB")
    for radius in (1, 2, 3, 1, 4, 5):
        chain("--set", f"c.radius={radius}", cache=room_for_five)
        assert sum(map(os.path.getsize, entries())) <= 95_000
    assert chain("--set", "c.radius=1", cache=room_for_five) == ""
    assert chain("--set", "c.radius=2", cache=room_for_five) == "c"
    assert Path("cache/tiles/thesis.txt").exists()
    assert chain("--tile", 20, cache=("--cache-size", "3kB")) == "a c weighted"  # less than the run itself needs


def test_a_cache_on_another_disk_holds_copies(chain, monkeypatch):
    def refuse(*paths):
        raise OSError(errno.EXDEV, "cross-device link")

    monkeypatch.setattr(os, "link", refuse)
    assert (chain(), chain()) == ("a c weighted", "")


def test_it_survives_a_kill_and_two_runs_that_evict_each_other(chain):
    slow = ["--tile", "10", "--set", "c.pause=0.02"]
    killed = in_a_process(*slow, "-o", "killed", "--workers", "1")
    while len(list(Path("cache").rglob("*.npy"))) < 30 and killed.poll() is None:
        time.sleep(0.01)
    killed.kill()
    killed.wait()
    assert len(entries()) >= 30
    pair = [in_a_process(*slow, "-o", name, "--cache-size", "20kB") for name in ("one", "two")]
    assert [each.wait() for each in pair] == [0, 0]
    chain(*slow)
    assert len({Path(name, "filtered.npy").read_bytes() for name in ("one", "two", "fresh")}) == 1


def test_compare_and_sweep_share_the_cache_of_run(chain, cli):
    chain()
    Path("calls.txt").write_text("")
    common = ["--plugin", "mine.py", "--cache", "cache"]
    cli("compare", "in.npy", "chain.yaml", *common)
    cli("sweep", "chain.yaml", "in.npy", "--vary", "c.radius=1,2", "-o", "sweep", *common)
    # The probed frame is new to the cache. Of the second setting, only the last node is.
    assert Path("calls.txt").read_text().split() == ["a", "weighted", "c", "c", "c"]
    assert "cached" in Path("compare.html").read_text("utf-8")


@pytest.mark.parametrize("wrap", [np.array, lambda array: da.from_array(array, 25), lambda _: open_image("in.npy")])
def test_in_python_a_window_computes_only_its_own_tiles_once(chain, wrap):
    chain()

    def calls(window, **settings):
        Path("calls.txt").write_text("")
        result = Pipeline.load("chain.yaml")(wrap(np.load("in.npy")), tile=20, cache="other", **settings)["filtered"]
        assert Path("calls.txt").read_text() == ""
        values = result[window].values
        assert settings or np.array_equal(values, np.load("fresh/filtered.npy")[window])
        return Path("calls.txt").read_text().split()

    assert calls(np.s_[:20, :20]).count("a") == 4
    assert calls(np.s_[:20, :20]) == []
    assert calls(np.s_[:, :]).count("a") == 12 - 4
    assert calls(np.s_[:, :], **{"c.radius": 2}) == ["c"] * 12


def test_an_input_that_changes_before_it_is_read_cannot_spoil_the_cache(cli):
    image, blur = noise(30, 30), Pipeline.load("gaussian")
    np.save("in.npy", image)
    from_array, from_file = blur(image, cache="cache"), blur(open_image("in.npy"), cache="cache")
    image[:] = 0
    np.save("in.npy", noise(30, 30, seed=1))
    np.testing.assert_array_equal(from_array["filtered"], blur(noise(30, 30))["filtered"])
    with pytest.raises(InputError, match="has changed since it was opened"):
        from_file.compute()
    masked = np.ma.masked_greater(noise(30, 30), 1)
    np.testing.assert_array_equal(blur(masked, cache="cache")["filtered"], blur(masked)["filtered"])


def test_a_node_from_a_notebook_is_known_by_the_values_that_it_uses(cli):
    def scaled_by(settings):
        @node(halo=0)
        def scaled(image: Image) -> Image:
            return image * settings["gain"]

        pipeline = Pipeline()
        return pipeline.output(filtered=pipeline.add("only", scaled, "image"))

    assert [run(scaled_by({"gain": n}), np.ones((2, 2)), cache="cache")["filtered"][0, 0] for n in (2, 3)] == [2, 3]


@pytest.mark.parametrize("name", ["gabor", "wa-isf", "shape-preserving-pde", "phase", "defects", "series"])
def test_built_in_pipelines_give_the_bits_of_a_fresh_run(name, frame, tmp_path):
    image = frame["noisy"] if name not in ("defects", "series") else np.angle(np.exp(1j * frame["phase"]))
    image = np.array([np.angle(np.exp(0.1j * n * frame["phase"])) for n in range(3)]) if name == "series" else image
    fresh = run(name, image, tile=100)
    for _ in range(2):
        for output, values in run(name, image, tile=100, cache=tmp_path).items():
            np.testing.assert_array_equal(values.tolist(), fresh[output].tolist())


def test_faults_are_named(cli, frame_file):
    assert Cache.open("cache", "1.5 GiB").limit == 3 * 2**29
    command = ["run", "gaussian", frame_file, "-o", "out"]
    assert "such as 500MB" in cli(*command, "--cache", "cache", "--cache-size", "lots", status=2).err
    assert "without a cache" in cli(*command, "--cache-size", "1GB", status=2).err
    assert "cannot keep a cache" in cli(*command, "--cache", frame_file, status=2).err


def test_no_two_threads_parse_the_headers_of_tiles_at_once(tmp_path, monkeypatch):
    np.save(tmp_path / "tile.npy", np.ones((4, 4)))
    parse, inside, company = ast.literal_eval, [], []

    def slowly(text):
        inside.append(text)
        time.sleep(0.02)
        company.append(len(inside))
        return parse(inside.pop())

    monkeypatch.setattr(ast, "literal_eval", slowly)
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(StoredTile(tmp_path / "tile.npy").__getitem__, [(0, 0)] * 4)) == 4
    assert company == [1] * 4
