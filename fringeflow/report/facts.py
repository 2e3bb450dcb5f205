"""A pipeline as plain data, for `Pipeline.describe`."""

from typing import Any

from fringeflow.graph.model import Graph, Ref
from fringeflow.graph.parameters import Parameter, plain
from fringeflow.report.colours import colours_of, kind_of
from fringeflow.units import in_unit


def pipeline_facts(graph: Graph) -> dict[str, Any]:
    def parameter(value: Any, declared: Parameter | None) -> dict[str, Any]:
        value = in_unit(plain(value), declared.unit) if declared and declared.unit else plain(value)
        return {"value": value, "schema": declared.schema if declared else {}}

    def result(name: str, ref: Ref) -> dict[str, Any]:
        port, units = graph.type_of(ref).name, graph.units_of(ref)
        facts = {"type": port, "units": units, "colours": colours_of(kind_of(name, port, units))}
        return {**facts, "columns": list(columns)} if (columns := graph.columns_of(ref)) else facts

    parameters = {name: parameter(value, graph.parameter_behind(name)) for name, value in graph.params.items()}
    for step in graph.public_steps():
        for name, value in step.params.items():
            parameters[f"{step.name}.{name}"] = parameter(value, step.spec.parameters[name])
    return {
        "name": graph.name,
        "description": graph.description,
        "files": [str(path) for path in dict.fromkeys([*graph.documents, *graph.data_files()])],
        "inputs": {name: port.name for name, port in graph.inputs.items()},
        "optional": sorted(graph.optional),
        "takes": graph.takes,
        "parameters": parameters,
        "nodes": {name: result(name, ref) for name, ref in graph.values.items()},
        "outputs": {name: result(name, ref) for name, ref in graph.outputs.items()},
    }
