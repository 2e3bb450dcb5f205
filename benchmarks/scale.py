"""Memory and time of whole commands on large files, with two workers."""

import tempfile
import time
from pathlib import Path

from benchmarks.common import table, timed_run, watched

PIPELINES = ("homomorphic-pde", "wa-isf", "shape-preserving-pde", "gabor")
SMALL, TENFOLD, HUGE = 2048, 6477, 16384


def trial(pipeline: str, side: int, folder: Path) -> tuple[float, int]:
    """Seconds a pixel, without the interpreter's start; and peak memory."""
    source = folder / str(side) / "noisy.tiff"
    if not source.exists():
        settings = ("--set=field=egg-crate", f"--set=height={side}", f"--set=width={side}")
        watched("run", "simulate", "-o", source.parent, "--only=noisy", *settings)
    seconds, peak = timed_run(pipeline, source, folder / "out")
    return seconds / side**2, peak


def measure() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for pipeline in PIPELINES:
            small = min(trial(pipeline, SMALL, Path(name))[0] for _ in range(2))
            growth = trial(pipeline, TENFOLD, Path(name))[0] / small
            pace, peak = trial(pipeline, HUGE, Path(name))
            started = time.perf_counter()
            watched("plan", pipeline, "--shape=100000x100000")
            planning = time.perf_counter() - started
            rows.append(
                (
                    f"`{pipeline}`",
                    f"{peak / 2**30:.2f} GiB",
                    f"{1e-6 / pace:.1f}",
                    f"{growth:.2f}x",
                    f"{planning:.1f} s",
                )
            )
            print(rows[-1], flush=True)
        # These are too slow for 16384². This is the least image with an inner tile of the size that they get there.
        for pipeline in ("learned", "auto"):
            pace, peak = trial(pipeline, 4917, Path(name))
            rows.append((f"`{pipeline}`, at 4917²", f"{peak / 2**30:.2f} GiB", f"{1e-6 / pace:.2f}", "", ""))
    header = (
        "pipeline",
        "peak memory, 16384²",
        "megapixels a second there",
        "time a pixel, 6477² over 2048²",
        "planning 100,000²",
    )
    return table(header, rows)
