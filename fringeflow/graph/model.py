"""A checked pipeline: flat, in order of execution, with every parameter resolved."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from fringeflow.errors import InputError, quoted, suggest
from fringeflow.graph.kinds.base import derive
from fringeflow.graph.outline import output_name_faults
from fringeflow.graph.parameters import Parameter
from fringeflow.graph.ports import TABLE, PortType
from fringeflow.graph.region import When
from fringeflow.graph.spec import NodeSpec, is_private
from fringeflow.units import SAME, Spacing

_FORMER = "are names from an earlier release, which still work"


class Ref(NamedTuple):
    """An output of a step, or a pipeline input if `step` is empty."""

    step: str
    output: str
    when: When | None = None  # set by the engine, where a step reads other frames than its own

    @property
    def value(self) -> "Ref":
        return Ref(self.step, self.output)


@dataclass(frozen=True, eq=False)
class Step:
    """One use of a node. Steps of an included pipeline are named `outer/inner`."""

    name: str
    spec: NodeSpec
    inputs: dict[str, Ref]
    params: dict[str, Any]
    where: str
    settings: tuple[str, ...] = ()  # those of the user's that reach it
    assumed: tuple[str, ...] = ()  # the parameters whose default is a guess about the set-up, and was not replaced

    @property
    def halo(self) -> int:
        return self.spec.halo(self.params)

    @property
    def data_files(self) -> list[Path]:
        return [Path(name) for key, each in self.spec.parameters.items() for name in each.files(self.params[key])]

    @property
    def pixel_inputs(self) -> list[Ref]:
        return [ref for port, ref in self.inputs.items() if self.spec.ports[port].has_pixels]


@dataclass(frozen=True)
class Sealed:
    """A use of a pipeline with private parts. A record holds this, and not the steps."""

    use: str
    sha256: str
    settings: dict[str, Any]
    inputs: dict[str, Ref]
    outputs: dict[str, Ref]


@dataclass
class Graph:
    name: str
    description: str = ""
    inputs: dict[str, PortType] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)
    steps: dict[str, Step] = field(default_factory=dict)
    outputs: dict[str, Ref] = field(default_factory=dict)
    sheet: list[list[str]] = field(default_factory=list)  # rows of outputs that a run also draws in one figure
    values: dict[str, Ref] = field(default_factory=dict)  # every `node` and `node.output` that can be saved
    param_targets: dict[str, list[tuple[str, str]]] = field(default_factory=dict)  # parameter -> (step, parameter)
    documents: list[Path] = field(default_factory=list)  # the YAML files that it was read from
    results: dict[str, Ref] = field(default_factory=dict)  # those of `values` that the pipeline declares
    sealed: dict[str, Sealed] = field(default_factory=dict)  # the outermost, by step; "" if it is the whole graph
    settings: list[str] = field(default_factory=list)  # the user's, as messages name them
    former_names: dict[str, str] = field(default_factory=dict)  # of earlier releases, each with the new way
    saved: list[str] = field(default_factory=list)  # the values that `select` made outputs
    optional: frozenset[str] = frozenset()  # inputs that may be left out, with the outputs that depend on them
    takes: dict[str, list[str]] = field(default_factory=dict)  # input -> the kinds of recording that it is meant for
    part: Ref | None = None  # the probability of lying on the part, if a step gives it
    input_units: dict[str, str] = field(default_factory=dict)  # these two are known once it is fitted to a run's data
    spacing: Spacing | None = None

    def public_steps(self) -> list[Step]:
        return [step for step in self.steps.values() if not is_private(step.name)]

    def notes(self) -> list[str]:
        """For the user, once the outputs are chosen."""
        reaching = {setting for step in self.needed_steps() for setting in step.settings}
        found = [f"{each} has no effect: no output depends on it." for each in self.settings if each not in reaching]
        if self.former_names:
            ways = list(dict.fromkeys(self.former_names.values()))
            verb = "is a name from an earlier release, which still works" if len(self.former_names) == 1 else _FORMER
            found.append(f"{quoted(self.former_names, 4)} {verb}. {' '.join(ways[:3])}")
        return list(dict.fromkeys(found))

    def type_of(self, ref: Ref) -> PortType:
        return self.steps[ref.step].spec.outputs[ref.output] if ref.step else self.inputs[ref.output]

    def units_of(self, ref: Ref) -> str:
        if not ref.step:
            return self.input_units.get(ref.output) or self.type_of(ref).units
        step = self.steps[ref.step]
        if (units := derive(step.spec.units, step.params)) == SAME:
            units = self.units_of(step.inputs[next(iter(step.spec.ports))])
        return units or self.type_of(ref).units

    def columns_of(self, ref: Ref) -> tuple[str, ...]:
        """Empty unless the value is a table of rows."""
        return self.steps[ref.step].spec.columns if ref.step and self.type_of(ref) == TABLE else ()

    def parameter_behind(self, name: str) -> Parameter | None:
        """The first node parameter that a pipeline parameter feeds."""
        targets = self.param_targets.get(name, ())
        return next((self.steps[step].spec.parameters[key] for step, key in targets), None)

    def source_text(self, ref: Ref) -> str:
        if ref.step and len(self.steps[ref.step].spec.outputs) > 1:
            return f"{ref.step}.{ref.output}"
        return ref.step or ref.output

    def select(self, only: Iterable[str] = (), save: Iterable[str] = ()) -> "Graph":
        """The graph with just the outputs in `only` (all, if empty) and the intermediate values in `save`."""
        outputs = {}
        for name in only or self.outputs:
            if name not in self.outputs:
                raise InputError(f"'{self.name}' has no output '{name}'. {suggest(name, self.outputs)}")
            outputs[name] = self.outputs[name]
        for name in save:
            parts = [value for value in self.values if value.rpartition(".")[0] == name]
            if is_private(name):
                raise InputError(
                    f"'{name}' is private to its pipeline, and cannot be saved. {suggest(name, self.values)}"
                )
            if name not in self.values and not parts:
                raise InputError(f"'{self.name}' has no node '{name}' to save. {suggest(name, self.values)}")
            for value in [name] if name in self.values else parts:
                label, ref = value.replace("/", "."), self.values[value]
                while outputs.get(label, ref) != ref or label in dict(output_name_faults({**outputs, label: ref})):
                    label = f"node-{label}" if label not in outputs else f"{label}.node"
                outputs[label] = ref
        sheet = [] if only else self.sheet
        saved = [*self.saved, *save]
        return replace(
            self, inputs=dict(self.inputs), steps=dict(self.steps), outputs=outputs, sheet=sheet, saved=saved
        )

    def without_inputs(self, absent: Collection[str]) -> "Graph":
        """And without all that depends on them, except through an optional port."""
        if not absent:
            return self
        steps: dict[str, Step] = {}

        def present(refs: Mapping[str, Ref]) -> dict[str, Ref]:
            return {k: ref for k, ref in refs.items() if (ref.step in steps if ref.step else ref.output not in absent)}

        for name, step in self.steps.items():
            if step.inputs.keys() - (inputs := present(step.inputs)).keys() <= step.spec.optional_ports:
                steps[name] = replace(step, inputs=inputs)
        if not (outputs := present(self.outputs)):
            raise InputError(f"every output of '{self.name}' needs the input {quoted(sorted(absent))}.")
        return replace(
            self, inputs={name: kind for name, kind in self.inputs.items() if name not in absent}, steps=steps,
            outputs=outputs, values=present(self.values), results=present(self.results),
            param_targets={k: [each for each in found if each[0] in steps] for k, found in self.param_targets.items()},
        )  # fmt: skip

    def needed_steps(self) -> list[Step]:
        needed = {ref.step for ref in self.outputs.values()}
        for step in reversed(self.steps.values()):
            if step.name in needed:
                needed.update(ref.step for ref in step.inputs.values())
        return [step for step in self.steps.values() if step.name in needed]

    def looks_across_frames(self) -> bool:
        return any(step.spec.carried or step.spec.when(step.params) for step in self.needed_steps())

    def collapsed_steps(self, single_inputs: Iterable[str] = ()) -> set[str]:
        """Those with one result for the whole series. `single_inputs` have one frame, which serves every frame."""
        collapsed: set[str] = set()
        single = {Ref("", name) for name in single_inputs}
        for step in self.steps.values():
            feeders = {ref.step for ref in step.inputs.values() if ref.value not in single} - {step.name}
            if (when := step.spec.when(step.params)) and when.collapses or feeders and feeders <= collapsed:
                collapsed.add(step.name)
        return collapsed

    def data_files(self) -> list[Path]:
        """The files that parameters name, such as models."""
        return list(dict.fromkeys(file for step in self.steps.values() for file in step.data_files))


def escaped(value: Any) -> Any:
    return "$" + value if isinstance(value, str) and value.startswith("$") else value


def inline(inner: Graph, prefix: str, inputs: Mapping[str, Ref], outer: Graph) -> dict[str, Ref]:
    """Copy the steps of `inner` into `outer` under `prefix`, fed from `inputs`. Returns its outputs there."""

    def moved(ref: Ref) -> Ref:
        return Ref(f"{prefix}/{ref.step}", ref.output) if ref.step else inputs[ref.output]

    for step in inner.steps.values():
        name = f"{prefix}/{step.name}"
        outer.steps[name] = replace(step, name=name, inputs={port: moved(ref) for port, ref in step.inputs.items()})
    outer.values.update({f"{prefix}/{name}": moved(ref) for name, ref in inner.values.items()})
    outer.part = outer.part or (inner.part and inner.part.step in inner.steps and moved(inner.part)) or None
    for name, use in inner.sealed.items():
        inputs_there = {key: moved(ref) for key, ref in use.inputs.items() if ref.step or ref.output in inner.inputs}
        outputs = {key: moved(ref) for key, ref in use.outputs.items() if not ref.step or ref.step in inner.steps}
        outer.sealed[f"{prefix}/{name}".rstrip("/")] = replace(use, inputs=inputs_there, outputs=outputs)
    return {name: moved(ref) for name, ref in inner.outputs.items()}


def side_by_side(graphs: Mapping[str, Graph]) -> Graph:
    """One graph that runs several on the same inputs. Its outputs are named `label/output`."""
    joined = Graph(", ".join(graphs))
    for label, graph in graphs.items():
        joined.inputs.update(graph.inputs)
        joined.optional |= graph.optional
        outputs = inline(graph, label, {name: Ref("", name) for name in graph.inputs}, joined)
        joined.outputs.update({f"{label}/{name}": ref for name, ref in outputs.items()})
    return joined
