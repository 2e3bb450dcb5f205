"""A checked graph, written out again as data for a record."""

from collections.abc import Callable
from typing import Any

from fringeflow.graph import registry
from fringeflow.graph.model import Graph, Ref, Step, escaped
from fringeflow.graph.parameters import plain


def flat_content(graph: Graph) -> dict[str, Any]:
    """In the form of a pipeline file that depends on no other file and on no default."""
    return _content(
        graph, {step.name: _node(step, graph.source_text) for step in graph.steps.values()}, graph.source_text
    )


def public_content(graph: Graph) -> dict[str, Any]:
    """The same, except that a pipeline with private parts stands there by its name and its public settings."""
    if whole := graph.sealed.get(""):
        return {"use": whole.use, "with": plain(whole.settings), "save": graph.saved, "outputs": list(graph.outputs)}

    def owner(step: str) -> str | None:
        return next((name for name in graph.sealed if step.startswith(f"{name}/")), None)

    def source(ref: Ref) -> str:
        if (name := owner(ref.step)) is None:
            return graph.source_text(ref)
        outputs = (f"{name}.{output}" for output, each in graph.sealed[name].outputs.items() if each == ref)
        inner = (value for value, each in graph.values.items() if each == ref and value.startswith(f"{name}/"))
        return next(outputs, None) or next(inner)

    nodes = {}
    for step in graph.steps.values():
        if (name := owner(step.name)) is None:
            nodes[step.name] = _node(step, source)
        elif name not in nodes:
            use = graph.sealed[name]
            nodes[name] = _entry(use.use, use.inputs, use.settings, source)
    return _content(graph, nodes, source)


def _node(step: Step, source: Callable[[Ref], str]) -> dict[str, Any]:
    return _entry(registry.reference_to(step.spec), step.inputs, step.params, source)


def _entry(use: str, inputs: dict[str, Ref], settings: dict[str, Any], source: Callable[[Ref], str]) -> dict[str, Any]:
    sources = {port: source(ref) for port, ref in inputs.items()}
    return {"use": use, "in": sources, "with": {name: escaped(plain(value)) for name, value in settings.items()}}


def _content(graph: Graph, nodes: dict[str, Any], source: Callable[[Ref], str]) -> dict[str, Any]:
    outputs = {name: source(ref) for name, ref in graph.outputs.items()}
    content = {"description": graph.description, "inputs": list(graph.inputs), "nodes": nodes, "outputs": outputs}
    others = {"optional": sorted(graph.optional), "takes": graph.takes, "sheet": graph.sheet}
    return content | {section: value for section, value in others.items() if value}
