"""Two workers against one."""

import subprocess
import tempfile
from functools import partial

import numpy as np

from benchmarks.common import COMMAND, best_times, speckle_frame, table, verdict
from fringeflow import Pipeline

PIPELINES = ("gabor", "homomorphic-pde", "shape-preserving-pde", "wa-isf", "soopde", "wff")


def compare(name: str, image: np.ndarray, repeats: int) -> tuple[str, ...]:
    result = Pipeline.load(name)(image)
    one, two = best_times(*(partial(result.compute, num_workers=count) for count in (1, 2)), repeats=repeats)
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/frame.npy", image)
        command = [*COMMAND, "run", name, "frame.npy", "-o", "out", "--overwrite", "--workers"]
        call = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
        whole = best_times(*(partial(call, [*command, count]) for count in "12"), repeats=1)
    size = f"{image.shape[1]}×{image.shape[0]}"
    return f"`{name}`, {size}", f"{one / two:.2f}x", verdict(one / two >= 1.7), f"{whole[0] / whole[1]:.2f}x"


def measure() -> str:
    large = speckle_frame(4096)
    rows = [compare(name, large, 3) for name in PIPELINES] + [compare("auto", speckle_frame(1280)[:1024], 1)]
    return table(("two workers against one", "warm (1.7x)", "", "as a whole command"), rows)
