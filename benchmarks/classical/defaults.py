"""The papers' methods at their defaults, against the best settings of a sweep on each frame."""

import csv
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import filtered, run, table
from fringeflow.cli import invoke
from fringeflow.nodes.scores import fringe_snr

GRIDS = {
    "gabor": ("along=0.75,1.125,1.75", "across=1,1.5", "guide_threshold=2.4,2.7,3"),
    "homomorphic-pde": ("time_step=0.05,0.08,0.12,0.17,0.24", "q=0.5,0.8,0.95"),
    "shape-preserving-pde": ("fidelity=0.02,0.05,0.1", "iterations=80,150,300", "threshold=2.3,2.7"),
    "wa-isf": ("threshold=1.7,2,2.3,2.6", "iterations=1,3,8", "window=7,11"),
    "wave-atoms": ("threshold=1.9:2.9:0.2",),
}
GRAINS, FRAMES = (1, 2, 3), (("egg-crate", 12), ("shearogram", 10))


def shortfall(name: str, grain: int, field: str, period: int) -> float:
    frame = run("simulate", field=field, period=period, grain=grain, seed=1000 + grain, only=["noisy", "clean"])
    with tempfile.TemporaryDirectory() as folder:
        for each, values in frame.items():
            np.save(f"{folder}/{each}", values)
        varied = [f"--vary={each}" for each in GRIDS[name]]
        invoke(["sweep", name, f"{folder}/noisy.npy", f"--truth={folder}/clean.npy", f"--out={folder}", *varied])
        rows = csv.DictReader(Path(folder, "sweep.csv").read_text("utf-8-sig").splitlines())
        return max(float(row["fringe_snr"]) for row in rows) - fringe_snr(
            filtered(name, frame["noisy"]), frame["clean"]
        )


def measure() -> str:
    rows = []
    for name in GRIDS:
        gaps = [np.mean([shortfall(name, grain, *frame) for frame in FRAMES]) for grain in GRAINS]
        rows.append((f"`{name}`", *(f"{gap:.2f}" for gap in (*gaps, np.mean(gaps)))))
    return table(("dB below the best setting", *(f"{grain} px speckles" for grain in GRAINS), "mean"), rows)
