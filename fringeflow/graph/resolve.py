"""Checking a pipeline document and flattening it into a Graph. All faults are reported together."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fringeflow.errors import InputError, PipelineError, quoted, suggest
from fringeflow.graph.arguments import bind_parameters
from fringeflow.graph.catalog import compat, find_used
from fringeflow.graph.fitting import unit_faults
from fringeflow.graph.model import Graph, Ref, Step, inline
from fringeflow.graph.outline import Given, NodeEntry, Outline
from fringeflow.graph.ports import ANY_MAP, COMPLEX, IMAGE, MASK, STACK, PortType
from fringeflow.graph.privacy import hides_nodes, is_former, may_use_former_names, sealed, sources_in
from fringeflow.graph.registry import BUILT_IN
from fringeflow.graph.spec import NodeSpec, is_private
from fringeflow.graph.yaml_io import Document

MAX_NODES = 2000
MAX_INCLUDE_DEPTH = 16
_MAX_FAULTS_SHOWN = 50
_BROKEN = Ref("", "")  # stands in for a source whose fault is already reported


def resolve(
    document: Document, settings: Mapping[str, Any] | None = None, origin: str = "setting", wanted: Iterable[str] = ()
) -> Graph:
    """`settings` maps `parameter` or `node.parameter` to a value; `origin` names their source in messages.

    `wanted` are the intermediate results that will be asked for, which may have names of an earlier release.
    """
    context = _Context()
    places = {name: f"{origin} {name}" for name in settings or {}}
    given = {name: Given(value, places[name], settings=(places[name],)) for name, value in (settings or {}).items()}
    graph = _resolved(document, given, set(wanted), context)
    context.former_names |= compat().advice_on(document) if is_former(document) else {}
    graph.settings, graph.former_names = [*places.values(), *context.settings], context.former_names
    faults = list(dict.fromkeys(context.faults or unit_faults(graph)))
    if len(faults) > _MAX_FAULTS_SHOWN:
        faults[_MAX_FAULTS_SHOWN:] = [f"... and {len(faults) - _MAX_FAULTS_SHOWN} more faults."]
    if faults:
        raise PipelineError("\n".join(faults))
    return graph


@dataclass
class _Context:
    faults: list[str] = field(default_factory=list)
    including: list[Document] = field(default_factory=list)
    node_count: int = 0
    settings: list[str] = field(default_factory=list)  # that users' files give inside other pipelines
    former_names: dict[str, str] = field(default_factory=dict)


def _resolved(document: Document, settings: dict[str, Given], wanted: set[str], context: _Context) -> Graph:
    """A built-in pipeline that is given a name from an earlier release is adapted to it first."""
    used, current, aliases = document, settings, dict[str, str]()
    outline = Outline(document, [])
    if document.package == BUILT_IN and may_use_former_names(outline, settings, wanted):

        def has_effect(released: Document, setting: str) -> bool:
            trial = _Context(context.faults, list(context.including))
            graph = _resolved(released, {setting: settings[setting]._replace(settings=("",))}, set(), trial)
            return any(step.settings for step in graph.needed_steps())

        used, current, aliases, advice = compat().adapted(document, settings, wanted, has_effect)
        context.former_names |= {} if any(map(is_former, context.including)) else advice
    adapted = outline if used is document else Outline(used, [])
    context.faults += adapted.faults
    graph = _Resolver(adapted, current, {aliases.get(name, name) for name in wanted}, context).resolve()
    graph.values |= {name: graph.values[other] for name, other in aliases.items() if other in graph.values}
    if document.path and document.path.suffix.lower() != ".json" and hides_nodes(outline):
        graph.sealed = {"": sealed(outline, graph, settings)}
    return graph


class _Resolver:
    def __init__(self, outline: Outline, settings: Mapping[str, Given], wanted: set[str], context: _Context) -> None:
        self.outline, self.context, self.faults = outline, context, context.faults
        self.document = document = outline.document
        self.graph = Graph(Path(document.label).stem, self.outline.description)
        self.graph.inputs = dict.fromkeys(self.outline.inputs, ANY_MAP)
        self.graph.documents = [document.path] if document.path else []
        self.graph.optional, self.graph.takes = frozenset(self.outline.optional), dict(self.outline.takes)
        is_own = document.package == BUILT_IN
        self.params = {name: given._replace(is_default=is_own) for name, given in self.outline.params.items()}
        self.overrides: dict[str, dict[str, Given]] = {}
        self.node_outputs: dict[str, dict[str, Ref]] = {}
        self.values: dict[str, Ref] = {}  # all that a source here may name, private ones included
        self.declared: set[str] = set()  # those that included pipelines declare as results
        self.wanted = wanted | set(sources_in(self.outline))
        for name, given in settings.items():
            self._accept_setting(name, given)

    def resolve(self) -> Graph:
        self.context.node_count += len(self.outline.nodes)
        if self.context.node_count > MAX_NODES:
            top = (self.context.including or [self.document])[0]
            raise PipelineError(f"{top.label}: more than the limit of {MAX_NODES} nodes, with included pipelines.")
        self.context.including.append(self.document)
        for name in self._order():
            self._add_node(name, self.outline.nodes[name])
        self.context.including.pop()
        graph = self.graph
        graph.outputs = {name: self._source(given, f"output '{name}'") for name, given in self.outline.outputs.items()}
        results = self.outline.results.items()
        graph.results = {name: self._source(given, f"result '{name}'") for name, given in results}
        graph.values = graph.results | {name: ref for name, ref in self.values.items() if not is_private(name)}
        graph.params = {name: given.value for name, given in self.params.items()}
        graph.sheet = self.outline.sheet
        if (part := (graph.outputs | graph.results).get("part")) not in (None, _BROKEN):
            graph.part = part if part and graph.type_of(part) in (IMAGE, MASK) else None
        return graph

    def _accept_setting(self, name: str, given: Given) -> None:
        if name in self.params:
            self.params[name] = given
            return
        for node in self.outline.nodes:
            if name.startswith((f"{node}.", f"{node}/")) and not is_private(node):
                self.overrides.setdefault(node, {})[name[len(node) + 1 :]] = given
                return
        (node, dot, _), where = name.partition("."), given.used_at or given.where
        if dot and is_private(node):
            advice = f"Its parameters are {quoted(self.params)}." if self.params else "It declares no parameters."
            self.faults.append(f"{where}: '{node}' is private to '{self.graph.name}', and cannot be set. {advice}")
            return
        public = [node for node in self.outline.nodes if not is_private(node)]
        what, wrong, choices = ("node", node, public or self.params) if dot else ("parameter", name, self.params)
        self.faults.append(f"{where}: unknown {what} '{wrong}' in '{self.graph.name}'. {suggest(wrong, choices)}")

    def _order(self) -> list[str]:
        nodes, links = self.outline.nodes, []
        for name, entry in nodes.items():
            feeders = (str(given.value).partition(".")[0] for given in entry.sources.values())
            results = self.outline.results
            feeders = (str(results[each].value).partition(".")[0] if each in results else each for each in feeders)
            feeders = (each if each in nodes else each.partition("/")[0] for each in feeders)
            links += [(f, name) for f in feeders if f in nodes and f not in self.graph.inputs]
        position = {name: index for index, name in enumerate(nodes)}
        if all(position[feeder] < position[name] for feeder, name in links):
            return list(nodes)
        import networkx as nx  # slow to import, and most files are already in order

        edges: nx.DiGraph[str] = nx.DiGraph()
        edges.add_nodes_from(nodes)
        edges.add_edges_from(links)
        for knot in list(nx.strongly_connected_components(edges)):
            if inside := list(edges.subgraph(knot).edges):
                loop = [start for start, _ in nx.find_cycle(edges.subgraph(knot), min(knot))]
                path = " -> ".join([*loop, loop[0]])
                self.faults.append(f"{nodes[loop[0]].where}: the nodes form a cycle: {path}. Change one `in:`.")
                edges.remove_edges_from(inside)
        return list(nx.lexicographical_topological_sort(edges, key=position.__getitem__))

    def _add_node(self, name: str, entry: NodeEntry) -> None:
        sources = {port: self._source(given, f"node '{name}'") for port, given in entry.sources.items()}
        written = {key: self._substitute(name, given) for key, given in entry.settings.items()}
        settings = {key: given for key, given in written.items() if given} | self.overrides.get(name, {})
        used = self._find(name, entry)
        if used is None:
            return
        if is_former(used) and not any(map(is_former, self.context.including)):
            self.context.former_names |= compat().advice_on(used)
        if isinstance(used, NodeSpec):
            inputs = self._connect(name, entry, sources, used.connectable, used.optional_ports)
            params = bind_parameters(used, settings, f"node '{name}'", entry.where, self.faults)
            chosen = {key for key, given in settings.items() if not given.is_default}
            assumed = tuple(key for key, each in used.parameters.items() if each.is_assumed and key not in chosen)
            added = {name: Step(name, used, inputs, params, entry.where, _origins(settings.values()), assumed)}
            outputs = {output: Ref(name, output) for output in used.outputs}
            targets = {key: [(name, key)] for key in entry.settings}
        else:
            for key, given in settings.items():
                if self.document.package is None and key not in self.overrides.get(name, ()) and re.search("[./]", key):
                    self.context.settings.append(place := f"{given.used_at or given.where}: '{key}'")
                    settings[key] = given._replace(settings=(*given.settings, place))
            wanted = {each[len(name) + 1 :] for each in self.wanted if each.startswith(f"{name}/")}
            inner = _resolved(used, settings, wanted, self.context)
            inner.inputs[_BROKEN.output] = ANY_MAP
            inputs = self._connect(name, entry, sources, inner.inputs, inner.optional | {_BROKEN.output})
            inner = self._as_connected(inner, inputs, entry)
            scratch = Graph(name)
            outputs = inline(inner, name, dict.fromkeys(inner.inputs, _BROKEN) | inputs, scratch)
            added = scratch.steps
            self.values.update(scratch.values)
            self.graph.sealed.update(scratch.sealed)
            self.graph.part = self.graph.part or scratch.part
            self.declared |= {f"{name}/{result}" for result in inner.results}
            self.graph.documents += inner.documents
            targets = {key: [(f"{name}/{s}", p) for s, p in found] for key, found in inner.param_targets.items()}
        for taken in added.keys() & self.graph.steps.keys():
            self.faults.append(f"{entry.where}: two nodes are named '{taken}'. Rename one.")
        self.graph.steps.update(added)
        self.node_outputs[name] = outputs
        self.values.update({name if len(outputs) == 1 else f"{name}.{output}": ref for output, ref in outputs.items()})
        for key, given in entry.settings.items():
            if isinstance(given.value, str) and given.value.startswith("$"):
                self.graph.param_targets.setdefault(given.value[1:], []).extend(targets.get(key, []))

    def _as_connected(self, inner: Graph, inputs: Mapping[str, Ref], entry: NodeEntry) -> Graph:
        """Without the optional inputs that nothing feeds. An input of ours takes the kinds of those that it feeds."""
        for port, kinds in inner.takes.items():
            if (ref := inputs.get(port)) and not ref.step and ref.output not in self.outline.takes:
                self.graph.takes[ref.output] = list(dict.fromkeys([*self.graph.takes.get(ref.output, ()), *kinds]))
        try:
            return inner.without_inputs(inner.optional - inputs.keys())
        except InputError as error:
            self.faults.append(f"{entry.where}: {error}")
            return inner

    def _find(self, name: str, entry: NodeEntry) -> NodeSpec | Document | None:
        if entry.use is None:
            return None
        try:
            used = find_used(entry.use.value, self.document)
            chain = self.context.including
            if isinstance(used, Document) and any(used.path == outer.path for outer in chain):
                path = " -> ".join(document.label for document in [*chain, used])
                raise PipelineError(f"the pipeline includes itself: {path}. Remove this use.")
            if isinstance(used, Document) and len(chain) >= MAX_INCLUDE_DEPTH:
                raise PipelineError(f"pipelines are included deeper than the limit of {MAX_INCLUDE_DEPTH} levels.")
        except (PipelineError, OSError) as error:
            self.faults.append(f"{entry.use.where}: node '{name}': {error}")
            return None
        return used

    def _substitute(self, node: str, given: Given) -> Given | None:
        """Replace `$name` by that parameter. `$$` stands for a dollar sign."""
        value = given.value
        if isinstance(value, list):
            items = [self._substitute(node, Given(item, given.where)) for item in value]
            return (
                Given(
                    [item.value for item in items if item],
                    given.where,
                    folder=given.folder,
                    settings=_origins(filter(None, items)),
                )
                if all(items)
                else None
            )
        if not isinstance(value, str) or not value.startswith("$"):
            return given
        if value.startswith("$$"):
            return given._replace(value=value[1:])
        if value[1:] not in self.params:
            advice = suggest(value[1:], self.params) if self.params else "Add it there with its default."
            self.faults.append(f"{given.where}: node '{node}': '{value}' is not under `params`. {advice}")
            return None
        return self.params[value[1:]]._replace(used_at=given.where)

    def _source(self, given: Given, user: str) -> Ref:
        text = given.value
        name, dot, output = str(text).partition(".")
        outputs = self.node_outputs.get(name)
        if not isinstance(text, str | int):
            fault = "a source is `name` or `name.output`. For several ports write {port: source}."
        elif text in self.graph.inputs:
            return Ref("", str(text))
        elif name not in self.outline.nodes and text in self.values:  # inside an included pipeline
            return self.values[str(text)]
        elif name not in self.outline.nodes and text in self.outline.results and not user.startswith("result"):
            return self._source(self.outline.results[str(text)], f"result '{text}'")
        elif name not in self.outline.nodes and "/" in name and is_private(name.partition("/")[2]):
            fault = f"'{text}' is private to its pipeline. Use one of that pipeline's outputs or results."
        elif name not in self.outline.nodes:
            fault = f"unknown source '{text}'. {suggest(name, [*self.graph.inputs, *self.outline.nodes])}"
        elif not outputs:
            return _BROKEN
        elif not dot and len(outputs) == 1:
            return next(iter(outputs.values()))
        elif output in outputs:
            return outputs[output]
        elif dot and f"{name}/{output}" in self.declared:
            return self.values[f"{name}/{output}"]
        elif dot:
            fault = f"'{name}' has no output '{output}'. {suggest(output, outputs)}"
        elif "filtered" in outputs and name not in self.graph.steps:
            return outputs["filtered"]
        else:
            fault = f"'{name}' has several outputs. Choose from {quoted(f'{name}.{each}' for each in outputs)}."
        self.faults.append(f"{given.where}: {user}: {fault}")
        return _BROKEN

    def _connect(
        self,
        name: str,
        entry: NodeEntry,
        sources: Mapping[str | None, Ref],
        ports: Mapping[str, PortType],
        optional: frozenset[str],
    ) -> dict[str, Ref]:
        connected, names = {}, [port for port in ports if port]
        for written, ref in sources.items():
            port = names[0] if written is None and names else written
            given = entry.sources[written]
            if port not in names:
                fault = (
                    f"unknown port '{port}'. {suggest(port, names)}" if names else "it takes no input. Remove `in:`."
                )
                self.faults.append(f"{given.where}: node '{name}': {fault}")
                continue
            connected[port] = ref
            if ref != _BROKEN and not self._fits(ref, ports[port]):
                self.faults.append(
                    f"{given.where}: node '{name}': port '{port}' takes type {ports[port].name}, but '{given.value}' "
                    f"has type {self.graph.type_of(ref).name}. Connect a source of type {ports[port].name}."
                )
        missing = [port for port in names if port not in connected and port not in optional]
        if missing and len(connected) == len(sources):
            form = ", ".join(f"{port}: SOURCE" for port in names if port not in optional)
            self.faults.append(f"{entry.where}: node '{name}': nothing feeds {quoted(missing)}. Write in: {{{form}}}.")
        return connected

    def _fits(self, ref: Ref, port: PortType) -> bool:
        """An input of the pipeline takes its type from the ports that it feeds."""
        known = self.graph.type_of(ref)
        if (
            not ref.step
            and port != ANY_MAP
            and (known == ANY_MAP or (known in (IMAGE, COMPLEX) and known.accepts(port)))
        ):
            self.graph.inputs[ref.output] = port
            return True
        return port.accepts(known) or (not ref.step and known == MASK and port.has_pixels and port != STACK)


def _origins(values: Iterable[Given]) -> tuple[str, ...]:
    return tuple(setting for given in values for setting in given.settings)
