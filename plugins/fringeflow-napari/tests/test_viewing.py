import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import tifffile
import zarr

from fringeflow import Image, Pipeline, Region, node

started, go_on = [], threading.Event()


@node(halo=0)
def times(image: Image, *, factor: int = 2, region: Region) -> Image:
    started.append((factor, *region.origin, threading.current_thread() is threading.main_thread()))
    assert go_on.wait(60)
    return image * factor


def large_image(side):
    image = zarr.create_array("large.zarr", shape=(side, side), chunks=(1024, 1024), dtype="uint8", fill_value=1)
    image[3000:3200, 4200:4400] = np.tile(np.arange(200), (200, 1))
    pipeline = Pipeline(params={"factor": 2})
    pipeline.output(filtered=pipeline.add("times", times, "image", factor="$factor")).save("times.yaml")
    started.clear()


def test_only_the_tiles_in_view_are_computed_and_not_on_the_interfaces_thread(window, frames):
    large_image(16384)
    go_on.set()
    panel = window("times.yaml", "large.zarr")
    assert "Zoom in" in panel.status.text() and not started
    camera = panel.viewer.scene.camera
    camera.center, camera.zoom = (3100, 4340), 2
    panel.settle()
    assert sorted(started) == [(2, 2048, 4096, False), (2, 3072, 4096, False)]
    for name, value in (("filtered", 200), ("image, detail", 100)):
        assert panel.viewer.layers[name].get_value((3100, 4300), world=True) == value
    camera.center = (3600, 4500)
    panel.settle()
    assert len(started) == 2 and panel.viewer.layers["filtered"].data.shape == (1024, 1024)


def test_stale_work_is_dropped_and_never_shown(window, frames, qtbot):
    large_image(5120)
    go_on.clear()
    panel, shown = window("times.yaml", "large.zarr", wait=False), []
    panel.session.computing.found.connect(shown.append)
    qtbot.waitUntil(lambda: bool(started), timeout=60_000)
    for factor in (3, 4):
        panel.controls.widgets["factor"].setValue(factor)
    go_on.set()
    panel.settle()
    factors = [factor for factor, *_ in started]
    assert factors.count(2) < 25 and factors.count(3) == 0 and factors.count(4) == 25
    assert {each.pictures[0].pixels[0, 0] for each in shown} == {4}


def test_a_series_has_a_slider_and_nodes_see_its_other_frames(window, frames):
    panel = window("subtract-reference", "my frames")
    assert panel.viewer.dims.nsteps[0] == 3 and panel.viewer.dims.current_step[0] == 0
    panel.viewer.dims.set_current_step(0, 2)
    panel.settle()
    name = panel.session.shown[0]
    np.testing.assert_array_equal(panel.viewer.layers["image"].data[2], frames[2])
    np.testing.assert_array_equal(panel.viewer.layers[name].data, Pipeline.load("subtract-reference")(frames)[name][2])


def test_a_dropped_file_becomes_the_input(window, frames, qtbot):
    np.savetxt("matrix.csv", frames[1], delimiter=";")
    panel = window("gaussian", "my frames")
    panel.viewer.open("matrix.csv", plugin="fringeflow-napari")
    qtbot.waitUntil(lambda: "matrix" not in panel.viewer.layers)
    panel.settle()
    np.testing.assert_array_equal(
        panel.viewer.layers["filtered"].data, Pipeline.load("gaussian")(frames[1])["filtered"]
    )


def test_a_file_that_cannot_be_read_is_named(window, frames):
    Path("broken.tif").write_bytes(b"II*\0nothing")
    panel = window("gaussian", "my frames/0.tif")
    panel.session.open({"image": ("broken.tif",)})
    panel.settle()
    assert "broken.tif" in panel.faults.text() and not panel.viewer.layers


def test_the_command_opens_the_window_and_ends_with_it(frames):
    tifffile.imwrite("one.tif", frames[0])
    script = """
import napari, sys
from qtpy.QtCore import QTimer
from fringeflow.cli import invoke

def run(real=napari.run):
    viewer = napari.current_viewer()
    def close_when_shown():
        if "filtered" in viewer.layers:
            print(viewer.layers["filtered"].data.shape, viewer.layers["filtered"].translate)
            timer.stop()
            viewer.close()
    timer = QTimer(interval=50, timeout=close_when_shown)
    timer.start()
    real()

napari.run = run
sys.exit(invoke(["view", "one.tif", "--crop", "10:60,20:", "--set", "window=5"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=180)
    assert (done.returncode, done.stdout.strip()) == (0, "(50, 140) [10. 20.]"), done.stderr
    assert "Error" not in done.stderr and "invalid range" not in done.stderr


def test_the_window_imports_in_a_fresh_interpreter():
    done = subprocess.run([sys.executable, "-c", "import fringeflow_napari.window"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
