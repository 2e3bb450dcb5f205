"""The frames of fringes that the networks learn from."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from fringeflow.numerics.simulation.lab import LabFrame

TROUBLES = {1.0: 3, 0.1: 2}  # of a usual laboratory and of a tidy one, and their odds


def mapped(frame: LabFrame, change: Callable[[np.ndarray], np.ndarray]) -> LabFrame:
    """With its truth binned or cropped alike."""
    maps = {name: change(getattr(frame, name).astype(np.float32)) for name in LabFrame._fields if name != "kind"}
    return frame._replace(**maps | {name: maps[name] >= 0.5 for name in ("part", "flawed")})


def bank(store: Callable[[Path, tuple[int, ...], int], None], folder: Path, frames: int, *seed: int) -> None:
    """Fill the folder with what today's networks make of so many frames. It resumes."""

    def once(number: int) -> None:
        if not (done := folder / f"{number}.done").exists():
            store(folder, seed, number)
            done.touch()

    folder.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(once, range(frames)))
