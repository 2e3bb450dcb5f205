"""Timing, tables and frames."""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from fringeflow import Pipeline

COMMAND = [sys.executable, "-m", "fringeflow"]
SPECIMENS = ("plate", "shearogram", "defect", "lobes", "crack")
FILTERS = (
    "gabor", "wff", "ced", "shape-preserving-pde", "soopde", "wa-isf", "wave-atoms", "shearlet",
    "homomorphic-pde", "qian-pde", "perona-malik", "gaussian", "lee", "bilateral", "median", "spin",
)  # fmt: skip


def run(pipeline: str | Pipeline, *arrays: Any, only: Sequence[str] = (), **arguments: Any) -> dict[str, np.ndarray]:
    result = (Pipeline.load(pipeline) if isinstance(pipeline, str) else pipeline)(*arrays, **arguments)
    computed = (result[list(only)] if only else result).compute(scheduler="synchronous")
    return {str(output): values.values for output, values in computed.items()}


def filtered(name: str | Pipeline, image: np.ndarray, **arguments: Any) -> np.ndarray:
    return run(name, image, only=["filtered"], **arguments)["filtered"]


def speckle_frame(side: int) -> np.ndarray:
    return run("simulate", field="egg-crate", height=side, width=side, only=["noisy"])["noisy"]


def best_times(*works: Callable[[], Any], repeats: int = 5) -> list[float]:
    """The least warm time of each, taken in turn so that a busy spell hits all alike."""
    times = np.empty((repeats + 1, len(works)))
    for repeat, number in np.ndindex(times.shape):
        started = time.perf_counter()
        works[number]()
        times[repeat, number] = time.perf_counter() - started
    return times[1:].min(axis=0).tolist()


def watched(*arguments: object) -> int:
    """Run a command, and return its peak resident memory."""
    process, peak = (
        psutil.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
        0,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    if process.returncode:
        raise RuntimeError(f"{arguments} failed")
    return peak


def timed_run(pipeline: str, source: Path, out: Path, *options: str) -> tuple[float, int]:
    """Seconds with two workers, without the interpreter's start; and peak memory."""
    peak = watched("run", pipeline, source, "-o", out, "--workers=2", *options)
    seconds = json.loads((out / "run.json").read_bytes())["seconds"]
    shutil.rmtree(out)
    return seconds, peak


@contextmanager
def one_core() -> Iterator[None]:
    """Some peers start their own threads. macOS cannot pin a process, and there they may get more."""
    process = psutil.Process()
    cores = process.cpu_affinity() if hasattr(process, "cpu_affinity") else None
    if cores:
        process.cpu_affinity(cores[:1])
    try:
        yield
    finally:
        if cores:
            process.cpu_affinity(cores)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
