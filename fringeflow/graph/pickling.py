"""How a node travels to a worker: by name where it can be imported, and by value from a script or notebook."""

import sys
from importlib import import_module
from typing import Any

from fringeflow.graph.plugins import load_plugin_file
from fringeflow.graph.spec import NodeSpec


def reduce_spec(spec: NodeSpec) -> Any:
    if spec.half_of:
        return NodeSpec.half, (spec.half_of, spec.kind == "patches", tuple(spec.outputs))
    module = sys.modules.get(spec.function.__module__)
    importable = getattr(getattr(module, spec.function.__name__, None), "spec", None) is spec
    if module is None or module.__name__ == "__main__" or not importable:
        return spec.__reduce_ex__(4)
    plugin_file = module.__file__ if module.__name__.startswith("fringeflow_file_") else None
    return _find_spec, (module.__name__, spec.function.__name__, plugin_file)


def _find_spec(module_name: str, function_name: str, plugin_file: str | None) -> NodeSpec:
    module = load_plugin_file(plugin_file) if plugin_file else import_module(module_name)
    return getattr(module, function_name).spec
