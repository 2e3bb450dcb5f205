"""The Dask task graph of a plan."""

import math
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, product
from typing import Any

import numpy as np
from dask.task_spec import DataNode, Task, TaskRef

from fringeflow.engine.boxes import Box, Tiling
from fringeflow.engine.keys import Basis
from fringeflow.engine.plan import MERGE_FAN_IN, Plan
from fringeflow.engine.scratch import Scratch
from fringeflow.engine.stages import Stage
from fringeflow.engine.work import InputFrame, Outcome, StageWork
from fringeflow.errors import InputError
from fringeflow.graph.model import Ref
from fringeflow.graph.ports import as_pixels, precision_fault

Frame = tuple[int, ...]
Key = tuple[Any, ...]
Maker = Callable[[Key, str, Frame, tuple[int, int]], dict[Key, Any]]


@dataclass
class Layout:
    """Where a value's pieces are in the task graph."""

    name: str
    prefix: str  # of its files in the scratch
    tiling: Tiling
    per_frame: bool = True

    def key(self, frame: Frame, index: tuple[int, int] = (0, 0)) -> Key:
        return (self.name, *(frame if self.per_frame else ()), *index)

    def label(self, key: Key) -> str:
        return "-".join(map(str, (self.prefix, *key[1:])))


class TaskGraph:
    """Tasks are made when they are asked for, so that a long series takes no more memory than a short one.

    `sources` are Dask arrays, or anything with a shape that can be sliced. `scratch_for` says where a stage keeps its
    tiles (None: in memory); it is asked about None for the inputs.
    """

    def __init__(
        self,
        plan: Plan,
        sources: Mapping[str, Any],
        scratch_for: Callable[[Stage | None], Scratch | None],
        bases: Mapping[Stage, Basis],
        logs_notes: bool = False,
    ) -> None:
        self.plan = plan
        self.token = uuid.uuid4().hex
        self.layouts: dict[Ref, Layout] = {}
        self.works: dict[str, StageWork] = {}  # by the name of their layout
        self._makers: dict[str, tuple[Layout, tuple[int, ...], Maker]] = {}  # with the axes of their frames
        self._foreign: dict[Any, Any] = {}  # the tasks of Dask inputs
        self._single = Tiling.regular(plan.shape, plan.shape)
        for number, name in enumerate(plan.graph.inputs):
            self._add_input(f"in{number}", name, sources[name], scratch_for(None))
        for number, stage in enumerate(plan.stages):
            work = StageWork(stage, plan.shape, math.prod(plan.frames), scratch_for(stage), logs_notes, bases[stage])
            self._add_stage(number, work)

    def layout_of(self, key: Key) -> Layout | None:
        """None for a partial result, or a task of a Dask input."""
        return self._makers[key[0]][0] if isinstance(key, tuple) and key[0] in self._makers else None

    def making(self, key: Key) -> dict[Key, Any]:
        """The task of a value's piece, and for a reduction those of its partial results."""
        layout, _, make = self._makers[key[0]]
        return make(key, layout.label(key), key[1:-2], key[-2:])

    def everything(self) -> dict[Any, Any]:
        tasks = dict(self._foreign)
        for layout, frames, _ in self._makers.values():
            for frame, index in product(np.ndindex(frames), layout.tiling):
                tasks.update(self.making(layout.key(frame, index)))
        return tasks

    def needed(
        self, wanted: Iterable[Key], done: Mapping[Key, Outcome], call_all: Callable[[list[Any]], list[Any]] | None
    ) -> tuple[dict[Key, Any], dict[Key, Outcome]]:
        """The tasks that lead to these from what is done; and with `call_all`, what was recalled in place of more.

        What lies upstream of a kept result is not even read.
        """
        tasks: dict[Key, Any] = {}
        recalled: dict[Key, Outcome] = {}
        wave = list(dict.fromkeys(wanted))
        while wave:
            if call_all:
                recalled |= self._recall([key for key in wave if key not in done], call_all)
            made: dict[Key, Any] = {}
            for key in wave:
                outcome = done.get(key) or recalled.get(key)
                made |= {key: DataNode(key, outcome)} if outcome else self.making(key)
            tasks |= made
            needs = {need for task in made.values() for need in task.dependencies if need not in tasks}
            wave = sorted(filter(self.layout_of, needs))
        return self._foreign | tasks, recalled

    def _recall(self, keys: list[Key], call_all: Callable[[list[Any]], list[Any]]) -> dict[Key, Outcome]:
        labels = {key: self._makers[key[0]][0].label(key) for key in keys if key[0] in self.works}
        kept = [key for key, label in labels.items() if self.works[key[0]].may_recall(label)]
        found = call_all([partial(self.works[key[0]].recall, labels[key]) for key in kept]) if kept else []
        return {key: outcome for key, outcome in zip(kept, found, strict=True) if outcome}

    def _add_input(self, prefix: str, name: str, source: Any, scratch: Scratch | None) -> None:
        frames, ref = self.plan.input_frames[name], Ref("", name)
        layout = self.layouts[ref] = Layout(f"{prefix}-{self.token}", prefix, self._single, bool(frames))
        is_dask = hasattr(source, "__dask_graph__") and self.plan.graph.inputs[name].has_pixels
        if is_dask:
            leading = source.ndim - 2
            source = source.rechunk({axis: 1 if axis < len(frames) else -1 for axis in range(leading)})
            layout.tiling = Tiling.between(*(accumulate(sizes, initial=0) for sizes in source.chunks[-2:]))
            self._foreign.update(source.__dask_graph__())
            is_reused = sum(1 + bool(each.when) for s in self.plan.stages for each in s.reads if each.value == ref) > 1
            scratch = scratch if is_reused else None
        layout.tiling = self.plan.bands.get(name, layout.tiling)

        def make(key: Key, label: str, frame: Frame, index: tuple[int, int]) -> dict[Key, Any]:
            keep = partial(_keep_input, name, scratch, label)
            if not self.plan.graph.inputs[name].has_pixels:
                return {key: DataNode(key, Outcome({name: source}))}
            if is_dask:
                chunk = TaskRef((source.name, *frame, *(0,) * (leading - len(frames)), *index))
                return {key: Task(key, partial(_adopt_chunk, len(frames), keep), chunk)}
            if name in self.plan.bands:
                return {
                    key: Task(key, partial(_decode_band, _one_frame(source, frame), layout.tiling.box(index), keep))
                }
            return {key: DataNode(key, Outcome({name: _one_frame(source, frame)}))}

        self._makers[layout.name] = layout, frames, make

    def _add_stage(self, number: int, work: StageWork) -> None:
        stage, tiling = work.stage, self.plan.tiling(work.stage)
        reduces, frames = stage.kind == "reduction", self.plan.frames_of(stage.root.name)
        name = f"{stage.root.spec.name}-{number}-{self.token}"
        layout = Layout(name, f"s{number}", self._single if reduces else tiling, bool(frames))
        self.layouts.update({Ref(stage.root.name, output): layout for output in stage.exports})

        def make(key: Key, label: str, frame: Frame, index: tuple[int, int]) -> dict[Key, Any]:
            if reduces:
                return self._reduction(work, key, label, frame)
            return {key: self._tile(work, key, label, frame, tiling.box(index))}

        self.works[name], self._makers[name] = work, (layout, frames, make)

    def _tile(self, work: StageWork, key: Key, label: str, frame: Frame, tile: Box) -> Task:
        boxes, needs = [], []
        for ref, margin in work.stage.reads.items():
            layout = self.layouts[ref.value]
            touched = list(layout.tiling.touching(tile.grown(margin, self.plan.shape)))
            boxes.append([layout.tiling.box(index) for index in touched])
            needs += [layout.key(each, index) for each in self.plan.frames_read(ref, frame) for index in touched]
        needs += [
            self.layouts[r.value].key(each) for r in work.stage.values for each in self.plan.frames_read(r, frame)
        ]
        number = frame[0] if frame else 0
        return Task(key, partial(work.run_tile, label, number, tile, boxes), *map(TaskRef, needs))

    def _reduction(self, work: StageWork, key: Key, label: str, frame: Frame) -> dict[Key, Any]:
        tiling = self.plan.tiling(work.stage)
        level = [(f"part-{key[0]}", *frame, *index) for index in tiling]
        tasks = {
            part: self._tile(work, part, label, frame, tiling.box(at)) for part, at in zip(level, tiling, strict=True)
        }
        while len(level) > MERGE_FAN_IN:
            groups = [level[start : start + MERGE_FAN_IN] for start in range(0, len(level), MERGE_FAN_IN)]
            level = [(f"merge-{key[0]}", *frame, len(groups), number) for number in range(len(groups))]
            for merged, group in zip(level, groups, strict=True):
                tasks[merged] = Task(merged, partial(work.merge, None), *map(TaskRef, group))
        return tasks | {key: Task(key, partial(work.merge, label), *map(TaskRef, level))}


def _one_frame(source: Any, frame: Frame) -> InputFrame:
    """Cut out where that is free, so that a task on a cluster does not carry the whole series."""
    if isinstance(source, np.ndarray):
        return InputFrame(source[frame])
    return InputFrame(source.files[frame[0]]) if frame and hasattr(source, "files") else InputFrame(source, frame)


def _adopt_chunk(frame_axes: int, keep: Callable[[Any], Outcome], chunk: Any) -> Outcome:
    if fault := precision_fault(chunk):
        raise InputError(f"a Dask input: {fault}")
    return keep(as_pixels(chunk)[(0,) * frame_axes])


def _decode_band(source: InputFrame, band: Box, keep: Callable[[Any], Outcome]) -> Outcome:
    return keep(source[slice(band.top, band.bottom), slice(band.left, band.right)])


def _keep_input(name: str, scratch: Scratch | None, label: str, pixels: Any) -> Outcome:
    return Outcome({name: scratch.store(label, {"in": pixels}, {"in": True})["in"] if scratch else pixels})
