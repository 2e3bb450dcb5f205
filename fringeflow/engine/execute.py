"""Running a plan to its end on a scheduler."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fringeflow.engine.mosaic import Mosaic
from fringeflow.engine.plan import Plan
from fringeflow.engine.schedulers import Scheduler
from fringeflow.engine.scratch import Scratch
from fringeflow.engine.tasks import TaskGraph
from fringeflow.engine.work import all_notes, total_seconds


@dataclass
class Results:
    images: dict[str, Mosaic]
    numbers: dict[str, Any]  # a number or table, nested in lists by frame
    seconds: dict[str, float]
    tiles_reused: int
    notes: list[str]
    tables: dict[str, dict[tuple[int, ...], Any]] = field(default_factory=dict)  # those with columns, by frame


def execute(
    plan: Plan,
    sources: Mapping[str, Any],
    scheduler: Scheduler,
    scratch: Scratch,
    resume: bool = False,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Results:
    """The images of the result stay in `scratch`, unless each is a single tile on this machine."""
    plan.refuse_what_cannot_run(scheduler.memory)
    is_small = plan.tile == plan.shape and math.prod(plan.frames) == 1 and plan.stored_bytes() < 2**27
    in_memory = is_small and not scheduler.is_remote
    tasks = TaskGraph(plan, sources, lambda stage: None if in_memory else scratch, resume)
    # An input that is also an output belongs to no stage.
    passed_on = [tasks.layouts[ref] for ref in plan.graph.outputs.values() if not ref.step]
    keys = tasks.result_keys + [
        layout.key(frame, index) for layout in passed_on for frame in np.ndindex(plan.frames) for index in layout.tiling
    ]
    keys = list(dict.fromkeys(keys))
    computed = scheduler.compute(tasks.tasks, keys, lambda: on_progress(1 / len(keys))) if keys else []
    outcomes = tasks.recalled | dict(zip(keys, computed, strict=True))
    results = Results({}, {}, total_seconds(computed), len(tasks.recalled), all_notes(outcomes.values()))
    for name, ref in plan.graph.outputs.items():
        kind, layout = plan.graph.type_of(ref), tasks.layouts[ref]
        pieces = {
            (*frame, *index): outcomes[layout.key(frame, index)].values[ref.output]
            for frame in np.ndindex(plan.frames)
            for index in layout.tiling
        }
        if kind.has_pixels:
            shape = (*plan.frames, *plan.planes(ref), *plan.shape)
            results.images[name] = Mosaic(shape, np.dtype(kind.dtype), layout.tiling, pieces)
        elif plan.graph.columns_of(ref):
            results.tables[name] = {key[:-2]: rows for key, rows in pieces.items()}
        else:
            by_frame = np.empty(plan.frames, object)
            for key, value in pieces.items():
                by_frame[key[:-2]] = np.asarray(value).tolist()
            results.numbers[name] = by_frame.tolist()
    return results
