"""Long series, unwrapping along time, and a watched folder."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.common import COMMAND, best_times, run, speckle_frame, table, timed_run
from fringeflow import Pipeline

SIDE, LENGTHS = 1024, (200, 2000)
FILTERED_CHANGE = """
inputs: [image]
nodes:
  change: {use: subtract-reference, in: image}
  clean: {use: wff, in: change}
outputs: {filtered: clean}
"""


def _long_series(folder: Path) -> list[tuple[str, str]]:
    (folder / "change.yaml").write_text(FILTERED_CHANGE)
    states = run("simulate-steps", height=SIDE, width=SIDE)
    frames, found = [states[name][0].astype(np.uint8) for name in ("before", "after")], []
    for length in (2, *LENGTHS):  # the first compiles the kernels
        pages = (frames[number > 0] for number in range(length))
        tifffile.imwrite(folder / "series.tif", pages, shape=(length, SIDE, SIDE), dtype=np.uint8, bigtiff=True)
        seconds, peak = timed_run(str(folder / "change.yaml"), folder / "series.tif", folder / "out")
        found.append((seconds / length, peak / 2**30))
    name = f"{LENGTHS[1]} frames of {SIDE}² through reference subtraction and `wff`"
    return [
        (f"{name}: peak memory", f"{found[2][1]:.2f} GiB"),
        (f"their time a frame, over that of {LENGTHS[0]} frames", f"{found[2][0] / found[1][0]:.2f}"),
    ]


def _wrong_share(parts: np.ndarray, last: np.ndarray, correlation: float) -> str:
    field = np.random.default_rng(1000).normal(size=(2, 40, *last.shape, 2)) @ [1, 1j]
    measured = (correlation * parts * field[0] + np.sqrt(1 - correlation**2 * parts) * field[1]) * field[0].conj()
    maps = np.angle(measured * np.exp(1j * np.linspace(0, 1, 40)[:, None, None] * last))
    return f"{(~(np.abs(run('series', maps)['phase'][-1] - last)[parts] < np.pi)).mean():.2%}"


def wrong_orders() -> list[tuple[str, str]]:
    y, x = np.indices((192, 256))
    apart = (np.hypot(y - 96, x - 64) < 56) | ((x > 140) & (x < 248) & (y > 12) & (y < 180))
    last = np.where(x < 130, 30 * np.exp(-(np.hypot(y - 96, x - 64) ** 2) / 900), -8 - (y / 180) ** 2 * np.pi * 36)
    name = "`series`: in the wrong order on the last of 40 maps with periods down to 5 px"
    return [
        (f"{name}; two separate parts, correlation 0.92", _wrong_share(apart, last, 0.92)),
        ("two adjoining parts that move apart, correlation 0.7", _wrong_share(x >= 0, last, 0.7)),
    ]


def _watching(folder: Path) -> tuple[str, str]:
    frame, camera, delays = speckle_frame(SIDE), folder / "camera", []
    camera.mkdir()
    command = [*COMMAND, "watch", "wff", "camera", "-o", "seen", "--idle", "3"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as watcher:
        for number in range(8):
            tifffile.imwrite(camera / f"{number}.tif", frame)
            written = time.perf_counter()
            while not any(folder.glob(f"seen/{number}*/run.json")):
                if watcher.poll() is not None:
                    raise RuntimeError("watch failed")
                time.sleep(0.01)
            delays.append(time.perf_counter() - written)
    own = best_times(lambda: Pipeline.load("wff")(frame).compute())[0]
    name = f"`watch`: from a closed file of {SIDE}² to its run.json, less the {own:.2f} s of `wff`"
    return name, f"{np.median(delays[1:]) - own:.2f} s"


def measure() -> str:
    with tempfile.TemporaryDirectory() as folder:
        return table(("", "measured"), [*_long_series(Path(folder)), *wrong_orders(), _watching(Path(folder))])
