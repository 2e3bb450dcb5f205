"""The page on the public Python names, made from their docstrings."""

import inspect
import re
from typing import Any

import fringeflow
from fringeflow.graph.ports import port_type_of
from fringeflow.testing import check_node
from fringeflow.tuning.outcome import Tuning

_FIRST = ("open_image", "identify", "plot", "to_dataframe", "Pipeline", "node", "note", "Region")


def _call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def _entry(level: int, title: str, call: str, item: Any) -> str:
    text = re.sub(r"(?m)^(\w+(?:, \w+)*): ", r"- `\1`: ", inspect.getdoc(item) or "")
    if not text:
        raise ValueError(f"{title} is public, and needs a docstring")
    return f"{'#' * level} `{title}`\n\n" + f"```text\n{call}\n```\n\n" * bool(call) + f"{text}\n"


def _entries(name: str, item: Any) -> list[str]:
    if not inspect.isclass(item):
        return [_entry(2, name, _call(name, item), item)]
    found = [_entry(2, name, _call(name, item) if name == "Pipeline" else "", item)]
    for key in (key for key in vars(item) if key == "__call__" or not key.startswith("_")):
        member, label = getattr(item, key), "pipeline" if key == "__call__" else key
        if isinstance(member, property) or inspect.isroutine(member):
            found.append(_entry(3, f"{name}.{key}", _call(label, member) if callable(member) else "", member))
    return found


def api_page() -> str:
    items = {name: getattr(fringeflow, name) for name in dict.fromkeys([*_FIRST, *fringeflow.__all__])}
    ports = [name for name, item in items.items() if port_type_of(item)]
    described = {name: item for name, item in items.items() if name not in (*ports, "DataFile")}
    parts = [
        "# Python interface\n\nThese names, the commands, and the public names of nodes, pipelines and their "
        "parameters keep working in later releases.\nOther modules may change. "
        "[In a notebook](notebook.md) shows them in use.\n"
    ]
    for name, item in (described | {"Tuning": Tuning, "testing.check_node": check_node}).items():
        parts += _entries(name, item)
    parts.append(
        f"## Annotations\n\n{', '.join(f'`{name}`' for name in ports)} annotate a node's ports with their "
        "[types](pipelines.md#types).\n`DataFile` annotates a parameter that names a file.\n"
    )
    return "\n".join(parts)
