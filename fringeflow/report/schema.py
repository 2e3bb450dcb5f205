"""A JSON Schema of pipeline files, for completion and checks in editors."""

from contextlib import suppress
from typing import Any

from fringeflow.errors import PipelineError
from fringeflow.graph import registry
from fringeflow.graph.catalog import find_pipeline, public_pipelines
from fringeflow.graph.outline import RECORDINGS
from fringeflow.graph.parameters import REQUIRED, Parameter, plain
from fringeflow.graph.resolve import resolve

_SOURCE = {"type": "string", "description": "An input, a node, or node.output."}
_KIND = {"enum": list(RECORDINGS)}
_QUANTITY = {"type": "string", "pattern": r"^[-+.\d]"}
_REFERENCE = {"type": "string", "pattern": r"^\$"}


def pipeline_schema() -> dict[str, Any]:
    uses: dict[str, dict[str, Any]] = {}
    for spec in registry.public_nodes():
        settings = {name: _parameter(parameter, parameter.default) for name, parameter in spec.parameters.items()}
        uses[registry.reference_to(spec)] = _use(spec.summary, list(spec.connectable), settings)
    for name in public_pipelines():
        with suppress(PipelineError):  # `check` reports a plugin's broken pipeline
            graph = resolve(find_pipeline(name))
            fed = {key: graph.parameter_behind(key) for key in graph.params}
            settings = {key: _parameter(fed[key], value) for key, value in graph.params.items()}
            uses[name] = _use(graph.description, list(graph.inputs), settings)
            uses[name]["properties"]["with"]["patternProperties"] = {r"\.": {}}
    names = [{"const": name, "description": use.pop("description")} for name, use in uses.items()]
    node = {
        "type": "object",
        "required": ["use"],
        "additionalProperties": False,
        "properties": {
            "use": {"anyOf": [*names, {"type": "string", "pattern": r"\.ya?ml$|:|^_"}]},
            "in": {"anyOf": [_SOURCE, {"type": "object", "additionalProperties": _SOURCE}]},
            "with": {"type": "object"},
        },
        "allOf": [
            {"if": {"properties": {"use": {"const": name}}, "required": ["use"]}, "then": use}
            for name, use in uses.items()
        ],
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "fringeflow pipeline",
        "type": "object",
        "required": ["outputs"],
        "additionalProperties": False,
        "properties": {
            "description": {"type": "string"},
            "inputs": {"type": ["array", "string"], "items": {"type": "string"}},
            "optional": {"type": "array", "items": {"type": "string"}, "description": "Inputs that may be left out."},
            "takes": {
                "type": "object",
                "additionalProperties": {"anyOf": [_KIND, {"type": "array", "items": _KIND}]},
                "description": "For an input, the kinds of recording that it is meant for.",
            },
            "params": {"type": "object", "description": "Defaults, used by the nodes as $name."},
            "nodes": {"type": "object", "additionalProperties": node},
            "outputs": {"type": "object", "additionalProperties": _SOURCE},
            "results": {"type": "object", "additionalProperties": _SOURCE, "description": "Computed on request."},
            "sheet": {"type": "array", "items": {"type": "array"}, "description": "Rows of outputs, for sheet.png."},
        },
    }


def _use(description: str, ports: list[str], settings: dict[str, Any]) -> dict[str, Any]:
    sources = {"properties": dict.fromkeys(ports, _SOURCE), "additionalProperties": False}
    return {
        "description": description,
        "properties": {"in": sources, "with": {"properties": settings, "additionalProperties": False}},
    }


def _parameter(parameter: Parameter | None, default: Any) -> dict[str, Any]:
    schema = dict(parameter.schema) if parameter else {}
    about = {"description": schema.pop("description", "")} | (
        {} if default is REQUIRED else {"default": plain(default)}
    )
    # References inside one parameter's schema would dangle here, and a list may hold $names.
    is_simple = "$defs" not in schema and schema.get("type") != "array"
    return about | ({"anyOf": [schema, _REFERENCE, *[_QUANTITY] * ("unit" in schema)]} if is_simple else {})
