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
from fringeflow.engine.plan import MERGE_FAN_IN, Plan
from fringeflow.engine.scratch import Scratch
from fringeflow.engine.stages import Stage
from fringeflow.engine.work import InputFrame, Outcome, StageWork
from fringeflow.errors import InputError
from fringeflow.graph.model import Ref
from fringeflow.graph.ports import as_pixels, precision_fault

Frame = tuple[int, ...]
Key = tuple[Any, ...]


@dataclass
class Layout:
    """Where a value's pieces are in the task graph."""

    name: str
    tiling: Tiling
    per_frame: bool = True

    def key(self, frame: Frame, index: tuple[int, int] = (0, 0)) -> Key:
        return (self.name, *(frame if self.per_frame else ()), *index)


class TaskGraph:
    """`sources` are Dask arrays, or anything with a shape that can be sliced.

    `scratch_for` says where a stage keeps its tiles (None: in memory); it is asked about None for the inputs.
    `keys` name the stages' results in the scratch's cache.
    """

    def __init__(
        self,
        plan: Plan,
        sources: Mapping[str, Any],
        scratch_for: Callable[[Stage | None], Scratch | None],
        keys: Mapping[Stage, str],
        logs_notes: bool = False,
    ) -> None:
        self.plan = plan
        self.token = uuid.uuid4().hex
        self.tasks: dict[Any, Any] = {}
        self.layouts: dict[Ref, Layout] = {}
        self.results: dict[Key, tuple[StageWork, str]] = {}  # what makes each, and its label in the scratch
        self._single = Tiling.regular(plan.shape, plan.shape)
        for number, name in enumerate(plan.graph.inputs):
            self._add_input(f"in{number}", name, sources[name], scratch_for(None))
        for number, stage in enumerate(plan.stages):
            scratch, key = scratch_for(stage), keys.get(stage, "")
            self._add_stage(number, StageWork(stage, plan.shape, math.prod(plan.frames), scratch, logs_notes, key))

    def recall(self, wanted: Iterable[Key], call_all: Callable[[list[Any]], list[Any]]) -> dict[Key, Outcome]:
        """The kept results nearest to those wanted. What lies upstream of them is not even read."""
        recalled: dict[Key, Outcome] = {}
        wave, seen = set(wanted), set[Key]()
        while wave:
            seen |= wave
            kept = {key: self.results[key] for key in wave & self.results.keys()}
            kept = {key: (work, label) for key, (work, label) in kept.items() if work.may_recall(label)}
            found = call_all([partial(work.recall, label) for work, label in kept.values()])
            recalled.update((key, outcome) for key, outcome in zip(kept, found, strict=True) if outcome)
            missing = (self.tasks.get(key) for key in wave if key not in recalled)
            wave = {need for task in missing for need in getattr(task, "dependencies", ())} - seen
        return {key: recalled[key] for key in self.results if key in recalled}

    def _add_input(self, label: str, name: str, source: Any, scratch: Scratch | None) -> None:
        frames, ref = self.plan.input_frames[name], Ref("", name)
        layout = self.layouts[ref] = Layout(f"{label}-{self.token}", self._single, bool(frames))
        if not self.plan.graph.inputs[name].has_pixels:
            self._add_data(layout.key(()), Outcome({name: source}))
        elif name in self.plan.bands:
            layout.tiling = self.plan.bands[name]
            for frame, index in product(np.ndindex(frames), layout.tiling):
                band, key = layout.tiling.box(index), layout.key(frame, index)
                keep = partial(_keep_input, name, scratch, _label(label, frame, index))
                self.tasks[key] = Task(key, partial(_decode_band, InputFrame(source, frame), band, keep))
        elif not hasattr(source, "__dask_graph__"):
            for frame in np.ndindex(frames):
                # A slice of a NumPy stack is free, and spares each task on a cluster a copy of every frame.
                view = InputFrame(source[frame]) if isinstance(source, np.ndarray) else InputFrame(source, frame)
                self._add_data(layout.key(frame), Outcome({name: view}))
        else:
            leading = source.ndim - 2
            source = source.rechunk({axis: 1 if axis < len(frames) else -1 for axis in range(leading)})
            layout.tiling = Tiling.between(*(accumulate(sizes, initial=0) for sizes in source.chunks[-2:]))
            self.tasks.update(source.__dask_graph__())
            is_reused = sum(1 + bool(each.when) for s in self.plan.stages for each in s.reads if each.value == ref) > 1
            for frame in np.ndindex(frames):
                for index in layout.tiling:
                    chunk = TaskRef((source.name, *frame, *(0,) * (leading - len(frames)), *index))
                    keep = partial(_keep_input, name, scratch if is_reused else None, _label(label, frame, index))
                    adopt = partial(_adopt_chunk, len(frames), keep)
                    self.tasks[layout.key(frame, index)] = Task(layout.key(frame, index), adopt, chunk)

    def _add_data(self, key: Key, outcome: Outcome) -> None:
        self.tasks[key] = DataNode(key, outcome)

    def _add_stage(self, number: int, work: StageWork) -> None:
        stage, tiling = work.stage, self.plan.tiling(work.stage)
        reduces = stage.kind == "reduction"
        frames = self.plan.frames_of(stage.root.name)
        layout = Layout(
            f"{stage.root.spec.name}-{number}-{self.token}", self._single if reduces else tiling, bool(frames)
        )
        self.layouts.update({Ref(stage.root.name, output): layout for output in stage.exports})
        for frame in np.ndindex(frames):
            for index in layout.tiling:
                key, label = layout.key(frame, index), _label(f"s{number}", frame, index)
                self.results[key] = work, label
                if reduces:
                    self._add_reduction(work, key, label, frame)
                else:
                    self._add_tile(work, key, label, frame, tiling.box(index))

    def _add_tile(self, work: StageWork, key: Key, label: str, frame: Frame, tile: Box) -> None:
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
        self.tasks[key] = Task(key, partial(work.run_tile, label, number, tile, boxes), *map(TaskRef, needs))

    def _add_reduction(self, work: StageWork, key: Key, label: str, frame: Frame) -> None:
        tiling = self.plan.tiling(work.stage)
        level = [(f"part-{key[0]}", *frame, *index) for index in tiling]
        for part, index in zip(level, tiling, strict=True):
            self._add_tile(work, part, label, frame, tiling.box(index))
        while len(level) > MERGE_FAN_IN:
            groups = [level[start : start + MERGE_FAN_IN] for start in range(0, len(level), MERGE_FAN_IN)]
            level = [(f"merge-{key[0]}", *frame, len(groups), number) for number in range(len(groups))]
            for merged, group in zip(level, groups, strict=True):
                self.tasks[merged] = Task(merged, partial(work.merge, None), *map(TaskRef, group))
        self.tasks[key] = Task(key, partial(work.merge, label), *map(TaskRef, level))


def _label(prefix: str, frame: Frame, index: tuple[int, int]) -> str:
    return "-".join(map(str, (prefix, *frame, *index)))


def _adopt_chunk(frame_axes: int, keep: Callable[[Any], Outcome], chunk: Any) -> Outcome:
    if fault := precision_fault(chunk):
        raise InputError(f"a Dask input: {fault}")
    return keep(as_pixels(chunk)[(0,) * frame_axes])


def _decode_band(source: InputFrame, band: Box, keep: Callable[[Any], Outcome]) -> Outcome:
    return keep(source[slice(band.top, band.bottom), slice(band.left, band.right)])


def _keep_input(name: str, scratch: Scratch | None, label: str, pixels: Any) -> Outcome:
    return Outcome({name: scratch.store(label, {"in": pixels}, {"in": True})["in"] if scratch else pixels})
