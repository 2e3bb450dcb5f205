"""A pipeline as Python shows it: its repr and its signature."""

import inspect
import keyword
import textwrap
from collections.abc import Callable
from typing import Any

from fringeflow.graph.model import Graph
from fringeflow.report.describe import columns, pipeline_parameters, pipeline_ports

# Keywords of every call, unless the pipeline has an input or a parameter of that name.
CALL_OPTIONS = {
    "mask": "an image or a path; no data where it is 0",
    "pixel_size": 'on the part, such as "0.05mm"',
    "tile": "the tile size in pixels",
    "cache": "a folder that keeps each node's results between runs",
    "cache_size": 'its limit, such as "20GB"',
}


class OfInstance:
    """An attribute that an instance computes, while the class keeps its own."""

    def __init__(self, compute: Callable[[Any], Any], of_class: Any = None) -> None:
        self._compute, self._of_class = compute, of_class

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self._of_class if instance is None else self._compute(instance)


class _Bare(str):
    def __repr__(self) -> str:
        return str(self)


def overview(graph: Graph) -> str:
    inputs, outputs = pipeline_ports(graph)
    parts = [textwrap.fill(graph.description, 100), f"inputs:  {inputs}", f"outputs: {outputs}"]
    parts += ["parameters:", columns(pipeline_parameters(graph), "  ")] * bool(graph.params)
    return "\n".join(filter(None, parts))


def signature_of(graph: Graph) -> inspect.Signature:
    """Names that Python cannot spell, such as `node.parameter`, go under `**settings`."""
    kind, found = inspect.Parameter, dict[str, inspect.Parameter]()
    for name, port in graph.inputs.items():
        default = None if name in graph.optional or any(each.default is None for each in found.values()) else kind.empty
        if name.isidentifier() and not keyword.iskeyword(name):
            found[name] = kind(name, kind.POSITIONAL_OR_KEYWORD, default=default, annotation=_Bare(port.name))
    keywords = {name: (None, text) for name, text in CALL_OPTIONS.items() if name not in graph.params}
    for name, _, limits, text in reversed(pipeline_parameters(graph)):
        unit = behind.unit if (behind := graph.parameter_behind(name)) else ""
        keywords = {name: (graph.params[name], "; ".join(filter(None, [limits, unit, text.rstrip(".")])))} | keywords
    for name, (default, text) in keywords.items():
        if name.isidentifier() and not keyword.iskeyword(name) and name not in found:
            found[name] = kind(name, kind.KEYWORD_ONLY, default=default, annotation=text)
    rest = next(name for name in ("settings", "other_settings") if name not in found)
    return inspect.Signature([*found.values(), kind(rest, kind.VAR_KEYWORD)], return_annotation=_Bare("xarray.Dataset"))
