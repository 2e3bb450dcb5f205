"""YAML 1.2 with line numbers, without tags, and within limits."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from fringeflow.errors import PipelineError
from fringeflow.graph.text import decode

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 100_000

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_SPECIAL_FLOAT = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq"))}


class LocatedDict(dict[str, Any]):
    """A mapping that remembers the line of each key."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}


@dataclass
class Document:
    """A pipeline as written. `label` names it in messages; `faults` are those that did not stop the parsing."""

    content: Any
    label: str
    path: Path | None = None
    package: str | None = None
    faults: list[str] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path()

    def where(self, mapping: Any = None, key: str | None = None) -> str:
        if not isinstance(self.content, LocatedDict):
            return self.label
        return f"{self.label}:{getattr(mapping, 'lines', {}).get(key, 1)}"


def read_document(path: Path, label: str) -> Document:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise PipelineError(f"{label}: the file is larger than the limit of {MAX_BYTES // 2**20} MiB for YAML.")
        text = decode(data, label)
    except OSError as error:
        raise PipelineError(f"{label}: cannot read the pipeline: {error.strerror}.") from None
    except UnicodeError:
        raise PipelineError(f"{label}: the text is damaged. Save the file as UTF-8.") from None
    return parse_document(text, label, path.resolve())


def parse_document(text: str, label: str, path: Path | None = None) -> Document:
    # Text pasted from a web page or a word processor is indented with no-break spaces.
    parser = _Parser(text.replace("\xa0", " "), label)
    return Document(parser.parse(), label, path, faults=parser.faults)


def parse_value(text: str, label: str) -> Any:
    """One value typed on the command line."""
    return _Parser(text, label).parse()


class _Dumper(yaml.SafeDumper):
    """Quotes every string that would read back as something else."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style=None if _scalar(data) == data else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


def dump(content: Any) -> str:
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if re.fullmatch(r"0x[0-9a-fA-F]{1,16}|0o[0-7]{1,22}", text):
        return int(text, 0)
    if _SPECIAL_FLOAT.fullmatch(text):
        return float(text.replace(".", ""))
    return float(text) if _FLOAT.fullmatch(text) else text


class _Parser:
    """Builds values from the event stream, so that a limit stops the work before it is done."""

    def __init__(self, text: str, label: str) -> None:
        self.text, self.label = text, label
        self.faults: list[str] = []
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.count = self.deepest = 0

    def parse(self) -> Any:
        try:
            self.events: Iterator[Any] = yaml.parse(self.text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
            content = None
            for event in self.events:
                if isinstance(event, yaml.DocumentStartEvent):
                    value = self._value(next(self.events), 0)
                    if content is not None and value is not None:
                        raise self._fault(event, "a second YAML document starts here. Keep one pipeline to a file")
                    content = value if content is None else content
            return content
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line if error.problem_mark else 0
            if "nesting depth" in str(error.problem):  # the scanner has its own, higher limit and reads ahead
                raise PipelineError(f"{self.label}:{line + 1}: {_TOO_DEEP}.") from None
            tabbed = "\t" in "".join(self.text.split("\n")[line : line + 1])
            hint = "Indent with spaces, not tabs." if tabbed else "Check the indentation, brackets and quotes."
            raise PipelineError(f"{self.label}:{line + 1}: not valid YAML: {error.problem}. {hint}") from None
        except (yaml.YAMLError, UnicodeError):
            raise PipelineError(f"{self.label}: not valid YAML: it holds characters that are not text.") from None

    def _fault(self, event: Any, message: str) -> PipelineError:
        return PipelineError(f"{self.label}:{event.start_mark.line + 1}: {message}.")

    def _spend(self, event: Any, values: int, depth: int) -> None:
        self.count += values
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise self._fault(event, _TOO_DEEP)
        if self.count > MAX_VALUES:
            raise self._fault(event, f"more than the limit of {MAX_VALUES} values, with every alias expanded")

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._fault(event, f"the alias '*{event.anchor}' has no complete anchor before it")
            value, values, height = self.anchors[str(event.anchor)]
            self._spend(event, values, depth + height)
            return value
        if event.tag not in _PLAIN_TAGS:
            tag = event.tag.replace("tag:yaml.org,2002:", "!!")
            raise self._fault(event, f"the tag '{tag}' is not allowed: a pipeline never runs code. Use a plugin")
        before, deepest_outside, self.deepest = self.count, self.deepest, depth
        self._spend(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.style or (event.tag or "").endswith("str")
            value = event.value if is_text else _scalar(event.value)
            self._spend(event, len(event.value) // 100, depth)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.count - before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_outside)
        return value

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _mapping(self, depth: int) -> LocatedDict:
        mapping, merged = LocatedDict(), []
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._fault(event, "a key must be a name")
            self._value(event, depth + 1)
            key, value = event.value, self._value(next(self.events), depth + 1)
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
                if not all(isinstance(other, LocatedDict) for other in merged):
                    raise self._fault(event, "'<<' merges mappings only")
            elif key in mapping:
                message = f"duplicate key '{key}', first given on line {mapping.lines[key]}. Remove or rename one"
                self.faults.append(str(self._fault(event, message)))
            else:
                mapping[key], mapping.lines[key] = value, event.start_mark.line + 1  # type: ignore[union-attr]
        for other in merged:
            for key in other:
                if key not in mapping:
                    mapping[key], mapping.lines[key] = other[key], other.lines[key]
        return mapping
