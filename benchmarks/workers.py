"""Two workers against one."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import psutil

from benchmarks.common import COMMAND, run, speckle_frame, table
from fringeflow import Pipeline

PIPELINES = ("gabor", "homomorphic-pde", "shape-preserving-pde", "wa-isf", "soopde", "wff")


def stolen() -> float:
    """Seconds for which a virtual machine's cores had work but were given to another."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def speedups(work: Callable[[int], Any], least: int, seconds: float) -> np.ndarray:
    """For each pair of runs: one worker's time over two's; and the cores that the two kept busy, and were denied.

    A shared core's speed changes within minutes, so only neighbouring runs are compared.
    """
    pairs: list[tuple[float, ...]] = []
    end = time.perf_counter() + seconds
    while len(pairs) < least or time.perf_counter() < end:
        start = time.perf_counter()
        work(1)
        middle, used, lost = time.perf_counter(), time.process_time(), stolen()
        work(2)
        two = time.perf_counter() - middle
        pairs.append(((middle - start) / two, (time.process_time() - used) / two, (stolen() - lost) / two))
    return np.array(pairs).T


def compare(name: str, image: np.ndarray) -> tuple[str, ...]:
    run(name, image[:400, :400])
    result = Pipeline.load(name)(image)
    warm, busy, denied = speedups(lambda count: result.compute(num_workers=count), 3, 45)
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/frame.npy", image)
        command = [*COMMAND, "run", name, "frame.npy", "-o", "out", "--overwrite", "--workers"]
        call = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
        whole = speedups(lambda count: call([*command, str(count)]), 1, 20)[0]
    return (
        f"`{name}`, {image.shape[1]}×{image.shape[0]}",
        f"{np.median(warm):.2f}x ({warm.min():.2f} to {warm.max():.2f})",
        f"{np.median(busy):.2f}",
        f"{np.median(denied):.2f}",
        f"{np.median(whole):.2f}x",
    )


def measure() -> str:
    large = speckle_frame(4096)
    rows = [compare(name, large) for name in PIPELINES]
    header = ("two workers against one", "warm", "cores busy", "cores taken by the host", "whole command")
    return table(header, rows)
