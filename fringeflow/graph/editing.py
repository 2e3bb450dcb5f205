"""A pipeline document written out again, changed or moved."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fringeflow.graph.arguments import absolute
from fringeflow.graph.model import escaped
from fringeflow.graph.outline import SECTIONS
from fringeflow.graph.parameters import plain
from fringeflow.graph.resolve import resolve
from fringeflow.graph.yaml_io import Document, dump


def as_yaml(document: Document, folder: Path | None = None, settings: Mapping[str, Any] | None = None) -> str:
    """With `settings` as its new defaults, and the paths of included files and models as seen from `folder`."""
    content = copy.deepcopy({key: plain(document.content[key]) for key in SECTIONS if document.content.get(key)})
    nodes = content.get("nodes", {})
    params = content.get("params", {})

    def place_of(name: str) -> tuple[dict[str, Any], str]:
        if name in params:
            return params, name
        node = next(node for node in nodes if name.startswith((f"{node}.", f"{node}/")))
        nodes[node]["with"] = nodes[node].get("with") or {}
        return nodes[node]["with"], name[len(node) + 1 :]

    for name, value in (settings or {}).items():
        place, key = place_of(name)
        place[key] = value if place is params else escaped(value)
    if folder:
        files = resolve(document, settings).data_files()
        written = [*params, *(f"{node}.{key}" for node, entry in nodes.items() for key in entry.get("with") or {})]
        for name in written:
            (place, key), home = place_of(name), Path() if name in (settings or {}) else document.folder
            place[key] = _moved(place[key], home, folder.resolve(), files)
        for entry in nodes.values():
            if entry["use"].lower().endswith((".yaml", ".yml")):
                entry["use"] = _path_from(folder.resolve(), absolute(document.folder, entry["use"]))
    return dump(content)


def _moved(value: Any, home: Path, folder: Path, files: list[Path]) -> Any:
    if isinstance(value, list):
        return [_moved(item, home, folder, files) for item in value]
    is_file = isinstance(value, str) and absolute(home, value) in files
    return _path_from(folder, absolute(home, value)) if is_file else value


def _path_from(folder: Path, target: Path) -> str:
    try:
        return "./" + Path(os.path.relpath(target, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return target.as_posix()
