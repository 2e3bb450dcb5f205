"""What `Pipeline.tune` was given, as recordings."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from fringeflow.errors import InputError
from fringeflow.graph.model import Graph
from fringeflow.io.arrays import labels_of
from fringeflow.io.call_inputs import by_input, opened
from fringeflow.tuning.crops import Recording
from fringeflow.tuning.scoring import TRUTH, noisy_input


def recordings_of(
    graph: Graph, frames: Sequence[Any], named: Mapping[str, Any], truth: Any, mask: Any
) -> tuple[list[Recording], dict[str, str]]:
    """With the units of the inputs."""
    noisy, recordings = str(noisy_input(graph)), []
    if bool(frames) == (noisy in named):
        raise InputError(f"give the frames to tune on, either as arguments or as {noisy}=.")
    for number, frame in enumerate(frames or [named[noisy]]):
        inputs = opened(by_input(graph, [], {**named, noisy: frame}) | ({} if truth is None else {TRUTH: truth}), mask)
        if inputs[noisy].ndim < 2 or not inputs[noisy].size:
            raise InputError(f"input '{noisy}' has shape {inputs[noisy].shape}, but an image needs rows and columns.")
        sources = {name: each.data if isinstance(each, xr.DataArray) else each for name, each in inputs.items()}
        recordings.append(Recording(str(getattr(inputs[noisy], "name", None) or f"input {number}"), sources))
    return recordings, {name: labels_of(each).units for name, each in inputs.items()}
