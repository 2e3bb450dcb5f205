"""Grouping the steps of a graph into stages, each of which is one task a tile."""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from fringeflow.graph.kinds.base import derive
from fringeflow.graph.kinds.patches import Field
from fringeflow.graph.kinds.simple import Iterated
from fringeflow.graph.model import Graph, Ref, Step
from fringeflow.graph.parameters import plain
from fringeflow.graph.region import When

# A step is computed again in the margin that later steps of its stage need. Past this width, storing it is cheaper.
MAX_FUSED_MARGIN = 40
MAX_ROUND_HALO = 96


@dataclass(eq=False)
class Stage:
    """Steps whose results leave only through the last one, the root."""

    steps: list[Step]
    margins: dict[str, int] = field(default_factory=dict)  # how far past the tile each step's result is needed
    reads: dict[Ref, int] = field(default_factory=dict)  # pixels from outside, and how far past the tile
    blended: dict[Ref, Field] = field(default_factory=dict)  # the reads that come in patches
    values: list[Ref] = field(default_factory=list)  # scalars and tables from outside
    exports: list[str] = field(default_factory=list)  # the root's outputs that anything uses

    @property
    def root(self) -> Step:
        return self.steps[-1]

    @property
    def kind(self) -> str:
        kind = self.root.spec.kind
        return kind if kind in ("reduction", "patches", "whole", "scalar") else "tiled"

    @property
    def reads_all_frames(self) -> bool:
        return any(ref.when and ref.when.kind == "all" for ref in self.reads)

    @property
    def halo(self) -> int:
        return max([*self.reads.values(), *self.margins.values()])


def simplify(graph: Graph) -> Graph:
    """Only the needed steps, equal ones merged, and those that run in several parts cut up."""
    steps: dict[str, Step] = {}
    first_with: dict[object, str] = {}
    renamed = {"": ""}
    for step in graph.needed_steps():
        inputs = {port: Ref(renamed[ref.step], ref.output) for port, ref in step.inputs.items()}
        identity = (step.spec, tuple(sorted(inputs.items())), json.dumps(plain(step.params), default=repr))
        renamed[step.name] = first_with.setdefault(identity, step.name)
        if renamed[step.name] == step.name:
            steps.update({part.name: part for part in _parts(_timed(replace(step, inputs=inputs)))})
    outputs = {name: Ref(renamed[ref.step], ref.output) for name, ref in graph.outputs.items()}
    return replace(graph, steps=steps, outputs=outputs)


def without_unused_fields(graph: Graph) -> Graph:
    """The fields of patches that nothing reads are neither stored nor blended."""
    refs = [*graph.outputs.values(), *(ref for step in graph.steps.values() for ref in step.inputs.values())]
    steps = dict(graph.steps)
    for step in graph.steps.values():
        if step.spec.half_of and step.spec.kind == "local":
            spec = step.spec.half_of.half(first=False, wanted={ref.output for ref in refs if ref.step == step.name})
            steps[step.name] = replace(step, spec=spec, inputs={port: step.inputs[port] for port in spec.ports})
    return replace(graph, steps=steps)


def _timed(step: Step) -> Step:
    """With the frames that it reads marked on its inputs, its own last result among them."""
    when = step.spec.when(step.params)
    carried = {port: Ref(step.name, output, When("previous")) for port, output in step.spec.carried.items()}
    return replace(step, inputs={port: ref._replace(when=when) for port, ref in step.inputs.items()} | carried)


def _parts(step: Step) -> list[Step]:
    if step.spec.kind != "patches":
        return _rounds(step)
    first = replace(step, name=f"{step.name}#patches", spec=step.spec.half(first=True))
    return [
        first,
        replace(
            step, spec=step.spec.half(first=False), inputs={name: Ref(first.name, name) for name in step.spec.fields}
        ),
    ]


def _rounds(step: Step) -> list[Step]:
    if not isinstance(step.spec.form, Iterated) or step.halo <= MAX_ROUND_HALO:
        return [step]
    if not (counter := derive(step.spec.form.rounds, step.params)):
        return [step]
    total = step.params[counter]
    count = min(-(-step.halo // MAX_ROUND_HALO), total)
    state, parts, inputs = next(iter(step.spec.ports)), [], step.inputs
    for index in range(count):
        name = step.name if index == count - 1 else f"{step.name}#{index + 1}"
        share = total * (index + 1) // count - total * index // count
        parts.append(replace(step, name=name, inputs=inputs, params={**step.params, counter: share}))
        inputs = {**inputs, state: Ref(name, next(iter(step.spec.outputs)))}
    return parts


def build_stages(graph: Graph, collapsed: Collection[str] = (), apart: bool = False) -> list[Stage]:
    """Work back from the outputs: a step joins a stage if nothing outside that stage uses it.

    So a result with several users is computed once, and asking for one output runs nothing that only another needs.
    With `apart` each step is a stage and exports all that it makes, so that an edit downstream cannot change it.
    """
    users: dict[str, list[Step]] = defaultdict(list)
    used, requested = set(graph.outputs.values()), {ref.step for ref in graph.outputs.values()}
    for step in graph.steps.values():
        if apart:
            requested.add(step.name)
            used.update(Ref(step.name, output) for output in step.spec.outputs)
        used.update(ref.value for ref in step.inputs.values())
        for ref in step.inputs.values():
            if ref.when or (ref.step in collapsed) != (step.name in collapsed):
                requested.add(ref.step)  # it is read for several frames
            else:
                users[ref.step].append(step)
        if (when := step.spec.when(step.params)) and when.kind == "all":
            requested.add(step.name)  # it has small tiles of its own
    stage_of: dict[str, Stage] = {}
    stages = []
    for step in reversed(graph.steps.values()):
        hosts = {stage_of[user.name] for user in users[step.name]}
        margin = max((stage_of[user.name].margins[user.name] + user.halo for user in users[step.name]), default=0)
        if step.name not in requested and len(hosts) == 1 and _may_join(step, stage := hosts.pop(), margin):
            stage.steps.insert(0, step)
        else:
            stage, margin = Stage([step], exports=[o for o in step.spec.outputs if Ref(step.name, o) in used]), 0
            stages.append(stage)
        stage.margins[step.name] = margin
        stage_of[step.name] = stage
    for stage in stages:
        _find_outside_needs(stage)
    return stages[::-1]


def _may_join(step: Step, stage: Stage, margin: int) -> bool:
    if step.spec.kind not in ("local", "block", "source") or stage.kind not in ("tiled", "reduction"):
        return False
    if step.halo == 0:
        return True
    # Partial results are not kept for a resumed run, so only pointwise work may share their tasks.
    return stage.kind == "tiled" and margin <= MAX_FUSED_MARGIN


def _find_outside_needs(stage: Stage) -> None:
    for step in stage.steps:
        for port, ref in step.inputs.items():
            if ref.step in stage.margins and not ref.when:
                continue
            if step.spec.half_of and step.spec.kind == "local":
                stage.blended[ref] = step.spec.fields[port]
            if step.spec.ports[port].has_pixels:
                stage.reads[ref] = max(stage.reads.get(ref, 0), stage.margins[step.name] + step.halo)
            elif ref not in stage.values:
                stage.values.append(ref)
