"""What `auto` and `learned` cost: time against a Gaussian blur, and a first run against a second."""

import os
import subprocess
import tempfile
import time
from functools import partial

import numpy as np
from scipy import ndimage

from benchmarks.common import COMMAND, best_times, one_core, run, speckle_frame, table
from benchmarks.frames import camera_frame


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
    dense, wide, rows = speckle_frame(768), camera_frame(1000, (1500, 2000))["noisy"], []
    for name, what, image in (
        ("learned", "768²", dense),
        ("auto", "768²", dense),
        ("phase", "3 Mpx, wide fringes", wide),
    ):
        with one_core():
            ours, blur = best_times(partial(run, name, image), partial(ndimage.gaussian_filter, image, 4), repeats=2)
        rows.append(
            (
                f"`{name}`, {what}",
                f"{ours / blur:.0f}",
                f"{ours / image.size * 1e6:.1f}",
                f"{first_run_extra(name):.1f} s",
            )
        )
    return table(("", "time, in SciPy Gaussian blurs of σ = 4", "seconds a megapixel", "a first run's compiling"), rows)
