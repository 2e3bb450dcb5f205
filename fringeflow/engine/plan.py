"""A graph fitted to the shape of its inputs: stages, tile size and what they will cost."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fringeflow.engine.boxes import Shape, Tiling
from fringeflow.engine.stages import Stage
from fringeflow.errors import InputError, NodeError, size_text
from fringeflow.graph.kinds.patches import Patches, patch_spans
from fringeflow.graph.model import Graph, Ref
from fringeflow.graph.ports import STACK
from fringeflow.machine import available_memory

# Rounding depends on the order of a sum. With their own fixed tiles, reductions give the same bits at any tile size.
REDUCTION_TILE = 1024
MERGE_FAN_IN = 16
FRAMES_AT_ONCE = 24  # of a long series; what only they need is then discarded
_SERIES_TILE_BYTES = 2**27  # for a tile of every frame
_WIDE_HALO = 64
_BASE_MEMORY = 300 * 2**20
_TASK_BYTES, _LINK_BYTES = 5000, 100  # for a task while Dask orders it, and each frame that it reads; by tracemalloc
_FRAME_BYTES = 500


@dataclass
class Plan:
    graph: Graph
    stages: list[Stage]
    shape: Shape
    frames: tuple[int, ...]
    input_frames: dict[str, tuple[int, ...]]
    stack_depth: int
    tile: Shape
    bands: dict[str, Tiling] = field(default_factory=dict)  # for the inputs that are decoded before any stage
    collapsed: set[str] = field(default_factory=set)  # the steps with one result for the whole series
    own_tiles: dict[Stage, Shape] = field(default_factory=dict)  # in place of `tile`, for results that are cached

    @cached_property
    def _tilings(self) -> dict[Stage, Tiling]:
        return {stage: self._lay_out(stage) for stage in self.stages}

    def _lay_out(self, stage: Stage) -> Tiling:
        if not isinstance(form := (step := stage.root).spec.form, Patches):
            return Tiling.regular(self.shape, self._tile_of(stage))
        try:
            return Tiling(*(tuple(patch_spans(form.patches, length)) for length in self.shape))
        except Exception as error:  # the layout is a plugin's code
            raise NodeError(f"{step.where}: node '{step.name.partition('#')[0]}': {error}.") from error

    def _tile_of(self, stage: Stage) -> Shape:
        if stage.kind != "tiled":
            return (REDUCTION_TILE, REDUCTION_TILE) if stage.kind == "reduction" else self.shape
        tile = self.own_tiles.get(stage, self.tile)
        if stage.reads_all_frames:
            pixels = _SERIES_TILE_BYTES // self.bytes_per_pixel(stage)
            width = min(tile[1], max(pixels // (1 + 2 * stage.halo), 1))
            return min(tile[0], max(pixels // width - 2 * stage.halo, 1)), width  # whole rows are read fastest
        # A tile far smaller than a wide halo saves little memory and repeats nearly all the work, so take several.
        least = stage.halo // 2 if stage.halo > _WIDE_HALO else 1
        height, width = (side * -(-least // side) for side in tile)
        return height, width

    def tiling(self, stage: Stage) -> Tiling:
        return self._tilings[stage]

    def frames_of(self, step: str) -> tuple[int, ...]:
        """The leading axes of a step's results; or, for "", of the inputs."""
        return () if step in self.collapsed else self.frames

    def frames_read(self, ref: Ref, frame: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Those of `ref` that it takes to make this frame. A single image is a series of one."""
        if ref.when is None:
            return [frame]
        numbers = ref.when.frames(frame[0] if frame else 0, math.prod(self.frames))
        return [(number,)[: len(self.frames)] for number in numbers]

    def _most_frames_read(self, ref: Ref) -> int:
        if ref.when is None or not ref.when.is_stacked:
            return 1
        return min(
            math.prod(self.frames), math.prod(self.frames) if ref.when.collapses else ref.when.last - ref.when.first + 1
        )

    def planes(self, ref: Ref) -> tuple[int, ...]:
        """The extra leading axis of a stack, and nothing for other values."""
        if self.graph.type_of(ref) != STACK:
            return ()
        return ((ref.step and self.graph.steps[ref.step].spec.depth) or self.stack_depth,)

    def task_count(self, stage: Stage) -> int:
        tasks = level = len(self.tiling(stage))
        while stage.kind == "reduction":
            level = -(-level // MERGE_FAN_IN)
            tasks += level
            if level == 1:
                break
        return tasks * math.prod(self.frames_of(stage.root.name))

    def task_memory(self, stage: Stage) -> int:
        """Bytes that one task of the stage holds at its peak."""
        if stage.kind == "scalar":
            return 0
        pixels = math.prod(self.tiling(stage).box((0, 0)).shape[axis] + self._growth(stage, axis) for axis in (0, 1))
        return pixels * self.bytes_per_pixel(stage)

    def bytes_per_pixel(self, stage: Stage) -> int:
        held = 8 * sum(math.prod(self.planes(ref)) * self._most_frames_read(ref) for ref in stage.reads)
        return held + max(step.spec.bytes_per_pixel for step in stage.steps)

    def _growth(self, stage: Stage, axis: int) -> int:
        return min(2 * stage.halo, self.shape[axis] - self.tiling(stage).box((0, 0)).shape[axis])

    def band_memory(self, name: str) -> int:
        return 16 * math.prod((*self.planes(Ref("", name)), *self.bands[name].box((0, 0)).shape))

    def frames_at_once(self, workers: int = 1) -> int:
        """Those whose tasks exist together. A step that reads all of them, or a running result's end, needs all."""
        count, refs = (
            math.prod(self.frames),
            [ref for step in self.graph.steps.values() for ref in step.inputs.values()],
        )
        kinds = {ref.when.kind for ref in refs if ref.when}
        picks_a_result = any(ref.when and ref.when.kind == "chosen" and self._runs_before(ref.step) for ref in refs)
        return count if "all" in kinds or picks_a_result else min(count, max(FRAMES_AT_ONCE, 4 * workers))

    def _runs_before(self, name: str) -> bool:
        upstream = replace(self.graph, outputs={"": Ref(name, "")}).needed_steps()
        return any(step.spec.carried for step in upstream)

    def graph_memory(self, workers: int) -> int:
        """Bytes for the tasks themselves, and for what the writers and the scores hold of each frame."""
        count, at_once, total = math.prod(self.frames), self.frames_at_once(workers), 0
        for stage in self.stages:
            frames = math.prod(self.frames_of(stage.root.name))
            links = sum(self._most_frames_read(ref) for ref in (*stage.reads, *stage.values))
            total += self.task_count(stage) // frames * min(frames, at_once) * (_TASK_BYTES + links * _LINK_BYTES)
        return (
            total + len(self.graph.inputs) * at_once * _TASK_BYTES // 2 + len(self.graph.outputs) * count * _FRAME_BYTES
        )

    def peak_memory(self, workers: int) -> int:
        peaks = [self.task_memory(stage) * min(workers, self.task_count(stage)) for stage in self.stages]
        peaks += [self.band_memory(name) * min(workers, len(tiling)) for name, tiling in self.bands.items()]
        return _BASE_MEMORY + self.graph_memory(workers) + max(peaks, default=0)

    def stored_bytes(self, all_at_once: bool = False) -> int:
        """The most that the decoded inputs and the stages' results take at once."""
        count, outputs = math.prod(self.frames), {ref.step for ref in self.graph.outputs.values()}
        reach = max(
            (self._most_frames_read(ref) for stage in self.stages for ref in (*stage.reads, *stage.values)), default=1
        )
        passing = count if all_at_once else min(count, FRAMES_AT_ONCE + reach)
        total = passing * sum(4 * math.prod((*self.planes(Ref("", name)), *self.shape)) for name in self.bands)
        for stage in self.stages:
            tiling, name = self.tiling(stage), stage.root.name
            pixels = math.prod(sum(stop - start for start, stop in spans) for spans in (tiling.rows, tiling.columns))
            pixels *= 1 if name in self.collapsed else count if name in outputs else passing
            for ref in (Ref(name, output) for output in stage.exports):
                if (kind := self.graph.type_of(ref)).has_pixels:
                    total += pixels * math.prod(self.planes(ref)) * np.dtype(kind.dtype).itemsize
        return total

    def refuse_what_cannot_run(self, memory: int | None = None) -> None:
        memory = memory or available_memory()
        for stage in self.stages:
            if self.task_memory(stage) > memory:
                whole = stage.kind == "whole"
                raise InputError(
                    f"{stage.root.where}: node '{stage.root.name}' needs {'the whole image' if whole else 'a tile'} in "
                    f"memory, about {size_text(self.task_memory(stage))}, and {size_text(memory)} is available. "
                    + ("Crop the image, or use a node that works by tiles." if whole else "Use a smaller --tile.")
                )
