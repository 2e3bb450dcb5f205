"""From a changed control to a repainted screen, and how the window answers on a large image. It needs a display."""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import tifffile
from fringeflow_napari.panel import Panel
from fringeflow_napari.window import open_window
from qtpy.QtCore import QEventLoop, QTimer

from benchmarks.common import best_times, run, speckle_frame, table
from fringeflow import Pipeline

LARGE = 16384


def _until_shown(panel: Panel, action: Callable[[], Any]) -> tuple[float, float]:
    """Seconds until the canvas is painted with the result, and the longest for which the interface did not answer."""
    loop, ticks = QEventLoop(), [time.perf_counter()]

    def tick() -> None:
        ticks.append(time.perf_counter())
        if not panel.session.is_busy:
            loop.quit()

    action()
    timer = QTimer(interval=5, timeout=tick)
    timer.start()
    loop.exec()
    timer.stop()
    panel.viewer.window._qt_viewer.canvas.native.repaint()
    if panel.faults.text():
        raise RuntimeError(panel.faults.text())
    return time.perf_counter() - ticks[0], np.diff(ticks).max()


def _opened(path: Path) -> tuple[Panel, float]:
    started = time.perf_counter()
    panel = open_window("wa-isf", [str(path)])
    panel.viewer.window.resize(1500, 950)
    _until_shown(panel, lambda: None)
    return panel, time.perf_counter() - started


def _edits(path: Path, image: np.ndarray) -> list[tuple[str, str]]:
    panel, rows = _opened(path)[0], []
    atoms = run(Pipeline.load("wa-isf").output(atoms="atoms"), image, only=["atoms"])["atoms"]
    for name, values, node, source, fixed in (
        ("window", (5, 9, 11), "spin_filter", atoms, {"iterations": 3}),
        ("threshold", (1.6, 2.3, 2.6), "wa-isf", image, {}),
    ):
        found = []
        for value in values:
            shown = _until_shown(panel, partial(panel.controls.changed.emit, name, value))[0]
            alone = Pipeline()
            alone.output(out=alone.add("changed", node, "image", **fixed, **{name: value}))
            (own,) = best_times(alone(source)["out"].compute, repeats=2)
            found.append((shown, own))
        panel.session.reset()
        _until_shown(panel, lambda: None)
        shown, own = np.median(found, axis=0)
        rows.append((f"`{name}` changed, 1024²", f"{shown:.2f} s; the nodes alone take {own:.2f} s"))
    panel.session.close()
    panel.viewer.close()
    return rows


def _large(path: Path) -> list[tuple[str, str]]:
    panel, opening = _opened(path)
    camera = panel.viewer.scene.camera
    steps = {
        "first zoom, with the whole frame's noise level": partial(camera.update, {"center": (4600, 4600), "zoom": 1}),
        "a pan to new tiles": partial(camera.update, {"center": (9700, 12800)}),
        "`window` changed": partial(panel.controls.changed.emit, "window", 9),
    }
    times = {name: _until_shown(panel, action) for name, action in steps.items()}
    rows = [(f"{LARGE}²: opening", f"{opening:.1f} s")]
    rows += [(name, f"{whole:.1f} s; the longest freeze is {gap:.2f} s") for name, (whole, gap) in times.items()]
    rows.append(("memory then", f"{psutil.Process().memory_info().rss / 2**30:.1f} GiB"))
    panel.session.close()
    panel.viewer.close()
    return rows


def measure() -> str:
    image = speckle_frame(1024)
    with tempfile.TemporaryDirectory() as name:
        folder, tiles = Path(name), (image.astype(np.uint8) for _ in range((LARGE // 1024) ** 2))
        tifffile.imwrite(folder / "frame.tif", image)
        tifffile.imwrite(folder / "large.tif", tiles, shape=(LARGE, LARGE), dtype=np.uint8, tile=(1024, 1024))
        rows = [*_edits(folder / "frame.tif", image), *_large(folder / "large.tif")]
    return table((f"`wa-isf` in the viewer, {os.cpu_count()} cores", "until it is on screen"), rows)
