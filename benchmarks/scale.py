"""Memory and time of whole commands on large files, with two workers."""

import tempfile
import time
from pathlib import Path

from benchmarks.common import table, timed_run, verdict, watched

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
            is_met = peak <= 1.5 * 2**30 and growth <= 1.2 and planning < 10
            rows.append(
                (
                    f"`{pipeline}`",
                    f"{peak / 2**30:.2f} GiB",
                    f"{1e-6 / pace:.1f}",
                    f"{growth:.2f}x",
                    f"{planning:.1f} s",
                    verdict(is_met),
                )
            )
            print(rows[-1], flush=True)
        # Too slow for 16384². This is the least image with an inner tile of the size that it would get there.
        pace, peak = trial("auto", 4917, Path(name))
        rows.append(("`auto`, at 4917²", f"{peak / 2**30:.2f} GiB", f"{1e-6 / pace:.2f}", "", "", ""))
    header = (
        "pipeline",
        "peak memory, 16384² (1.5 GiB)",
        "megapixels a second there",
        "time a pixel, 6477² over 2048² (1.2x)",
        "planning 100,000² (10 s)",
        "",
    )
    return table(header, rows)
