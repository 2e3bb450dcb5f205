"""A node that looks across frames, applied to whole series in memory."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fringeflow.graph.region import Region

if TYPE_CHECKING:
    from fringeflow.graph.spec import NodeSpec


def over_frames(spec: "NodeSpec", series: Mapping[str, Any], params: Mapping[str, Any], region: Region | None) -> Any:
    """Each of `series` has its frames on the first axis, and so has the result unless it stands for all."""
    when, count = spec.when(params), len(next(iter(series.values())))
    results: list[dict[str, Any]] = []
    for frame in range(1 if when and when.collapses else count):
        frames = when.frames(frame, count) if when else range(frame, frame + 1)
        chosen = slice(frames.start, frames.stop) if when and when.is_stacked else frames.start
        values = {port: np.copy(each[chosen]) for port, each in series.items()}
        values |= {port: np.copy(results[-1][output]) for port, output in spec.carried.items() if results}
        results.append(
            spec.by_output(spec.apply(values, params, region and replace(region, frame=frame, frames=frames)))
        )
    outputs = [
        results[0][name] if when and when.collapses else np.array([r[name] for r in results]) for name in spec.outputs
    ]
    return spec.result_type(*outputs) if spec.result_type else outputs[0]
