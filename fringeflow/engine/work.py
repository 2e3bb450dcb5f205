"""What a task does: run a stage on one tile, or merge partial results."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from fringeflow.engine.boxes import Box, Shape
from fringeflow.engine.keys import Basis
from fringeflow.engine.mosaic import assemble
from fringeflow.engine.scratch import Scratch
from fringeflow.engine.stages import Stage
from fringeflow.engine.tile_faults import warning_from_tile
from fringeflow.errors import InputError, NodeError, collecting_notes, note
from fringeflow.graph.kinds.patches import Patches
from fringeflow.graph.model import Ref, Step
from fringeflow.graph.ports import COMPLEX, SCALAR, STACK, as_pixels, as_port_value
from fringeflow.graph.region import Region


@dataclass
class Outcome:
    """A task's values by output name (or a partial result), and the seconds that each step took.

    The notes include those from upstream, which would be lost when only this result is recalled.
    """

    values: Any
    seconds: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    is_keyed: bool = True  # false if its code, or some upstream, was no longer what the cache's key stands for


@dataclass(frozen=True)
class InputFrame:
    """One frame of an input, read by window as float32."""

    source: Any
    frame: tuple[int, ...] = ()

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        stacked = (slice(None),) * (len(self.source.shape) - len(self.frame) - 2)
        return as_pixels(self.source[(*self.frame, *stacked, *index[-2:])])


@dataclass(frozen=True)
class StageWork:
    stage: Stage
    image_shape: Shape
    frame_count: int
    scratch: Scratch | None
    logs_notes: bool = False  # where nothing will gather them
    basis: Basis = field(default_factory=Basis)

    def _frames(self, ref: Ref, frame: int) -> range:
        return ref.when.frames(frame, self.frame_count) if ref.when else range(frame, frame + 1)

    def _gathered(
        self, frame: int, tile: Box, layout: Sequence[Sequence[Box]], needs: Iterator[Outcome]
    ) -> dict[Ref, tuple[Box | None, Any]]:
        """What the stage reads from outside, with its window. The result of the frame before the first is None."""

        def pixels(ref: Ref, window: Box, boxes: Sequence[Box]) -> Any:
            pieces = [(box, next(needs).values[ref.output]) for box in boxes]
            if (field := self.stage.blended.get(ref)) is None:
                return assemble(window, pieces)
            return field.blended(window.spans, ((box.spans, piece) for box, piece in pieces), self.image_shape)

        def over_frames(ref: Ref, one: Callable[[], Any]) -> Any:
            if ref.when and ref.when.is_stacked:
                return np.array([np.array(one()) for _ in self._frames(ref, frame)])  # copied, to close each file
            return one() if self._frames(ref, frame) else None

        held: dict[Ref, tuple[Box | None, Any]] = {}
        for (ref, margin), boxes in zip(self.stage.reads.items(), layout, strict=True):
            window = tile.grown(margin, self.image_shape)
            held[ref] = window, over_frames(ref, partial(pixels, ref, window, boxes))
        for ref in self.stage.values:
            held[ref] = None, over_frames(ref, partial(lambda output: next(needs).values[output], ref.output))
        return held

    def run_tile(self, label: str, frame: int, tile: Box, layout: Sequence[Sequence[Box]], *needs: Outcome) -> Outcome:
        """`needs` holds the pieces of each read, frame by frame in the boxes of `layout`; then the outside values."""
        stage, held = self.stage, self._gathered(frame, tile, layout, iter(needs))
        uses = Counter(ref for step in stage.steps for ref in step.inputs.values())
        # Put together for this task alone, so their last reader needs no copy.
        joined = {ref for ref, boxes in zip(stage.reads, layout, strict=True) if len(boxes) > 1 or ref in stage.blended}
        outcome = Outcome(None, notes=all_notes(needs), is_keyed=all(need.is_keyed for need in needs))
        self.basis.refuse_changed_files()
        for step in stage.steps:
            wanted = tile.grown(stage.margins[step.name], self.image_shape)
            window = wanted.grown(step.halo, self.image_shape)
            arguments = {}
            for port, ref in step.inputs.items():
                box, value = held[ref]
                uses[ref] -= 1
                if value is not None:
                    is_spare = ref in joined and not uses[ref]
                    arguments[port] = as_port_value(
                        value[(..., *window.within(box))] if box else value, step.spec.ports[port], is_spare
                    )
                if not uses[ref]:
                    del held[ref], value
            frames = self._frames(next(iter(step.inputs.values()), Ref("", "")), frame)
            region = Region(
                (window.top, window.left), window.shape, self.image_shape, wanted.within(window), frame, frames
            )
            with _attributed_to(step, f"on the tile at {tile}", outcome, self.logs_notes):
                result = step.spec.apply(arguments, step.params, region)
                if step.spec.kind == "reduction":
                    return self._verified(replace(outcome, values=result))
                outputs = _checked(step, result, region)
                is_tiled = wanted.shape != self.image_shape
                if is_tiled and (text := warning_from_tile(step, arguments, outputs, once=self.logs_notes)):
                    note(text)
            held.update({Ref(step.name, name): (wanted, value) for name, value in outputs.items()})
            del arguments, result
        return self._export(label, outputs, outcome)

    def merge(self, label: str | None, *partials: Outcome) -> Outcome:
        """Join partial results. The last merge has a `label`, and finishes the reduction."""
        step, outcome = self.stage.root, Outcome(None, total_seconds(partials), all_notes(partials))
        outcome.is_keyed = all(each.is_keyed for each in partials)
        with _attributed_to(step, "while merging tiles", outcome, self.logs_notes):
            merged = reduce(step.spec.merge, (each.values for each in partials))
            if label is None:
                return replace(outcome, values=merged)
            outputs = _checked(step, step.spec.finish(merged, step.params), Region.whole(self.image_shape))
        return self._export(label, outputs, outcome)

    def may_recall(self, label: str) -> bool:
        return self.scratch is not None and self.scratch.may_have(label, self.stage.exports[0], self.basis.key)

    def recall(self, label: str) -> Outcome | None:
        found = self.scratch.recall(label, self._pixel_outputs(), self.basis.key) if self.scratch else None
        return Outcome(found[0], notes=found[1]) if found else None

    def _pixel_outputs(self) -> dict[str, bool]:
        return {name: self.stage.root.spec.outputs[name].has_pixels for name in self.stage.exports}

    def _verified(self, outcome: Outcome) -> Outcome:
        self.basis.refuse_changed_files()
        return replace(outcome, is_keyed=outcome.is_keyed and self.basis.is_code_unchanged(self.stage.root.spec))

    def _export(self, label: str, outputs: Mapping[str, Any], outcome: Outcome) -> Outcome:
        exported, outcome = {name: outputs[name] for name in self.stage.exports}, self._verified(outcome)
        if self.scratch:
            key = self.basis.key if outcome.is_keyed else ""
            exported = self.scratch.store(label, exported, self._pixel_outputs(), outcome.notes, key)
        return replace(outcome, values=exported)


def all_notes(outcomes: Iterable[Outcome]) -> list[str]:
    return list(dict.fromkeys(text for outcome in outcomes for text in outcome.notes))


def total_seconds(outcomes: Sequence[Outcome]) -> dict[str, float]:
    totals: dict[str, float] = {}
    for outcome in outcomes:
        for name, seconds in outcome.seconds.items():
            totals[name] = totals.get(name, 0.0) + seconds
    return totals


@contextmanager
def _attributed_to(step: Step, place: str, outcome: Outcome, logs_notes: bool) -> Iterator[None]:
    name, started, inherited = step.name.partition("#")[0], time.perf_counter(), len(outcome.notes)
    try:
        with collecting_notes(outcome.notes):
            yield
    except InputError as error:
        raise InputError(f"{step.where}: node '{name}': {error}") from None
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise NodeError(f"{step.where}: node '{name}' ({step.spec.name}) failed {place}: {cause}") from error
    finally:
        outcome.seconds[name] = outcome.seconds.get(name, 0.0) + time.perf_counter() - started
    for text in outcome.notes[inherited:] if logs_notes else ():
        note(text)


def _checked(step: Step, result: Any, region: Region) -> dict[str, Any]:
    """The node's outputs in their declared dtypes, cut down to the part that is kept."""
    outputs = {}
    if isinstance(step.spec.form, Patches) and step.spec.half_of:
        result = step.spec.form.by_field(step.spec.half_of, result, region.shape).values()
        result = tuple(result) if step.spec.result_type else next(iter(result))
    for name, value in step.spec.by_output(result).items():
        kind = step.spec.outputs[name]
        if value is None or (np.iscomplexobj(value) and kind != COMPLEX):
            raise TypeError(f"it returned {'None' if value is None else 'complex values'} for a {kind.name} output")
        if kind.has_pixels:
            shape = np.shape(value)
            if (shape[1:] if kind == STACK else shape) != region.shape:
                raise ValueError(f"it returned shape {shape} for an input of shape {region.shape}")
            value = np.asarray(value)[(..., *region.keep)]
        outputs[name] = float(value) if kind == SCALAR else np.asarray(value, kind.dtype)
    return outputs
