"""A pipeline document written out again, changed or moved."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fringeflow.graph.arguments import absolute
from fringeflow.graph.catalog import installed_document, installed_pipelines
from fringeflow.graph.model import escaped
from fringeflow.graph.outline import SECTIONS
from fringeflow.graph.parameters import plain
from fringeflow.graph.privacy import has_private_parts, reference_to
from fringeflow.graph.resolve import resolve
from fringeflow.graph.yaml_io import Document, dump


def as_yaml(document: Document, folder: Path | None = None, settings: Mapping[str, Any] | None = None) -> str:
    """With `settings` as its new defaults, and the paths of included files and models as seen from `folder`."""
    if document.package and has_private_parts(document):
        document, settings = _by_name(document, settings or {})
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


def _by_name(document: Document, settings: Mapping[str, Any]) -> tuple[Document, dict[str, Any]]:
    """A pipeline that uses this installed one, with whatever was added to it: its private parts must not be stored."""
    assert document.path and document.package
    own, edited = installed_document(document.path, document.package).content, document.content
    inputs, params, step = list(own.get("inputs") or ()), dict(own.get("params") or {}), document.path.stem
    while step in (*edited["nodes"], *inputs):
        step += "-whole"
    added = {name: entry for name, entry in edited["nodes"].items() if name not in own["nodes"]}

    def is_outside(name: str) -> bool:
        return name in (*inputs, *params) or name.replace("/", ".").partition(".")[0] in added

    def source(text: Any) -> Any:
        if isinstance(text, dict):
            return {port: source(each) for port, each in text.items()}
        return text if text in inputs or (text not in params and is_outside(text)) else f"{step}/{text}"

    use = document.path.stem if len(installed_pipelines()[document.path.stem]) == 1 else reference_to(document)
    entry = {"use": use, "in": {name: name for name in inputs}, "with": {name: f"${name}" for name in params}}
    nodes = {step: {key: value for key, value in entry.items() if value}}
    nodes |= {name: entry | ({"in": source(entry["in"])} if "in" in entry else {}) for name, entry in added.items()}
    outputs = {
        name: f"{step}.{name}" if own["outputs"].get(name) == text else source(text)
        for name, text in edited["outputs"].items()
    }
    results = {name: f"{step}/{name}" for name in own.get("results") or () if name not in (*outputs, *nodes)}
    content = {**edited, "nodes": nodes, "outputs": outputs, "results": results}
    renamed = {name if is_outside(name) else f"{step}.{name}": value for name, value in settings.items()}
    return Document(content, document.label), renamed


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
