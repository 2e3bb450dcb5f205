"""The shape of a pipeline file: its sections and names, before any node is looked up."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from fringeflow.errors import suggest
from fringeflow.graph.yaml_io import Document

SECTIONS = ("description", "inputs", "optional", "takes", "params", "nodes", "outputs", "results", "sheet")
RECORDINGS = {
    "fringes": "intensity fringes",
    "time-average": "time-averaged fringes",
    "wrapped": "a wrapped phase map",
    "carrier": "carrier fringes or a hologram",
    "speckle": "raw speckle",
    "none": "a picture without fringes",
}
NODE_KEYS = ("use", "in", "with")
_NAME = r"\w[\w-]{0,99}"
NODE_NAME = rf"{_NAME}(/{_NAME})*"
# Outputs become file names, and Windows reserves these in every folder.
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[\d\xb9\xb2\xb3]|lpt[\d\xb9\xb2\xb3]) *(\..*)?", re.IGNORECASE)


def output_name_faults(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    folded: dict[str, str] = {}
    for name in names:
        if WINDOWS_DEVICE.fullmatch(name) or name.lower() in ("x", "y"):
            yield name, f"'{name}' is reserved and cannot name an output. Rename it."
        if folded.setdefault(name.casefold(), name) != name:
            yield name, f"output '{name}' differs from another only in case. Rename it."


class Given(NamedTuple):
    """A value and the place where it was written."""

    value: Any
    where: str
    used_at: str = ""  # where `$name` stands, if the value came through one
    folder: Path = Path()  # where a relative path in the value starts
    settings: tuple[str, ...] = ()  # the user's settings that it came from, as messages name them
    is_default: bool = False  # of a built-in pipeline


@dataclass
class NodeEntry:
    where: str
    use: Given | None = None
    sources: dict[str | None, Given] = field(default_factory=dict)  # the key None stands for the first port
    settings: dict[str, Given] = field(default_factory=dict)


class Outline:
    def __init__(self, document: Document, faults: list[str]) -> None:
        self.document, self.faults = document, faults
        faults += document.faults
        content = document.content
        if not isinstance(content, dict):
            found = "is empty" if content is None else "is not a pipeline"
            faults.append(f"{document.label}:1: the file {found}. It needs the sections 'nodes' and 'outputs'.")
            content = {}
        else:
            self._check_keys(content, SECTIONS, "unknown section")
            if not content.get("outputs"):
                self._fault(content, "outputs", "the pipeline has no outputs. Add `outputs: {filtered: NODE}`.")
        self.description = str(content.get("description") or "").strip()
        self.inputs = self._inputs(content)
        self.optional, self.takes = self._optional(content), self._takes(content)
        self.params = self._named(content, "params", _NAME)
        self.outputs = self._named(content, "outputs", rf"{_NAME}(\.{_NAME})*")
        self.results = self._named(content, "results", _NAME)
        self.sheet = self._sheet(content)
        entries = self._named(content, "nodes", NODE_NAME)
        self.nodes = {name: self._node(name, entry) for name, entry in entries.items()}
        for name in self.nodes.keys() & set(self.inputs):
            faults.append(f"{self.nodes[name].where}: node '{name}' has the name of an input. Rename one.")
        for name in self.params.keys() & set(self.inputs):
            faults.append(f"{self.params[name].where}: parameter '{name}' has the name of an input. Rename one.")
        faults += [f"{self.outputs[name].where}: {fault}" for name, fault in output_name_faults(self.outputs)]

    def _fault(self, mapping: Any, key: str, message: str) -> None:
        self.faults.append(f"{self.document.where(mapping, key)}: {message}")

    def _check_keys(self, mapping: dict[str, Any], allowed: tuple[str, ...], what: str) -> None:
        for key in mapping:
            if key not in allowed:
                self._fault(mapping, key, f"{what} '{key}'. {suggest(key, allowed)}")

    def _inputs(self, content: dict[str, Any]) -> list[str]:
        names = content.get("inputs") or []
        names = [names] if isinstance(names, str) else names
        if not isinstance(names, list) or not all(isinstance(n, str) and re.fullmatch(_NAME, n) for n in names):
            self._fault(content, "inputs", "'inputs' should be a list of names, such as [image].")
            return []
        if len(set(names)) < len(names):
            self._fault(content, "inputs", "an input is listed twice. Remove one.")
        return names

    def _optional(self, content: dict[str, Any]) -> list[str]:
        names = content.get("optional") or []
        if not isinstance(names, list) or not all(name in self.inputs for name in names):
            self._fault(content, "optional", "'optional' should be a list of some of the inputs.")
            return []
        return names

    def _takes(self, content: dict[str, Any]) -> dict[str, list[str]]:
        found = {}
        for name, given in self._mapping(content, "takes").items():
            kinds = [str(kind)[:100] for kind in (given.value if isinstance(given.value, list) else [given.value])]
            if name not in self.inputs:
                self.faults.append(f"{given.where}: takes: '{name[:100]}' is no input. {suggest(name, self.inputs)}")
            elif unknown := next((kind for kind in kinds if kind not in RECORDINGS), None):
                self.faults.append(f"{given.where}: takes: unknown kind '{unknown}'. {suggest(unknown, RECORDINGS)}")
            else:
                found[name] = kinds
        return found

    def _sheet(self, content: dict[str, Any]) -> list[list[str]]:
        rows = content.get("sheet") or []
        if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
            self._fault(content, "sheet", "'sheet' should be a list of rows of outputs, such as [[noisy, filtered]].")
            return []
        for name in (name for row in rows for name in row if str(name) not in self.outputs):
            self._fault(content, "sheet", f"the sheet shows '{name!s:.100}', no output. {suggest(name, self.outputs)}")
        return [list(map(str, row)) for row in rows]

    def _mapping(self, parent: dict[str, Any], key: str) -> dict[str, Given]:
        mapping = {} if parent.get(key) in (None, []) else parent[key]
        if not isinstance(mapping, dict):
            self._fault(parent, key, f"'{key}' should be a mapping: `name: value`, with a space after the colon.")
            return {}
        where, folder = self.document.where, self.document.folder
        return {str(name): Given(value, where(mapping, name), folder=folder) for name, value in mapping.items()}

    def _named(self, content: dict[str, Any], section: str, pattern: str) -> dict[str, Given]:
        entries = self._mapping(content, section)
        for name in [name for name in entries if not re.fullmatch(pattern, name)]:
            where = entries.pop(name).where
            self.faults.append(f"{where}: '{name[:100]}' cannot be a name. Use letters, digits, '_' and '-'.")
        return entries

    def _node(self, name: str, given: Given) -> NodeEntry:
        entry, written = NodeEntry(given.where), given.value
        if isinstance(written, dict):
            self._check_keys(written, NODE_KEYS, f"node '{name}': unknown key")
            if isinstance(written.get("in"), dict):
                entry.sources.update(self._mapping(written, "in").items())
            elif written.get("in") is not None:
                entry.sources[None] = Given(written["in"], self.document.where(written, "in"))
            entry.settings = self._mapping(written, "with")
            if isinstance(written.get("use"), str):
                entry.use = Given(written["use"], self.document.where(written, "use"))
        if entry.use is None:
            self.faults.append(f"{given.where}: node '{name}' needs `use:` with the name of a node or pipeline.")
        return entry
