"""Running a plan to its end on a scheduler."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from dask.task_spec import DataNode

from fringeflow.engine.growing import GrowingSeries
from fringeflow.engine.keys import stage_bases
from fringeflow.engine.mosaic import Mosaic
from fringeflow.engine.plan import FRAMES_AT_ONCE, Plan
from fringeflow.engine.schedulers import Scheduler
from fringeflow.engine.scratch import Scratch, discard
from fringeflow.engine.snapshots import content_hash
from fringeflow.engine.tasks import Frame, Key, Layout, TaskGraph
from fringeflow.engine.work import Outcome, all_notes, total_seconds


@dataclass
class Results:
    frames: tuple[int, ...]
    shape: tuple[int, int]
    images: dict[str, Mosaic] = field(default_factory=dict)
    numbers: dict[str, Any] = field(default_factory=dict)  # a number or table, nested in lists by frame
    seconds: dict[str, float] = field(default_factory=dict)
    tiles_reused: int = 0
    notes: list[str] = field(default_factory=list)
    tables: dict[str, dict[tuple[int, ...], Any]] = field(default_factory=dict)  # those with columns, by frame


def execute(
    plan: Plan,
    sources: Mapping[str, Any],
    scheduler: Scheduler,
    scratch: Scratch,
    resume: bool = False,
    on_progress: Callable[[float], None] = lambda share: None,
    frame: int | None = None,
    series: GrowingSeries | None = None,
) -> Results:
    """The images of the result stay in `scratch`, unless each is a single tile on this machine.

    With `frame`, the results are that frame's alone. `series` then carries what it can over from the call before.
    """
    plan.refuse_what_cannot_run(scheduler.memory)
    is_small = plan.tile == plan.shape and math.prod(plan.frames) == 1 and plan.stored_bytes() < 2**27
    in_memory = is_small and not scheduler.is_remote and not scratch.cache
    contents = {name: scheduler.call(content_hash, each) for name, each in sources.items()} if scratch.cache else None
    tasks = TaskGraph(plan, sources, lambda stage: None if in_memory else scratch, stage_bases(plan, contents))
    run = _Run(tasks, scheduler, resume or bool(scratch.cache))
    if series and frame is not None:
        run.done |= series.carried_over(tasks, run.compute(series.keys_that_may_change(tasks)), frame)
    chosen = () if frame is None else (frame,)[: len(plan.frames)]
    pieces: dict[str, dict[tuple[int, ...], Any]] = {name: {} for name in plan.graph.outputs}
    for frames, share in _groups(plan, scheduler.workers) if frame is None else [([chosen], 1.0)]:
        layouts = {name: tasks.layouts[ref] for name, ref in plan.graph.outputs.items()}
        wanted = {name: [at.key(each, index) for each in frames for index in at.tiling] for name, at in layouts.items()}
        outcomes = run.compute([key for keys in wanted.values() for key in keys], on_progress, share)
        for name, ref in plan.graph.outputs.items():
            # A series' tiles are found again by their names in the scratch.
            if not (ref.step and plan.graph.type_of(ref).has_pixels and not in_memory):
                skipped = 1 + len(chosen) * layouts[name].per_frame
                pieces[name].update((key[skipped:], outcomes[key].values[ref.output]) for key in wanted[name])
        if frame is None and share < 1:
            run.forget_before(frames[-1])
    if series and frame is not None:
        series.remember(tasks, run.done, frame)
    for name, ref in plan.graph.outputs.items():
        kind, layout = plan.graph.type_of(ref), tasks.layouts[ref]
        axes = plan.frames_of(ref.step) if frame is None else ()
        if kind.has_pixels:
            tile = partial(_piece, pieces[name], layout.per_frame)
            tile = tile if pieces[name] else partial(_stored, scratch, layout, chosen, ref.output)
            shape = (*axes, *plan.planes(ref), *plan.shape)
            run.results.images[name] = Mosaic(shape, np.dtype(kind.dtype), layout.tiling, tile, len(axes))
        elif plan.graph.columns_of(ref):
            run.results.tables[name] = {key[:-2]: rows for key, rows in pieces[name].items()}
        else:
            by_frame = np.empty(axes, object)
            for key, value in pieces[name].items():
                by_frame[key[:-2]] = np.asarray(value).tolist()
            run.results.numbers[name] = by_frame.tolist()
    return run.results if frame is None else replace(run.results, frames=())


def _piece(pieces: Mapping[tuple[int, ...], Any], per_frame: bool, at: tuple[int, ...]) -> Any:
    return pieces[at if per_frame else at[-2:]]


def _stored(scratch: Scratch, layout: Layout, chosen: Frame, output: str, at: tuple[int, ...]) -> Any:
    return scratch.tile(layout.label(layout.key((*chosen, *at[:-2]), (at[-2], at[-1]))), output)


def _groups(plan: Plan, workers: int) -> Iterator[tuple[list[Frame], float]]:
    """The frames to compute together, and their share of all."""
    is_per_frame = any(plan.frames_of(ref.step) for ref in plan.graph.outputs.values())
    count, size = math.prod(plan.frames) if is_per_frame else 1, max(FRAMES_AT_ONCE, 4 * workers)
    for start in range(0, count, size):
        numbers = range(start, min(start + size, count))
        yield [tuple(map(int, np.unravel_index(number, plan.frames))) for number in numbers], len(numbers) / count


class _Run:
    def __init__(self, tasks: TaskGraph, scheduler: Scheduler, recalls: bool) -> None:
        self.tasks, self.scheduler, self.recalls = tasks, scheduler, recalls
        self.results, self.done = Results(tasks.plan.frames, tasks.plan.shape), dict[Key, Outcome]()

    def compute(
        self, wanted: list[Key], on_progress: Callable[[float], None] = lambda share: None, share: float = 0
    ) -> dict[Key, Outcome]:
        results, layout_of = self.results, self.tasks.layout_of
        graph, recalled = self.tasks.needed(wanted, self.done, self.scheduler.call_all if self.recalls else None)
        given = {key: graph[key].value for key in wanted if isinstance(graph[key], DataNode)}
        keys = [key for key, task in graph.items() if layout_of(key) and not isinstance(task, DataNode)]
        computed = self.scheduler.compute(graph, keys, lambda: on_progress(share / len(keys))) if keys else []
        if not keys:
            on_progress(share)
        results.tiles_reused += len(recalled)
        results.seconds = total_seconds([Outcome(None, results.seconds), *computed])
        results.notes = all_notes([Outcome(None, notes=results.notes), *recalled.values(), *computed])
        self.done |= recalled | {key: replace(outcome, seconds={}) for key, outcome in zip(keys, computed, strict=True)}
        return {key: given.get(key) or self.done[key] for key in wanted}

    def forget_before(self, frame: Frame) -> None:
        """Let go of what no frame after this one reads. The outputs' files stay."""
        plan, layouts = self.tasks.plan, self.tasks.layouts
        outputs, looks_back = {layouts[ref].name for ref in plan.graph.outputs.values()}, dict[str, int]()
        for ref in (ref for stage in plan.stages for ref in (*stage.reads, *stage.values) if ref.when):
            name = layouts[ref.value].name
            looks_back[name] = max(looks_back.get(name, 0), ref.when.back if ref.when else 0)
        for key in list(self.done):
            if key[1:-2] and key[1:-2] <= (frame[0] - looks_back.get(key[0], 0), *frame[1:]):
                outcome = self.done.pop(key)
                discard(() if key[0] in outputs else outcome.values.values())
