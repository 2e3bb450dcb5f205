"""Nodes that look across frames."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from PIL import Image as Picture
from scipy import ndimage

from fringeflow import Image, InputError, Pipeline, Region, Scalar, node
from fringeflow.engine import execute
from fringeflow.engine.planner import make_plan
from fringeflow.engine.tasks import TaskGraph
from fringeflow.nodes.recordings import frames
from fringeflow.testing import check_node
from tests.helpers import assert_close, noise, one_node, run

SERIES = noise(9, 20, 23)
SERIES[3, 4, 5] = SERIES[:, 0, 0] = np.nan
WINDOWS = [SERIES[max(n - 2, 0) : n + 3] for n in range(9)]


@pytest.mark.filterwarnings("ignore:.*(empty slice|All-NaN)")
@pytest.mark.parametrize("wrap", [np.asarray, lambda series: da.from_array(series, (4, 9, 30))])
@pytest.mark.parametrize(
    ("use", "params", "expected"),
    [
        ("mean_over_frames", {}, lambda: np.nanmean(SERIES, 0)),
        ("median_over_frames", {}, lambda: np.nanmedian(SERIES, 0)),
        ("moving_mean", {}, lambda: [np.nanmean(each, 0) for each in WINDOWS]),
        ("moving_median", {}, lambda: [np.nanmedian(each, 0) for each in WINDOWS]),
        ("subtract-reference", {"reference": -2}, lambda: np.abs(SERIES - SERIES[7])),
        ("subtract-previous", {"lag": 2}, lambda: np.abs(SERIES - SERIES[[0, 0, 0, 1, 2, 3, 4, 5, 6]])),
    ],
)
def test_each_kind_is_what_numpy_gives(use, params, expected, wrap):
    assert_close(run(one_node(use, **params), wrap(SERIES), tile=11)["filtered"], expected())


def mixed_graph():
    @node(running="before", halo=1)
    def spreading(image: Image, before: Image | None = None) -> Image:
        return image if before is None else image + ndimage.uniform_filter(before, 3) / 2

    @node(frames=(1, 0))
    def rise(mean: Scalar) -> Scalar:
        return mean[-1] - mean[0]

    pipeline = Pipeline()
    pipeline.add("smooth", "gaussian_blur", pipeline.add("moving", "moving_mean", "image", radius=1), sigma=1)
    pipeline.add("usual", "gaussian_blur", pipeline.add("median", "median_over_frames", "smooth"), sigma=1)
    pipeline.add("state", spreading, pipeline.add("odd", "subtract_frames", {"before": "usual", "after": "smooth"}))
    pipeline.add("level", "image_statistics", "state")
    return pipeline.output(state="state", usual="usual", rise=pipeline.add("rise", rise, "level.mean")), spreading


@pytest.mark.parametrize(("group", "tile"), [(2, 8), (4, 30), (99, 13)])
def test_how_frames_and_tiles_are_grouped_never_changes_a_result(cli, monkeypatch, group, tile):
    monkeypatch.setattr(execute, "FRAMES_AT_ONCE", group)
    (pipeline, spreading), series = mixed_graph(), noise(9, 20, 23)
    pipeline.save("p.yaml")
    np.save("f.npy", series)
    cli("run", "p.yaml", "f.npy", "-o", "out", "--tile", tile, "--workers=1")
    smooth = ndimage.gaussian_filter(frames.moving_mean(series, radius=1), (0, 1, 1), truncate=3)
    usual = ndimage.gaussian_filter(np.median(smooth, 0), 1, truncate=3)
    state = spreading(np.abs(smooth - usual))
    assert_close(tifffile.imread("out/usual.tiff"), usual)
    assert_close(tifffile.imread("out/state.tiff"), state)
    rises = json.loads(Path("out/run.json").read_bytes())["runs"][0]["scalars"]["rise"]
    assert_close(rises, np.diff(state.mean((1, 2)), prepend=state[0].mean()))


class Seen:
    """Not in a closure, whose values count as the node's source."""

    calls, kept = [], []


def test_a_series_discards_what_it_has_used_and_resumes(cli, monkeypatch):
    monkeypatch.setattr(execute, "FRAMES_AT_ONCE", 4)

    @node(running="before")
    def failing_sum(image: Image, before: Image | None = None, *, region: Region) -> Image:
        Seen.calls.append(region.frame)
        Seen.kept.append(len(list(Path("out").rglob("*.npy"))) - region.frame)
        assert Seen.calls.count(30) != 1
        return image if before is None else before + image

    pipeline = Pipeline()
    pipeline.add("sum", failing_sum, pipeline.add("blur", "gaussian_blur", "image", sigma=0.01))
    pipeline.output(out=pipeline.add("copy", "earlier_frame", "sum")).save("p.yaml")
    np.save("f.npy", series := noise(40, 30, 30))
    cli("run", "p.yaml", "f.npy", "-o", "out", "--workers=1", status=1)
    cli("run", "p.yaml", "f.npy", "-o", "out", "--workers=1", "--resume")
    assert max(Seen.kept) < 14 and Seen.calls == [*range(31), *range(30, 40)]
    assert_close(tifffile.imread("out/out.tiff")[1:], series.cumsum(0)[:-1])


def test_a_window_fuses_with_what_follows_and_memory_does_not_grow_with_the_series():
    graph = mixed_graph()[0]._resolve()
    short, long = (make_plan(graph, {"image": (count, 1024, 1024)}) for count in (200, 2000))
    assert [step.name for step in short.stages[0].steps] == ["moving", "smooth"]
    for_pixels = [plan.peak_memory(2) - plan.graph_memory(2) for plan in (short, long)]
    assert for_pixels[1] < 1.05 * for_pixels[0] < 2**30
    assert long.graph_memory(2) > 9 * short.graph_memory(2)  # its median reads every frame at once


def test_the_tasks_of_later_frames_are_not_made_at_the_start(cli, monkeypatch):
    made, making = [], TaskGraph.making
    monkeypatch.setattr(TaskGraph, "making", lambda self, key: made.append(key) or making(self, key))

    @node(running="before")
    def stopping(image: Image, before: Image | None = None) -> Image:
        raise InputError("far enough")

    one_node(stopping).save("p.yaml")
    np.lib.format.open_memmap("f.npy", "w+", "u1", (150_000, 2, 5))
    assert "far enough" in cli("run", "p.yaml", "f.npy", "--frame-axis=0", "-o", "out", "--workers=1", status=2).err
    assert len(made) == 2 * execute.FRAMES_AT_ONCE


def test_check_node_finds_a_memory_of_earlier_frames():
    seen = {}

    @node(frames=1)
    def remembering(image: Image, *, region: Region) -> Image:
        earlier, seen["last"] = seen.get("last", 0) if region.frame else 0, region.frame
        return image[0] + earlier

    with pytest.raises(AssertionError, match="how they are grouped"):
        check_node(remembering)
    for function in (frames.moving_median, frames.mean_over_frames, frames.pick_frame, frames.earlier_frame):
        check_node(function)


def test_a_frame_that_is_not_there_and_two_axes_of_frames_are_refused():
    with pytest.raises(InputError, match="no frame 9 among 9"):
        run("subtract-reference", SERIES, reference=9)
    with pytest.raises(InputError, match="one axis of frames"):
        run("temporal-mean", noise(2, 3, 9, 9))


def test_numbered_files_are_one_series(cli):
    Path("in").mkdir()
    for number in (1, 2, 3, 10):
        Picture.fromarray(np.full((8, 9), number, np.uint8)).save(f"in/f{number}.png")
    assert "jump from f3.png to f10.png" in cli("run", "temporal-mean", "in", "-o", "mean", "--frames=1:").err
    cli("run", "mean/run.json", "-o", "again")
    assert (tifffile.imread("again/mean.tiff") == 5).all()
    cli("run", "median", "in", "-o", "each", "--series", "--frames=::2")
    assert tifffile.imread("each/filtered.tiff")[:, 0, 0].tolist() == [1, 3]
