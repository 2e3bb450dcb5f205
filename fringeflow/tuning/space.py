"""Which parameters of a pipeline are searched, and over which values."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from fringeflow.errors import InputError, suggest
from fringeflow.graph.catalog import find_used
from fringeflow.graph.model import Graph
from fringeflow.graph.outline import Outline
from fringeflow.graph.parameters import Parameter, plain
from fringeflow.graph.resolve import resolve
from fringeflow.graph.spec import NodeSpec, is_private
from fringeflow.graph.yaml_io import Document

Point = tuple[Any, ...]  # a value for each dimension
_OCTAVES = 4  # how far from its default a number is searched; beyond that, trials of `iterations` would take minutes
_LADDER = 5  # values tried for a number whose default gives no size, such as null
# These say how the recording was made or stored, which no score should decide.
_FACTS = ("seed", "full_scale", "modulo_pi", "pixel_size", "rises_towards")
_VALUES: dict[str, list[Any]] = {"boolean": [False, True], "null": [None]}


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@dataclass(frozen=True)
class Interval:
    """Its coordinate is in octaves if it is positive, and else in eighths of its length."""

    low: float
    high: float
    is_whole: bool

    def holds(self, value: Any) -> bool:
        return is_number(value) and self.low <= value <= self.high

    def coordinate(self, value: float) -> float:
        return math.log2(value) if self.low > 0 else 8 * value / (self.high - self.low)

    def number(self, coordinate: float) -> float:
        return 2**coordinate if self.low > 0 else coordinate * (self.high - self.low) / 8


@dataclass(frozen=True)
class Dimension:
    setting: str
    default: Any  # of the whole setting, which may be a list
    parameters: Sequence[Parameter]  # of the nodes that it reaches
    index: int | None = None  # into that list
    interval: Interval | None = None
    choices: Sequence[Any] = field(default_factory=list)  # beside the interval

    @property
    def label(self) -> str:
        return self.setting if self.index is None else f"{self.setting}[{self.index}]"

    @property
    def start(self) -> Any:
        return self.default if self.index is None else self.default[self.index]

    def holds(self, value: Any) -> bool:
        return value in self.choices or bool(self.interval and self.interval.holds(value))

    def accepts(self, value: Any) -> bool:
        whole = value if self.index is None else [*self.default[: self.index], value, *self.default[self.index + 1 :]]
        try:
            for parameter in self.parameters:
                parameter.validate(whole)
        except ValueError:
            return False
        return True

    def value_at(self, coordinate: float) -> Any:
        """The nearest that a person would write and the nodes take: odd, say, or just inside an open limit."""
        assert (interval := self.interval)
        number = min(max(interval.number(coordinate), interval.low), interval.high)
        if interval.is_whole:
            near: list[float] = sorted(range(round(number) - 4, round(number) + 5), key=lambda each: abs(each - number))
        else:
            near = [float(f"{each:.3g}") for each in (number, 0.99 * number, 1.01 * number)]
            near += [number, number + (interval.low + interval.high - 2 * number) / 100]
        return next((each for each in near if interval.holds(each) and self.accepts(each)), near[0])

    def neighbours(self, value: Any, distance: float) -> list[Any]:
        """The other choices, and the next numbers that are at least this far off."""
        found = list(self.choices)
        if (interval := self.interval) and interval.holds(value):
            for sign in (-1, 1):
                steps = (self.value_at(interval.coordinate(value) + sign * distance * n) for n in range(1, 5))
                found.append(next((each for each in steps if each != value), value))
        elif interval:
            low, high = map(interval.coordinate, (interval.low, interval.high))
            found += [self.value_at(low + (n + 0.5) / _LADDER * (high - low)) for n in range(_LADDER)]
        return [each for each in dict.fromkeys(found) if each != value]


def settings_at(dimensions: Sequence[Dimension], point: Point) -> dict[str, Any]:
    """Those that differ from the defaults."""
    settings: dict[str, Any] = {}
    for dimension, value in zip(dimensions, point, strict=True):
        if value != dimension.start and dimension.index is None:
            settings[dimension.setting] = value
        elif value != dimension.start:
            settings.setdefault(dimension.setting, list(dimension.default))[dimension.index] = value
    return settings


def dimensions_of(
    document: Document, settings: Mapping[str, Any], fixed: Collection[str], vary: Mapping[str, Any]
) -> list[Dimension]:
    """`vary` maps a setting to None, to a tuple (low, high) or to a list of values.

    Without it they are the pipeline's parameters that reach `filtered` and are not `fixed`, or else its nodes'.
    """
    graph = resolve(document, settings).select(["filtered"])
    needed = {step.name for step in graph.needed_steps()}

    def reaching(targets: Mapping[str, Sequence[tuple[str, str]]]) -> dict[str, Dimension]:
        found = {}
        for name, pairs in targets.items():
            if fed := [(graph.steps[step], key) for step, key in pairs if step in needed]:
                parameters = [step.spec.parameters[key] for step, key in fed]
                found[name] = Dimension(name, plain(fed[0][0].params[fed[0][1]]), parameters)
        return found

    own, of_nodes = reaching(graph.param_targets), reaching(_node_settings(document))
    inner = reaching({f"{step.name}.{key}": [(step.name, key)] for step in graph.public_steps() for key in step.params})
    known = inner | of_nodes | own | _inside_lists(document, graph, settings)
    for name in (name for name in vary if name not in known):
        fault = "has no effect on 'filtered'." if name in graph.params else f"is unknown. {suggest(name, known)}"
        raise InputError(f"the parameter '{name}' {fault}")
    if vary:
        return [each for name, values in vary.items() for each in _chosen(known[name], values)]
    for names in ([name for name in graph.params if name in known], list(of_nodes)):
        free = (known[name] for name in names if name not in fixed and not _is_fact(known[name]))
        if found := [each for dimension in free for each in _declared(dimension)]:
            return found
    raise InputError(f"'{graph.name}' has no parameter left to tune that reaches its output 'filtered'.")


def _is_fact(dimension: Dimension) -> bool:
    return any(each.name in _FACTS or each.unit or each.is_assumed for each in dimension.parameters)


def _node_settings(document: Document) -> dict[str, list[tuple[str, str]]]:
    """`node.parameter` -> (step, parameter), for those that no pipeline parameter feeds."""
    found: dict[str, list[tuple[str, str]]] = {}
    for name, entry in Outline(document, []).nodes.items():
        if entry.use is None or is_private(name):
            continue
        used = find_used(entry.use.value, document)
        targets = {key: [(name, key)] for key in used.parameters} if isinstance(used, NodeSpec) else {}
        if isinstance(used, Document):
            with suppress(InputError):  # it may need a setting from here to be valid
                inner = resolve(used).param_targets.items()
                targets = {key: [(f"{name}/{step}", each) for step, each in pairs] for key, pairs in inner}
        fed = {key for key, given in entry.settings.items() if "$" in str(given.value)}
        found |= {f"{name}.{key}": pairs for key, pairs in targets.items() if key not in fed}
    return found


def _inside_lists(document: Document, graph: Graph, settings: Mapping[str, Any]) -> dict[str, Dimension]:
    """Parameters used as in `weights: [$share, 1]`, which have no limits of their own."""
    found = {}
    for name, value in graph.params.items():
        if name not in graph.param_targets and is_number(value):
            changed = resolve(document, {**settings, name: value}).select(["filtered"])
            if any(f"setting {name}" in step.settings for step in changed.needed_steps()):
                found[name] = Dimension(name, float(value), [])
    return found


def _alternatives(schema: Mapping[str, Any], definitions: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    schema = definitions.get(schema.get("$ref", "").rpartition("/")[2], schema)
    if "anyOf" not in schema:
        yield schema
    for each in schema.get("anyOf", ()):
        yield from _alternatives({key: value for key, value in schema.items() if key != "anyOf"} | each, definitions)


def _forms(dimension: Dimension) -> list[Mapping[str, Any]]:
    """The JSON Schemas of the values that it may have."""
    schema: dict[str, Any] = dimension.parameters[0].schema if dimension.parameters else {"type": "number"}
    forms = list(_alternatives(schema, definitions := schema.get("$defs", {})))
    if dimension.index is None:
        return forms
    array = next((form for form in forms if form.get("type") == "array"), {})
    items = array["prefixItems"][dimension.index] if "prefixItems" in array else array.get("items", {})
    return list(_alternatives(items, definitions))


def _declared(dimension: Dimension) -> Iterator[Dimension]:
    """With the values that its declaration allows; a list of numbers gives one for each."""
    if isinstance(dimension.start, list):
        for index in range(
            len(dimension.default) * (dimension.index is None and all(map(is_number, dimension.default)))
        ):
            yield from _declared(replace(dimension, index=index))
        return
    choices, interval = list[Any](), None
    for form in _forms(dimension):
        listed = form.get("enum", [form["const"]] if "const" in form else None)
        choices += listed or _VALUES.get(form.get("type", ""), [])
        if not listed and form.get("type") in ("integer", "number"):
            interval = _interval(form, dimension.start)
            choices += [0] * (form.get("minimum") == 0)
    choices = list(filter(dimension.accepts, choices))
    if interval or len(choices) > 1:
        is_outside = dimension.start not in choices and not (interval and interval.holds(dimension.start))
        yield replace(dimension, interval=interval, choices=choices + [dimension.start] * is_outside)


def _interval(form: Mapping[str, Any], default: Any) -> Interval | None:
    is_whole, size = form["type"] == "integer", abs(default) if is_number(default) else 0
    low = form.get("minimum", form.get("exclusiveMinimum", 0 if size and default > 0 else -4 * (size or 1)))
    high = form.get("maximum", form.get("exclusiveMaximum", math.inf))
    if low < 0:
        high = high if high < math.inf else 4 * (size or 1)
    elif size:
        low, high = max(low, size / 2**_OCTAVES), min(high, size * 2**_OCTAVES)
    else:
        high = min(high, (low or 1) * 2 ** (_OCTAVES + 2))
        low = low or high / 2 ** (2 * _OCTAVES + 2)
    low, high = (math.ceil(low), math.floor(high)) if is_whole else (low, high)
    return Interval(low, high, is_whole) if low < high else None


def _chosen(dimension: Dimension, values: Any) -> list[Dimension]:
    name = dimension.setting
    if values is None:
        if not (found := list(_declared(dimension))):
            raise InputError(f"the parameter '{name}' is no number or choice. List the values to try.")
        return found
    if not isinstance(values, list | tuple) or not values:
        raise InputError(f"give '{name}' a range as (low, high), or a list of values, and not {values!r}.")
    if isinstance(values, list):
        for value in (value for value in values if isinstance(value, list | dict) or not dimension.accepts(value)):
            raise InputError(f"'{name}' cannot be tuned to {value!r}: that is no single value within its limits.")
        return [replace(dimension, choices=plain(values))]
    if (
        len(values) != 2
        or not all(is_number(each) and math.isfinite(each) for each in values)
        or values[0] >= values[1]
    ):
        raise InputError(f"the range of '{name}' is {values}, but it should be two numbers, rising.")
    declared = [each for each in _declared(dimension) if each.interval]
    if not declared:
        raise InputError(f"the parameter '{name}' is no number, and so has no range. List the values to try.")
    return [
        replace(each, interval=Interval(*values, each.interval.is_whole), choices=[])
        for each in declared
        if each.interval
    ]
