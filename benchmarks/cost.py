"""What `auto` and `learned` cost: time against a Gaussian blur, and a first run against a second."""

import os
import subprocess
import tempfile
import time
from functools import partial

import numpy as np
from scipy import ndimage

from benchmarks.common import COMMAND, best_times, one_core, run, speckle_frame, table


def first_run_extra(name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/frame.npy", speckle_frame(512))
        command, seconds = [*COMMAND, "run", name, "frame.npy", "-o", "out", "--overwrite"], []
        for _ in range(2):
            started = time.perf_counter()
            subprocess.run(
                command, check=True, capture_output=True, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": folder}
            )
            seconds.append(time.perf_counter() - started)
    return seconds[0] - seconds[1]


def measure() -> str:
    image, rows = speckle_frame(768), []
    for name in ("learned", "auto"):
        with one_core():
            ours, blur = best_times(partial(run, name, image), partial(ndimage.gaussian_filter, image, 4), repeats=3)
        rows.append(
            (f"`{name}`", f"{ours / blur:.0f}", f"{ours / image.size * 1e6:.1f}", f"{first_run_extra(name):.1f} s")
        )
    return table(("", "time, in SciPy Gaussian blurs of σ = 4", "seconds a megapixel", "a first run's compiling"), rows)
