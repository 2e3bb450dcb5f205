"""The phase methods at ten times a camera's frame, and on a cluster that loses a worker."""

import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import distributed
import numpy as np
import psutil

from benchmarks.common import COMMAND, table, timed_run, watched


class Case(NamedTuple):
    simulator: str
    output: str
    shape: tuple[int, int]  # of a usual frame
    field: str
    settings: tuple[str, ...] = ()


WIDE = Case("simulate", "noisy", (1500, 2000), "plate", ("period=90", "grain=2", "correlation=0.95"))
LATTICE = WIDE._replace(field="egg-crate")
SHEAROGRAM = Case("simulate-defect", "wrapped", (1200, 1600), "shearogram")
CASES = ("phase", WIDE), ("phase", LATTICE), ("wrapped-phase", SHEAROGRAM), ("defects", SHEAROGRAM)


def _frame(case: Case, times: int, folder: Path) -> Path:
    simulator, output, shape, field, others = case
    path = folder / f"{field}-{times}" / f"{output}.tiff"
    height, width = (round(length * times**0.5) for length in shape)
    settings = (*others, f"field={field}", f"height={height}", f"width={width}")
    if not path.exists():
        watched("run", simulator, "-o", path.parent, f"--only={output}", *(f"--set={each}" for each in settings))
    return path


def _on_cluster(source: Path, out: Path, kill_after: float | None) -> tuple[float, np.ndarray]:
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        started, options = (
            time.perf_counter(),
            ["--format=npy", "--overwrite", "--scheduler", cluster.scheduler_address],
        )
        process = subprocess.Popen(
            [*COMMAND, "run", "phase", str(source), "-o", str(out), *options], stdout=subprocess.DEVNULL
        )
        if kill_after:
            time.sleep(kill_after)
            psutil.Process(cluster.workers[0].pid).kill()
        if process.wait():
            raise RuntimeError("the run on the cluster failed")
        return time.perf_counter() - started, np.load(out / "phase.npy")


def measure() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for pipeline, case in CASES:
            runs = [timed_run(pipeline, _frame(case, times, folder), folder / "out") for times in (1, 1, 10)]
            (seconds, peak), (large_seconds, large_peak), pixels = min(runs[:2]), runs[2], np.prod(case.shape) / 1e6
            memory = f"{peak / 2**30:.2f} GiB, then {large_peak / 2**30:.2f}"
            rows.append(
                (
                    f"`{pipeline}`, {case.field} of {pixels:.0f} Mpx",
                    f"{seconds:.1f} s",
                    f"{large_seconds / seconds:.1f}x",
                    memory,
                    f"{10 * pixels / large_seconds:.2f}",
                )
            )
        whole, expected = _on_cluster(_frame(WIDE, 1, folder), folder / "out", None)
        hurt, found = _on_cluster(_frame(WIDE, 1, folder), folder / "out", whole / 2)
    header = ("", "a usual frame", "time at ten times the pixels", "peak memory", "megapixels a second there")
    killed = [("`phase`, 3 Mpx", f"{hurt / whole:.2f}x", f"{np.nanmax(np.abs(found - expected)):.2g} rad")]
    return f"{table(header, rows)}\n\n" + table(
        ("one of two workers killed half way", "time", "greatest change"), killed
    )
