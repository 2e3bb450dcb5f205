import gc
import json
import os
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile

from fringeflow import Image, node
from fringeflow.engine.growing import frames_needed
from fringeflow.runs import arrivals
from tests.helpers import BUILT_IN, noise, one_node, run, wrap

COMMAND = ["watch", "p.yaml", "in", "-o", "out", "--idle=0.15"]


@pytest.fixture(autouse=True)
def _a_pipeline_and_a_folder(cli):
    Path("p.yaml").write_text("inputs: [image]\noutputs: {copy: image}")
    Path("in").mkdir()


def done(result):
    return [line[6:] for line in result.out.splitlines() if line.startswith("done: ")]


def test_after_a_restart_no_file_is_skipped_or_repeated(cli):
    for number in (10, 2, 3):
        np.save(f"in/f{number}.npy", np.full((4, 5), number))
    assert done(cli(*COMMAND)) == ["f2.npy", "f3.npy", "f10.npy"]
    Path("out/f3/run.json").unlink()  # as if it had been stopped just before the end
    np.save("in/f10.npy", np.full((4, 5), 7))
    tifffile.imwrite("in/f2.tif", np.ones((4, 5), np.uint8))
    assert done(cli(*COMMAND)) == ["f2.tif", "f3.npy", "f10.npy"]
    names = ("f2", "f2_tif", "f10", next(Path("out").glob("f10_*")).name)
    assert [tifffile.imread(f"out/{name}/copy.tiff")[0, 0] for name in names] == [2, 1, 10, 7]
    assert done(cli(*COMMAND)) == []
    assert "other settings" in cli(*COMMAND, "--format=npy", status=2).err


@pytest.mark.skipif(sys.platform == "darwin", reason="it cannot tell that a file is open")
def test_a_file_is_not_read_while_it_is_open_even_if_it_looks_whole(cli):
    def camera():
        with open("in/a.txt", "w") as file:
            for _ in range(3):
                print("1 2 3\n4 5 6", file=file, flush=True)
                time.sleep(0.25)

    thread = threading.Thread(target=camera)
    thread.start()
    assert done(cli(*COMMAND[:-1], "--idle=1")) == ["a.txt"]
    thread.join()
    assert tifffile.imread("out/a/copy.tiff").shape == (6, 3)


def test_a_bad_file_is_named_once_and_stops_nothing(cli, monkeypatch):
    monkeypatch.setattr("fringeflow.runs.arrivals.SETTLE", 0.15)
    Path("in/a.png").write_bytes(b"\x89PNG")
    Path("in/b.npy.tmp").write_bytes(b"")
    np.save("in/c.npy", np.ones((4, 5)))
    result = cli(*COMMAND, status=2)
    assert done(result) == ["c.npy"] and result.err.count("failed: a.png") == 1 and os.listdir("out") == ["c"]


def camera(frames, first=0):
    for number, frame in enumerate(frames, first):
        np.save(f"in/{number}.npy", frame)


def results(name, count):
    return np.array([tifffile.imread(f"out/{number}/{name}.tiff") for number in range(count)])


def test_watch_and_batches_know_each_others_results_and_replace_none(cli):
    camera(frames := noise(2, 8, 9))
    batch = ["run", "p.yaml", "in", "-o", "out", "--resume"]
    cli(*batch)
    assert done(cli(*COMMAND)) == []
    other = ["watch", "median", *COMMAND[2:]]
    assert cli(*other, status=2).err.count("other settings") == 2
    np.testing.assert_array_equal(results("copy", 2), frames)
    Path("p.yaml").write_text("inputs: [image]\nnodes: {n: {use: gaussian_blur, in: image}}\noutputs: {copy: n}")
    assert len(done(cli(*COMMAND, "--overwrite"))) == 2
    Path("p.yaml").write_text("inputs: [image]\noutputs: {copy: image}")
    assert "--overwrite" in cli(*batch, status=2).err  # its own record no longer tells what lies there
    cli(*batch, "--overwrite")
    assert not Path("out/0/run.json").exists()
    np.testing.assert_array_equal(results("copy", 2), frames)


def test_results_without_a_record_are_not_replaced(cli, monkeypatch):
    monkeypatch.setattr(arrivals, "SETTLE", 0)
    camera(noise(1, 8, 9))
    Path("out/0").mkdir(parents=True)
    Path("out/0/copy.tiff").write_text("mine")
    assert "--overwrite" in cli(*COMMAND, status=2).err and Path("out/0/copy.tiff").read_text() == "mine"


def test_another_reference_frame_is_another_job(cli):
    camera([np.full((4, 5), 9)])
    Path("p.yaml").write_text(
        "inputs: [a, b]\nnodes: {n: {use: subtract_frames, in: {before: a, after: b}}}\noutputs: {change: n}"
    )
    for level, more, status, expected in [(1, [], 0, 8), (2, [], 2, 8), (2, ["--overwrite"], 0, 7)]:
        np.save("reference.npy", np.full((4, 5), level))
        cli(*COMMAND, "--input", "a=reference.npy", *more, status=status)
        assert (results("change", 1) == expected).all()


@pytest.mark.parametrize(
    ("pipeline", "output", "settings"),
    [
        ("subtract-reference", "fringes", {"reference": 1}),
        ("subtract-previous", "fringes", {}),
        ("series", "phase", {}),
    ],
)
def test_files_are_the_frames_of_one_series_also_after_a_restart(cli, pipeline, output, settings):
    frames = wrap(np.arange(5)[:, None, None] * np.linspace(0, 2, 40) + 0.1 * noise(5, 36, 40))
    command = ["watch", pipeline, *COMMAND[2:], *(f"--set={key}={value}" for key, value in settings.items())]
    camera(frames[:3])
    assert len(done(cli(*command))) == 3
    camera(frames[3:], 3)
    assert done(cli(*command)) == ["3.npy", "4.npy"]
    np.testing.assert_allclose(results(output, 5), run(pipeline, frames, **settings)[output], atol=1e-5)
    cli("run", "out/4/run.json", "-o", "again")
    np.testing.assert_array_equal(tifffile.imread(f"again/{output}.tiff"), results(output, 5)[4])


def test_a_frame_waits_for_those_that_it_looks_ahead_to(cli):
    camera(frames := noise(4, 8, 9))
    one_node("moving_mean", radius=1).save("p.yaml")
    assert "'3.npy'" in cli(*COMMAND).err and not Path("out/3").exists()
    np.testing.assert_allclose(
        results("filtered", 3), [frames[max(n - 1, 0) : n + 2].mean(0) for n in range(3)], atol=1e-6
    )
    assert frames_needed(BUILT_IN["subtract-previous"], 7) == 8


@pytest.mark.parametrize(("picked", "calls"), [(0, 7), (-1, 21)])
def test_a_running_result_is_carried_over_unless_the_new_frame_changes_it(cli, picked, calls):
    @node(running="before")
    def summed(image: Image, before: Image | None = None) -> Image:
        with open("calls", "a") as file:
            file.write("x")
        return image if before is None else before + image

    camera(frames := noise(6, 8, 9))
    Path("p.yaml").write_text(
        f"inputs: [image]\nnodes:\n  one: {{use: pick_frame, in: image, with: {{number: {picked}}}}}\n"
        "  change: {use: subtract_frames, in: {before: one, after: image}}\n"
        "  sum: {use: summed, in: change}\noutputs: {sum: sum}"
    )
    cli(*COMMAND)
    expected = [np.abs(frames[: n + 1] - frames[: n + 1][picked]).sum(0) for n in range(6)]
    np.testing.assert_allclose(results("sum", 6), expected, atol=1e-5)
    assert len(Path("calls").read_text()) == calls


def test_a_locked_file_and_a_lost_share_are_waited_for(cli, monkeypatch):
    monkeypatch.setattr("fringeflow.runs.watch._RETRY", 0.05)
    camera(frames := noise(2, 8, 9))
    opening, scanning, refusals = Path.open, os.scandir, {"0.npy": 6, "in": 2}

    def refusing(action):
        def at_first(path, *arguments, **options):
            if not isinstance(path, int) and refusals.get(Path(path).name):
                refusals[Path(path).name] -= 1
                raise PermissionError(13, "Permission denied", str(path))
            return action(path, *arguments, **options)

        return at_first

    monkeypatch.setattr(Path, "open", refusing(opening))
    monkeypatch.setattr(os, "scandir", refusing(scanning))
    result = cli(*COMMAND[:-1], "--idle=0.7", "--settle=0")
    assert done(result) == ["1.npy", "0.npy"] and result.err.count("tried again") == result.err.count("Waiting") == 1
    np.testing.assert_array_equal(results("copy", 2), frames)


@pytest.mark.parametrize(("winerror", "closed"), [(32, False), (5, None), (None, True)])
def test_windows_tells_of_a_held_file_only_when_it_is_renamed(monkeypatch, winerror, closed):
    def rename(*paths):
        if winerror:
            raise type("Error", (PermissionError,), {"winerror": winerror})(13, "denied")

    monkeypatch.setattr(os, "rename", rename)
    assert arrivals._is_closed_on_windows(Path("p.yaml")) is closed


def test_an_idle_watcher_seldom_lists_its_folder(monkeypatch):
    camera(noise(300, 2, 2))
    folder, listings, listing = arrivals.CameraFolder(Path("in"), 0, ()), [], os.scandir
    monkeypatch.setattr(os, "scandir", lambda path: listings.append(path) or listing(path))
    assert len(folder.look(())) == 300 and not folder.look(()) and len(listings) == 1
    time.sleep(0.02)
    camera(noise(1, 2, 2), 300)
    assert folder.look(()) == {"300.npy"}


def test_a_video_is_closed_after_its_run(cli):
    from tests.io.formats.test_video import BYTES, record

    record("in/v.avi", BYTES, "ffv1", "gray")
    gc.disable()
    try:
        cli("watch", "subtract-previous", *COMMAND[2:])
        assert not [file for file in psutil.Process().open_files() if file.path.endswith("v.avi")]
    finally:
        gc.enable()
    assert json.loads(Path("out/v/run.json").read_bytes())["runs"][0]["shape"] == list(BYTES.shape)
