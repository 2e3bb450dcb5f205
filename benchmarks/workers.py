"""Whole commands with two workers against one."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import COMMAND, run, speckle_frame, table

PIPELINES = {"auto": 2048, "gabor": 3072, "homomorphic-pde": 4096, "shape-preserving-pde": 4096, "wa-isf": 4096}
PAIRS = 5


def stolen() -> float:
    """Seconds for which a virtual machine's cores had work but were given to another."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def _timed(command: list[str], folder: str) -> tuple[float, ...]:
    """Seconds in all, and without Python's start; and the cores that it kept busy, and was denied."""
    started, used, lost = time.perf_counter(), sum(os.times()[2:4]), stolen()
    subprocess.run(command, check=True, capture_output=True, cwd=folder)
    seconds, inside = time.perf_counter() - started, json.loads(Path(folder, "out", "run.json").read_bytes())["seconds"]
    return seconds, inside, (sum(os.times()[2:4]) - used) / seconds, (stolen() - lost) / seconds


def compare(name: str, side: int) -> tuple[str, ...]:
    """A shared core's speed changes within minutes, so only neighbouring runs are compared."""
    image = speckle_frame(side)
    run(name, image[:400, :400])
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/frame.npy", image)
        command = [*COMMAND, "run", name, "frame.npy", "-o", "out", "--overwrite", "--workers"]
        one, two = np.transpose([[_timed([*command, n], folder) for n in "12"] for _ in range(PAIRS)], (1, 2, 0))
    whole, inside = one[:2] / two[:2]
    return (
        f"`{name}`, {side}²",
        f"{np.median(whole):.2f}x ({whole.min():.2f} to {whole.max():.2f})",
        f"{np.median(inside):.2f}x",
        *(f"{np.median(each):.2f}" for each in two[2:]),
    )


def measure() -> str:
    header = (
        "two workers against one",
        "whole command",
        "without Python's start",
        "cores busy",
        "cores taken by the host",
    )
    return table(header, [compare(*each) for each in PIPELINES.items()])
