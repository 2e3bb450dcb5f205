"""The Python interface to pipelines."""

import copy
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from fringeflow.errors import InputError, PipelineError, collecting_notes, note, quoted
from fringeflow.graph import registry, yaml_io
from fringeflow.graph.catalog import find_pipeline, find_used, public_pipelines
from fringeflow.graph.editing import as_yaml
from fringeflow.graph.fitting import fitted
from fringeflow.graph.model import Graph
from fringeflow.graph.parameters import plain
from fringeflow.graph.resolve import resolve
from fringeflow.graph.spec import is_private
from fringeflow.machine import from_home

if TYPE_CHECKING:
    import xarray as xr


class Pipeline:
    """A graph of nodes. Load one with `Pipeline.load`, or build one with `add` and `output`."""

    def __init__(
        self, description: str = "", *, inputs: Iterable[str] = ("image",), params: Mapping[str, Any] | None = None
    ) -> None:
        content = {"description": description, "inputs": list(inputs), "params": plain(dict(params or {}))}
        self._document = yaml_io.Document(content, "pipeline")
        self._settings: dict[str, Any] = {}
        self._said = list[str]()
        self._private: list[str] = []  # the steps that it was loaded with, and that nothing added later may use

    @staticmethod
    def installed() -> list[str]:
        """The names that `load` knows, those of plugins included."""
        found = public_pipelines().items()
        return [name if len(owners) == 1 else f"{owner}:{name}" for name, owners in found for owner in owners]

    @classmethod
    def load(cls, name: str | os.PathLike[str]) -> "Pipeline":
        """A built-in or plugin pipeline by name, or a YAML file. Raises PipelineError with all its faults."""
        pipeline = cls()
        pipeline._document = copy.deepcopy(
            find_pipeline(name if isinstance(name, str) and name[:1] != "~" else from_home(name))
        )
        pipeline._announce(pipeline._resolve())
        pipeline._private = list(filter(is_private, pipeline._document.content.get("nodes") or ()))
        return pipeline

    def add(
        self, name: str, use: str | Callable[..., Any], source: str | Mapping[str, str] | None = None, /, **params: Any
    ) -> str:
        """Add a node, as `name: {use: ..., in: source, with: params}` does in YAML. Returns `name`."""
        nodes = self._section("nodes")
        if name in nodes:
            raise InputError(f"the pipeline already has a node '{name}'. Choose another name.")
        self._refuse_private(source.values() if isinstance(source, Mapping) else [source])
        if isinstance(use, str) and self._document.package == registry.BUILT_IN and is_private(use.rpartition(":")[2]):
            find_used(use, yaml_io.Document({}, ""))  # as from outside
        if not isinstance(use, str):
            if (spec := getattr(use, "spec", None)) is None:
                raise InputError(f"{use!r} is not a node. Decorate the function with @node.")
            use = registry.reference_to(spec)
        entry = {"use": use, "in": dict(source) if isinstance(source, Mapping) else source, "with": plain(params)}
        nodes[name] = {key: value for key, value in entry.items() if value}
        return name

    def output(self, **sources: str) -> "Pipeline":
        """Declare outputs as `name=source`, and check the pipeline. A source may be any node, so this also exposes
        a public step or a declared result of a loaded pipeline.
        """
        self._refuse_private(sources.values())
        candidate = copy.deepcopy(self)
        candidate._section("outputs").update(sources)
        self._announce(candidate._resolve())
        self._document = candidate._document
        return self

    def set(self, /, **settings: Any) -> "Pipeline":
        """Change the defaults of parameters, or of `**{"node.parameter": value}`, and check them."""
        self._announce(self._resolve(settings))
        self._settings |= plain(settings)
        return self

    def describe(self) -> dict[str, Any]:
        """Its files, inputs, parameters, node results and outputs as plain data, to build an interface from."""
        from fringeflow.report.facts import pipeline_facts

        return pipeline_facts(self._resolve())

    def to_yaml(self) -> str:
        return as_yaml(self._document, settings=self._settings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the pipeline as YAML. Paths of included files are adjusted to the new folder."""
        self._resolve()
        from_home(path).write_text(as_yaml(self._document, from_home(path).parent, self._settings), encoding="utf-8")

    def __call__(self, /, *arrays: Any, **arguments: Any) -> "xr.Dataset":
        """Apply the pipeline lazily to NumPy, Dask or xarray arrays whose last axes are (y, x).

        Keywords are inputs by name, parameters, `**{"node.parameter": value}`, `tile` (the tile size in pixels),
        `cache` (a folder that keeps each node's results between runs) or `cache_size` (its limit, such as "20GB").
        """
        from fringeflow.engine.cache import Cache
        from fringeflow.engine.lazy import lazy_dataset
        from fringeflow.identification import with_kinds_checked
        from fringeflow.io.arrays import directions_of, labels_of, prepared

        declared = self._resolve()
        if len(arrays) > len(declared.inputs):
            takes = quoted(declared.inputs) or "no input"
            raise InputError(f"'{declared.name}' takes {takes}, but {len(arrays)} arrays were given.")
        inputs = dict(zip(declared.inputs, arrays, strict=False))
        if twice := inputs.keys() & arguments.keys():
            raise InputError(f"the input {quoted(twice)} was given twice.")
        inputs |= {name: arguments.pop(name) for name in declared.inputs if name in arguments}
        tile, folder, size = (
            None if name in declared.params else arguments.pop(name, None) for name in ("tile", "cache", "cache_size")
        )
        graph = self._resolve(arguments) if arguments else declared
        self._announce(graph)
        inputs = prepared(
            {name: each for name, each in inputs.items() if each is not None or name not in graph.optional}
        )
        labels = {name: labels_of(each) for name, each in inputs.items()}
        stored = [*(each.spacing for each in labels.values()), *map(directions_of, inputs.values())]
        with collecting_notes(notes := list[str]()):
            graph = fitted(graph, {name: each.units for name, each in labels.items()}, None, list(filter(None, stored)))
        self._say(notes)
        return lazy_dataset(graph, with_kinds_checked(graph, inputs), plain(tile), Cache.open(folder, size))

    def __repr__(self) -> str:
        content = self._document.content
        return f"<Pipeline {self._document.label}: {content.get('inputs', [])} -> {list(content.get('outputs', []))}>"

    def _repr_svg_(self) -> str | None:
        from fringeflow.report.diagram import svg

        return svg(self._resolve()) if self._document.content.get("outputs") else None

    def _announce(self, graph: Graph) -> None:
        self._say(graph.notes())

    def _say(self, notes: Iterable[str]) -> None:
        for text in notes:
            if text not in self._said:
                self._said.append(text)
                note(text)

    def _refuse_private(self, sources: Iterable[object]) -> None:
        for source in sources:
            if str(source).replace("/", ".").partition(".")[0] in self._private:
                raise PipelineError(f"'{source}' is private to its pipeline. Use one of that pipeline's results.")

    def _section(self, name: str) -> dict[str, Any]:
        content = self._document.content
        content[name] = content.get(name) or {}
        return content[name]

    def _resolve(self, settings: Mapping[str, Any] | None = None) -> Graph:
        return resolve(self._document, {**self._settings, **(settings or {})}, "argument")
