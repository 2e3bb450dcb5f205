"""Nodes, pipelines and plans in plain text."""

import json
import math
import re
import textwrap
from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from fringeflow.errors import PipelineError, shape_text, size_text
from fringeflow.graph import registry
from fringeflow.graph.catalog import find_pipeline, installed_pipelines
from fringeflow.graph.model import Graph, Ref
from fringeflow.graph.parameters import REQUIRED, Parameter, plain
from fringeflow.graph.spec import NodeSpec, is_private
from fringeflow.report.topics import nodes_by_topic, pipelines_by_topic

if TYPE_CHECKING:
    from fringeflow.engine.plan import Plan

_BOUNDS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}


def columns(rows: Sequence[Sequence[Any]], indent: str = "") -> str:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    lines = ("  ".join(str(cell).ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return "\n".join(indent + line.rstrip() for line in lines)


def value_text(value: Any) -> str:
    if value is REQUIRED:
        return "required"
    return value if isinstance(value, str) else json.dumps(plain(value), default=str)


def allowed(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(map(allowed, schema["anyOf"]))
    if "enum" in schema or "const" in schema:
        return ", ".join(map(str, schema.get("enum") or [schema["const"]]))
    if schema.get("type") == "array":
        return f"list of {allowed(schema.get('items', {}))}"
    bounds = ", ".join(f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema)
    return f"{schema.get('type', 'value')} {bounds}".strip()


def parameter_row(name: str, value: Any, parameter: Parameter | None) -> tuple[str, str, str, str]:
    schema = parameter.schema if parameter else {}
    unit = f" {parameter.unit}" if parameter and parameter.unit and isinstance(value, int | float) else ""
    return name, value_text(value) + unit, allowed(schema), schema.get("description", "")


def node_parameters(spec: NodeSpec) -> list[tuple[str, str, str, str]]:
    return [parameter_row(name, parameter.default, parameter) for name, parameter in spec.parameters.items()]


def pipeline_parameters(graph: Graph) -> list[tuple[str, str, str, str]]:
    return [parameter_row(name, value, graph.parameter_behind(name)) for name, value in graph.params.items()]


def node_ports(spec: NodeSpec) -> tuple[str, str]:
    ports = (f"{n} ({kind.name}{', optional' * (n in spec.optional_ports)})" for n, kind in spec.connectable.items())
    outputs = (f"{name} ({kind.name})" if spec.result_type else kind.name for name, kind in spec.outputs.items())
    return ", ".join(ports) or "none", ", ".join(outputs)


def pipeline_ports(graph: Graph) -> tuple[str, str]:
    def about(name: str) -> str:
        return (" or ".join(graph.takes.get(name, ())) or graph.inputs[name].name) + ", optional" * (
            name in graph.optional
        )

    inputs = ", ".join(f"{name} ({about(name)})" for name in graph.inputs)
    return inputs or "none", ", ".join(f"{name} ({graph.type_of(ref).name})" for name, ref in graph.outputs.items())


def citations(graph: Graph) -> list[str]:
    return sorted({paper for step in graph.needed_steps() for paper in step.spec.cite})


def _details(
    title: str, text: str, ports: tuple[str, str], rows: Sequence[Sequence[str]], papers: Sequence[str]
) -> str:
    parts = [title, textwrap.indent(text, "  "), f"inputs:  {ports[0]}\noutputs: {ports[1]}"]
    parts += ["parameters:\n" + columns(rows, "  ")] if rows else []
    parts += ["cite:\n" + "\n".join(f"  {paper}" for paper in papers)] if papers else []
    return "\n\n".join(parts)


def node_text(spec: NodeSpec) -> str:
    title = f"{spec.name} ({spec.kind} node of {spec.package})"
    return _details(title, spec.help, node_ports(spec), node_parameters(spec), spec.cite)


def _under_headings(groups: dict[str, list[tuple[str, ...]]]) -> str:
    lines = iter(columns([row for rows in groups.values() for row in rows], "  ").splitlines())
    return "\n\n".join("\n".join([f"{heading}:", *islice(lines, len(rows))]) for heading, rows in groups.items())


def node_list() -> str:
    def row(spec: NodeSpec) -> tuple[str, ...]:
        return registry.reference_to(spec), spec.kind, spec.summary

    return _under_headings({heading: list(map(row, specs)) for heading, specs in nodes_by_topic().items()})


def _unless_private(name: str) -> str:
    return "(private)" if is_private(name) else name


def pipeline_text(graph: Graph) -> str:
    def source(ref: Ref) -> str:
        return _unless_private(graph.source_text(ref)) if ref.step else ref.output

    steps = [
        (step.name, _unless_private(step.spec.name), ", ".join(map(source, step.inputs.values())))
        for step in graph.public_steps()
    ]
    text = textwrap.fill(graph.description, 100)
    details = _details(graph.name, text, pipeline_ports(graph), pipeline_parameters(graph), citations(graph))
    details += f"\n\nalso to --save: {', '.join(graph.results)}" * bool(graph.results)
    return details + f"\n\nnodes:\n{columns([('name', 'use', 'in'), *steps], '  ')}" * bool(steps)


def _pipeline_row(package: str, name: str) -> tuple[str, ...]:
    try:
        content = find_pipeline(f"{package}:{name}").content
        description = str(content.get("description", "")) if isinstance(content, dict) else ""
    except PipelineError as error:
        description = f"(broken: {error})"
    first_sentence = " ".join(re.split(r"(?<!et al)(?<!Fig)(?<!Figs)(?<!Eq)\. ", description)[0].rstrip(".\n").split())
    return name if len(installed_pipelines()[name]) == 1 else f"{package}:{name}", first_sentence


def pipeline_list() -> str:
    groups = pipelines_by_topic().items()
    return _under_headings({heading: [_pipeline_row(*each) for each in members] for heading, members in groups})


def plan_text(plan: "Plan", workers: int) -> str:
    rows: list[Sequence[Any]] = [("stage", "kind", "halo", "tile", "tasks", "memory a task", "nodes")]
    bands = {name: len(tiling) * math.prod(plan.input_frames[name]) for name, tiling in plan.bands.items()}
    for name, tiling in plan.bands.items():
        shape = tiling.box((0, 0)).shape
        rows.append((0, "decoding", 0, shape_text(shape), bands[name], size_text(plan.band_memory(name)), name))
    for number, stage in enumerate(plan.stages, 1):
        names = ", ".join(step.name for step in stage.steps)
        rows.append(
            (
                number,
                stage.kind,
                stage.halo,
                shape_text(plan.tiling(stage).box((0, 0)).shape),
                plan.task_count(stage),
                size_text(plan.task_memory(stage)),
                names,
            )
        )
    totals = [
        ("image:", shape_text((*plan.frames, *plan.shape))),
        ("tile size:", shape_text(plan.tile)),
        ("tasks:", sum(map(plan.task_count, plan.stages)) + sum(bands.values())),
        ("expected memory:", f"{size_text(plan.peak_memory(workers))} with {workers} workers"),
        ("scratch on disk:", size_text(plan.stored_bytes())),
    ]
    return f"{columns(rows)}\n\n{columns(totals)}"
