"""What a second run on a small frame costs beyond importing the libraries."""

import subprocess
import sys
import tempfile
from functools import partial

import numpy as np

from benchmarks.common import COMMAND, best_times, speckle_frame, table


def measure() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        call = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
        np.save(f"{folder}/frame.npy", speckle_frame(512))
        imports = partial(call, [sys.executable, "-c", "import dask.array, xarray, numba"])
        for name in ("gabor", "homomorphic-pde", "shape-preserving-pde", "wa-isf", "wff"):
            ours, floor = best_times(
                partial(call, [*COMMAND, "run", name, "frame.npy", "-o", name, "--overwrite"]), imports
            )
            rows.append((f"`{name}`", f"{ours / floor:.1f}x", f"{ours - floor:.2f} s"))
    return table(("second `run`, 512²", "over importing Dask, xarray and Numba", "difference"), rows)
