"""A pipeline document written out again, changed or moved."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fringeflow.graph.outline import SECTIONS
from fringeflow.graph.parameters import plain
from fringeflow.graph.yaml_io import Document, dump


def as_yaml(document: Document, folder: Path | None = None, settings: Mapping[str, Any] | None = None) -> str:
    """With `settings` as its new defaults, and the paths of included files as seen from `folder`."""
    content = copy.deepcopy({key: plain(document.content[key]) for key in SECTIONS if document.content.get(key)})
    nodes = content.get("nodes", {})
    for name, value in (settings or {}).items():
        if name in content.get("params", {}):
            content["params"][name] = value
        else:
            node = next(node for node in nodes if name.startswith((f"{node}.", f"{node}/")))
            nodes[node]["with"] = {**(nodes[node].get("with") or {}), name[len(node) + 1 :]: value}
    home = document.path.parent if document.path else Path.cwd()
    for entry in nodes.values():
        if folder and entry["use"].lower().endswith((".yaml", ".yml")):
            entry["use"] = _path_from(folder.resolve(), home / entry["use"])
    return dump(content)


def _path_from(folder: Path, target: Path) -> str:
    try:
        return "./" + Path(os.path.relpath(target, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return target.as_posix()
