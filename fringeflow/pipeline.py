"""The Python interface to pipelines."""

import copy
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from fringeflow.errors import InputError, quoted
from fringeflow.graph import registry, yaml_io
from fringeflow.graph.catalog import find_pipeline, installed_pipelines
from fringeflow.graph.editing import as_yaml
from fringeflow.graph.model import Graph
from fringeflow.graph.parameters import plain
from fringeflow.graph.resolve import resolve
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

    @staticmethod
    def installed() -> list[str]:
        """The names that `load` knows, those of plugins included."""
        found = installed_pipelines().items()
        return [name if len(owners) == 1 else f"{owner}:{name}" for name, owners in found for owner in owners]

    @classmethod
    def load(cls, name: str | os.PathLike[str]) -> "Pipeline":
        """A built-in or plugin pipeline by name, or a YAML file. Raises PipelineError with all its faults."""
        pipeline = cls()
        pipeline._document = copy.deepcopy(
            find_pipeline(name if isinstance(name, str) and name[:1] != "~" else from_home(name))
        )
        pipeline._resolve()
        return pipeline

    def add(
        self, name: str, use: str | Callable[..., Any], source: str | Mapping[str, str] | None = None, /, **params: Any
    ) -> str:
        """Add a node, as `name: {use: ..., in: source, with: params}` does in YAML. Returns `name`."""
        nodes = self._section("nodes")
        if name in nodes:
            raise InputError(f"the pipeline already has a node '{name}'. Choose another name.")
        if not isinstance(use, str):
            if (spec := getattr(use, "spec", None)) is None:
                raise InputError(f"{use!r} is not a node. Decorate the function with @node.")
            use = registry.reference_to(spec)
        entry = {"use": use, "in": dict(source) if isinstance(source, Mapping) else source, "with": plain(params)}
        nodes[name] = {key: value for key, value in entry.items() if value}
        return name

    def output(self, **sources: str) -> "Pipeline":
        """Declare outputs as `name=source`, and check the pipeline. A source may be any node, so this also exposes
        an intermediate result of a loaded pipeline.
        """
        candidate = copy.deepcopy(self)
        candidate._section("outputs").update(sources)
        candidate._resolve()
        self._document = candidate._document
        return self

    def set(self, /, **settings: Any) -> "Pipeline":
        """Change the defaults of parameters, or of `**{"node.parameter": value}`, and check them."""
        self._resolve(settings)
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
        from fringeflow.io.arrays import prepared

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
        return lazy_dataset(graph, prepared(inputs), plain(tile), Cache.open(folder, size))

    def __repr__(self) -> str:
        content = self._document.content
        return f"<Pipeline {self._document.label}: {content.get('inputs', [])} -> {list(content.get('outputs', []))}>"

    def _repr_svg_(self) -> str | None:
        from fringeflow.report.diagram import svg

        return svg(self._resolve()) if self._document.content.get("outputs") else None

    def _section(self, name: str) -> dict[str, Any]:
        content = self._document.content
        content[name] = content.get(name) or {}
        return content[name]

    def _resolve(self, settings: Mapping[str, Any] | None = None) -> Graph:
        return resolve(self._document, {**self._settings, **(settings or {})}, "argument")
