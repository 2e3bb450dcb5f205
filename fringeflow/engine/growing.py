"""A series that gets longer while it is processed, one frame at a time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fringeflow.engine.scratch import StoredTile
from fringeflow.engine.snapshots import content_hash
from fringeflow.engine.stages import simplify
from fringeflow.engine.tasks import Key, TaskGraph
from fringeflow.engine.work import Outcome
from fringeflow.graph.model import Graph, Step
from fringeflow.hashing import hash_of


def frames_needed(graph: Graph, frame: int) -> int:
    """How long the series must be before this frame's result has all that it looks ahead to."""
    graph = simplify(graph)
    last = {ref.step: frame for ref in graph.outputs.values()}
    for step in reversed(graph.steps.values()):
        for ref in (ref for ref in step.inputs.values() if ref.step != step.name):
            read = last[step.name]
            if ref.when and ref.when.kind == "window":
                read += ref.when.last
            elif ref.when and ref.when.kind == "chosen":
                read = max(read, ref.when.first if ref.when.first >= 0 else -ref.when.first - 1)
            last[ref.step] = max(last.get(ref.step, 0), read)
    return max(frame, *last.values()) + 1


def reads_the_end(step: Step) -> bool:
    when = step.spec.when(step.params)
    return bool(when and (when.kind == "all" or (when.kind == "chosen" and when.first < 0)))


class GrowingSeries:
    """Keeps the running results, so that a new frame does not start again from the first.

    The caller must `reset` it if an earlier frame changes. Steps that read the series' end are computed again, and
    what was kept is dropped if they now give the other steps other values.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._kept: dict[Key, Outcome] = {}  # with the stage's prefix for a name
        self._basis = ""

    def keys_that_may_change(self, tasks: TaskGraph) -> list[Key]:
        plan, steps = tasks.plan, tasks.plan.graph.steps
        if not plan.frames or not any(step.spec.carried for step in steps.values()):
            return []
        changing: set[str] = set()
        for step in steps.values():
            if reads_the_end(step) or any(ref.step in changing for ref in step.inputs.values()):
                changing.add(step.name)
        read = (ref for s in plan.stages if plan.frames_of(s.root.name) for ref in (*s.reads, *s.values))
        layouts = (tasks.layouts[ref.value] for ref in read if ref.step in changing & plan.collapsed)
        return list(dict.fromkeys(layout.key((), index) for layout in layouts for index in layout.tiling))

    def carried_over(self, tasks: TaskGraph, changing: Mapping[Key, Outcome], frame: int) -> dict[Key, Outcome]:
        values = [content_hash(np.asarray(v)) for each in changing.values() for v in _loaded(each).values.values()]
        basis = hash_of([values, tasks.plan.shape, tasks.plan.tile, len(tasks.plan.stages)])
        if basis != self._basis:
            self._kept, self._basis = {}, basis
        names = {layout.prefix: layout.name for layout in tasks.layouts.values()}
        return {(names[key[0]], *key[1:]): outcome for key, outcome in self._kept.items() if key[1] < frame}

    def remember(self, tasks: TaskGraph, done: Mapping[Key, Outcome], frame: int) -> None:
        back = sum(ref.when.back for s in tasks.plan.stages for ref in (*s.reads, *s.values) if ref.when)
        self._kept = {}
        for key, outcome in done.items():
            work, layout = tasks.works.get(key[0]), tasks.layout_of(key)
            if work and layout and layout.per_frame and work.stage.root.spec.carried and frame - back < key[1] <= frame:
                self._kept[(layout.prefix, *key[1:])] = _loaded(outcome)


def _loaded(outcome: Outcome) -> Outcome:
    """Since its scratch is about to go."""
    values = {name: np.array(v[...]) if isinstance(v, StoredTile) else v for name, v in outcome.values.items()}
    return replace(outcome, values=values)
