"""Running a plan to its end on a scheduler."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from dask.task_spec import DataNode

from fringeflow.engine.keys import content_hash, held_still, stage_keys
from fringeflow.engine.mosaic import Mosaic
from fringeflow.engine.plan import FRAMES_AT_ONCE, Plan
from fringeflow.engine.schedulers import Scheduler
from fringeflow.engine.scratch import Scratch, discard
from fringeflow.engine.tasks import Key, TaskGraph
from fringeflow.engine.work import Outcome, all_notes, total_seconds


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
    in_memory = is_small and not scheduler.is_remote and not scratch.cache
    keys = {}
    if scratch.cache:
        sources = {name: held_still(source) for name, source in sources.items()}
        keys = stage_keys(plan, sources, partial(scheduler.call, content_hash))
    tasks = TaskGraph(plan, sources, lambda stage: None if in_memory else scratch, keys)
    results = Results({}, {}, {}, 0, [])
    outcomes = _computed(tasks, scheduler, results, on_progress, resume or bool(scratch.cache))
    if scratch.cache:
        scratch.cache.trim()
    for name, ref in plan.graph.outputs.items():
        kind, layout = plan.graph.type_of(ref), tasks.layouts[ref]
        frames = plan.frames_of(ref.step)
        pieces = {
            (*frame, *index): outcomes[layout.key(frame, index)].values[ref.output]
            for frame in np.ndindex(frames)
            for index in layout.tiling
        }
        if kind.has_pixels:
            shape = (*frames, *plan.planes(ref), *plan.shape)
            results.images[name] = Mosaic(shape, np.dtype(kind.dtype), layout.tiling, pieces)
        elif plan.graph.columns_of(ref):
            results.tables[name] = {key[:-2]: rows for key, rows in pieces.items()}
        else:
            by_frame = np.empty(frames, object)
            for key, value in pieces.items():
                by_frame[key[:-2]] = np.asarray(value).tolist()
            results.numbers[name] = by_frame.tolist()
    return results


def _computed(
    tasks: TaskGraph, scheduler: Scheduler, results: Results, on_progress: Callable[[float], None], recalls: bool
) -> dict[Key, Outcome]:
    """The outputs' pieces, some frames at a time. Other results are discarded once their last user has run."""
    plan, graph = tasks.plan, dict(tasks.tasks)
    layouts, frames = [tasks.layouts[ref] for ref in plan.graph.outputs.values()], list(np.ndindex(plan.frames))
    size = max(FRAMES_AT_ONCE, 4 * scheduler.workers)
    groups = [
        [layout.key(frame, index) for frame in frames[at : at + size] for layout in layouts for index in layout.tiling]
        for at in range(0, len(frames), size)
    ]
    wanted, counted = set().union(*groups), set(tasks.results)
    done = tasks.recall(wanted, scheduler.call_all) if recalls else {}
    results.tiles_reused, results.notes = len(done), all_notes(done.values())
    graph.update((key, DataNode(key, outcome)) for key, outcome in done.items())
    needed = _needed(graph, wanted)
    users = Counter(need for key in needed for need in graph[key].dependencies)
    share = 1 / max(len((counted | wanted) & needed.keys() - done.keys()), 1)
    for group in groups:
        now = _needed(graph, group)
        used = Counter(need for task in now.values() for need in task.dependencies)
        users.subtract(used)
        keys = [key for key in now if key not in done and (key in counted or key in wanted or users[key])]
        computed = scheduler.compute(now, keys, lambda: on_progress(share)) if keys else []
        results.seconds = total_seconds([Outcome(None, results.seconds), *computed])
        results.notes = all_notes([Outcome(None, notes=results.notes), *computed])
        done.update(
            (key, Outcome(outcome.values, notes=outcome.notes)) for key, outcome in zip(keys, computed, strict=True)
        )
        graph.update((key, DataNode(key, done[key])) for key in keys)
        for key in (key for key in used if len(groups) > 1 and not users[key] and key in done and key not in wanted):
            discard(done[key].values.values())
    return done


def _needed(graph: Mapping[Key, Any], keys: Iterable[Key]) -> dict[Key, Any]:
    found, waiting = {}, list(keys)
    while waiting:
        if (key := waiting.pop()) not in found:
            found[key] = graph[key]
            waiting += graph[key].dependencies
    return found
