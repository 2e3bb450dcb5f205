"""The frames of fringes that the networks learn from."""

from collections.abc import Callable

import numpy as np

from fringeflow.numerics.simulation.lab import LabFrame

TROUBLES = {1.0: 3, 0.1: 2}  # of a usual laboratory and of a tidy one, and their odds


def mapped(frame: LabFrame, change: Callable[[np.ndarray], np.ndarray]) -> LabFrame:
    """With its truth binned or cropped alike."""
    maps = {name: change(getattr(frame, name).astype(np.float32)) for name in LabFrame._fields if name != "kind"}
    return frame._replace(**maps | {name: maps[name] >= 0.5 for name in ("part", "flawed")})
