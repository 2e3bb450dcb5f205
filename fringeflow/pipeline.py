"""The Python interface to pipelines."""

import copy
import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from fringeflow.errors import InputError, PipelineError, collecting_notes, note, suggest
from fringeflow.graph import registry, yaml_io
from fringeflow.graph.catalog import find_pipeline, find_used, public_pipelines
from fringeflow.graph.editing import as_yaml
from fringeflow.graph.fitting import fitted
from fringeflow.graph.model import Graph
from fringeflow.graph.outline import NODE_NAME
from fringeflow.graph.parameters import plain
from fringeflow.graph.resolve import resolve
from fringeflow.graph.spec import NodeSpec, is_private
from fringeflow.machine import from_home
from fringeflow.report.signature import CALL_OPTIONS, OfInstance, overview, signature_of

if TYPE_CHECKING:
    import xarray as xr

    from fringeflow.tuning.outcome import Tuning


class Pipeline:
    """A graph of nodes. Load one with `Pipeline.load`, or build one with `add` and `output`."""

    tuning: "Tuning | None" = None  # what `tune` found, on the pipeline that it returns

    def __init__(
        self, description: str = "", *, inputs: Iterable[str] = ("image",), params: Mapping[str, Any] | None = None
    ) -> None:
        content = {"description": description, "inputs": list(inputs), "params": plain(dict(params or {}))}
        self._document = yaml_io.Document(content, "pipeline")
        self._settings: dict[str, Any] = {}
        self._said = list[str]()
        self._private: list[str] = []  # the steps that it was loaded with, and that nothing added later may use
        if description and (description in public_pipelines() or description.lower().endswith((".yaml", ".yml"))):
            note(f"this pipeline is empty, with {description!r} as its description. {self._advice_to_load()}")

    @staticmethod
    def installed() -> list[str]:
        """The names that `load` knows, those of plugins included."""
        found = public_pipelines().items()
        return [name if len(owners) == 1 else f"{owner}:{name}" for name, owners in found for owner in owners]

    @staticmethod
    def topics() -> dict[str, list[str]]:
        """The same names under the job that they do. The last group holds the parts of other pipelines."""
        from fringeflow.report.topics import pipelines_by_topic

        owners = public_pipelines()
        return {
            topic: [name if len(owners[name]) == 1 else f"{package}:{name}" for package, name in members]
            for topic, members in pipelines_by_topic().items()
        }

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
        if name in self._section("nodes"):
            raise InputError(f"the pipeline already has a node '{name}'. Choose another name, or use `replace`.")
        self._section("nodes")[name] = self._entry(name, use, source, params)
        return name

    def replace(
        self, name: str, use: str | Callable[..., Any], source: str | Mapping[str, str] | None = None, /, **params: Any
    ) -> str:
        """As `add`, but it takes the place of any node of that name, so that a cell can be run twice."""
        self._refuse_private([name])
        self._section("nodes")[name] = self._entry(name, use, source, params)
        self._forget_settings_of(name)
        return name

    def remove(self, name: str) -> "Pipeline":
        """Take a node out, with the outputs that it gives. No other node may still read it."""
        self._refuse_private([name])
        nodes = self._section("nodes")
        if name not in nodes:
            raise InputError(f"the pipeline has no node '{name}'. {suggest(name, set(nodes) - set(self._private))}")
        for other, entry in nodes.items():
            sources = entry["in"].values() if isinstance(entry.get("in"), dict) else [entry.get("in")]
            if other != name and name in map(_node_of, sources):
                raise InputError(f"node '{other}' still reads '{name}'. Replace or remove '{other}' first.")
        del nodes[name]
        self._forget_settings_of(name)
        for section in map(self._section, ("outputs", "results")):
            for key in [key for key, source in section.items() if _node_of(source) == name]:
                del section[key]
        return self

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
        """The text that `save` would write, with paths as they were given."""
        return as_yaml(self._document, settings=self._settings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the pipeline as YAML. Paths of included files are adjusted to the new folder."""
        self._resolve()
        from_home(path).write_text(as_yaml(self._document, from_home(path).parent, self._settings), encoding="utf-8")

    def __call__(self, /, *arrays: Any, **arguments: Any) -> "xr.Dataset":
        """Apply the pipeline lazily to NumPy, Dask or xarray arrays whose last axes are (y, x), to paths, or to the
        result of another pipeline, whose variables are matched to the inputs by name.

        Keywords are inputs by name, parameters, `**{"node.parameter": value}`, `mask` (an image or a path; no data
        where it is 0), `pixel_size` (such as "0.05mm"), `tile` (the tile size in pixels), `cache` (a folder that
        keeps each node's results between runs) or `cache_size` (its limit, such as "20GB").
        """
        from fringeflow.engine.cache import Cache
        from fringeflow.engine.lazy import lazy_dataset
        from fringeflow.identification import with_kinds_checked
        from fringeflow.io.arrays import directions_of, labels_of
        from fringeflow.io.call_inputs import by_input, opened, spacing_of

        declared = self._resolve()
        inputs = by_input(
            declared, arrays, {name: arguments.pop(name) for name in declared.inputs if name in arguments}
        )
        options = {name: None if name in declared.params else arguments.pop(name, None) for name in CALL_OPTIONS}
        graph = self._resolve(arguments) if arguments else declared
        self._announce(graph)
        inputs = opened(inputs, options["mask"], spacing_of(options["pixel_size"]))
        labels = {name: labels_of(each) for name, each in inputs.items()}
        stored = [*(each.spacing for each in labels.values()), *map(directions_of, inputs.values())]
        with collecting_notes(notes := list[str]()):
            graph = fitted(graph, {name: each.units for name, each in labels.items()}, None, list(filter(None, stored)))
        self._say(notes)
        cache = Cache.open(options["cache"], options["cache_size"])
        return lazy_dataset(graph, with_kinds_checked(graph, inputs), plain(options["tile"]), cache)

    def tune(
        self, /, *frames: Any, truth: Any = None, vary: str | Sequence[str] | Mapping[str, Any] = (),
        seconds: float | None = None, trials: int | None = None, mask: Any = None, workers: int | None = None,
        scheduler: str | None = None, cache: str | os.PathLike[str] | None = None,
        progress: bool | Callable[[float], None] = True, **others: Any,
    ) -> "Pipeline":  # fmt: skip
        """A copy whose parameters give the best SNR on these frames. Its `tuning` tells what was found.

        frames: arrays or paths, as for a call; each is one recording of the noisy input.
        truth: the noise-free image. Without it the SNR is estimated.
        vary: the parameters to search; or a mapping from each to None, a range (low, high) or a list of values.
        seconds, trials: budgets. Without them the search ends when nothing gains.
        workers, scheduler: the number of threads, or the address of a dask.distributed cluster.
        progress: False for silence, or a function that is told the share of the work that is done.
        Other keywords are inputs by name, or parameters to hold fixed.
        """
        from fringeflow.engine.cache import Cache
        from fringeflow.engine.schedulers import connect
        from fringeflow.tuning.arrays import recordings_of
        from fringeflow.tuning.progress import trial_progress
        from fringeflow.tuning.tuner import Tuner

        named = {name: others.pop(name) for name in self._resolve().inputs if name in others}
        chosen = dict(vary) if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)
        tuner = Tuner(self._document, plain(others), chosen, seconds, trials, Cache.open(cache), self._settings)
        recordings, units = recordings_of(tuner.graph, frames, named, truth, mask)
        with connect(scheduler, workers) as where, trial_progress(progress) as on_trial:
            tuning = tuner.run(recordings, units, where, on_trial)
        tuned = copy.deepcopy(self).set(**(others | tuning.settings))
        tuned.tuning = tuning
        return tuned

    def __repr__(self) -> str:
        content = self._document.content
        head = f"<Pipeline {self._document.label}: {content.get('inputs', [])} -> {list(content.get('outputs', []))}>"
        nodes = ", ".join(f"{name} ({entry['use']})" for name, entry in (content.get("nodes") or {}).items())
        return f"{head}\n" + (overview(graph) if (graph := self._if_whole()) else f"nodes so far: {nodes or 'none'}")

    def _signature(self) -> inspect.Signature:
        return signature_of(graph) if (graph := self._if_whole()) else inspect.signature(self.__call__)

    __signature__ = OfInstance(_signature)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>{self._repr_svg_() or ''}"

    def _repr_svg_(self) -> str | None:
        from fringeflow.report.diagram import svg

        return svg(graph) if (graph := self._if_whole()) else None

    def _if_whole(self) -> Graph | None:
        try:
            return self._resolve()
        except InputError:
            return None

    def _entry(self, name: str, use: Any, source: Any, params: Mapping[str, Any]) -> dict[str, Any]:
        """The names are checked now. Sources and values are checked by `output`, as they may rest on later nodes."""
        if not re.fullmatch(NODE_NAME, str(name)):
            raise PipelineError(f"{name!r} cannot name a node. Use letters, digits, '_' and '-'.")
        self._refuse_private(source.values() if isinstance(source, Mapping) else [source])
        if not isinstance(use, str):
            if (spec := getattr(use, "spec", None)) is None:
                raise InputError(f"{use!r} is not a node. Decorate the function with @node.")
            use = registry.reference_to(spec)
        as_outsider = self._document.package == registry.BUILT_IN and is_private(use.rpartition(":")[2])
        used = find_used(use, yaml_io.Document({}, "") if as_outsider else self._document)
        if isinstance(used, NodeSpec) and (key := next((key for key in params if key not in used.parameters), None)):
            raise PipelineError(f"node '{name}': unknown parameter '{key}'. {suggest(key, used.parameters)}")
        entry = {"use": use, "in": dict(source) if isinstance(source, Mapping) else source, "with": plain(dict(params))}
        return {key: value for key, value in entry.items() if value}

    def _forget_settings_of(self, node: str) -> None:
        self._settings = {key: value for key, value in self._settings.items() if key == node or _node_of(key) != node}

    def _advice_to_load(self) -> str:
        return f"To get the pipeline of that name, use Pipeline.load({self._document.content['description']!r})."

    def _announce(self, graph: Graph) -> None:
        self._say(graph.notes())

    def _say(self, notes: Iterable[str]) -> None:
        for text in notes:
            if text not in self._said:
                self._said.append(text)
                note(text)

    def _refuse_private(self, sources: Iterable[object]) -> None:
        for source in sources:
            if _node_of(source) in self._private:
                raise PipelineError(f"'{source}' is private to its pipeline. Use one of that pipeline's results.")

    def _section(self, name: str) -> dict[str, Any]:
        content = self._document.content
        content[name] = content.get(name) or {}
        return content[name]

    def _resolve(self, settings: Mapping[str, Any] | None = None) -> Graph:
        content = self._document.content
        if not self._document.path and not content.get("nodes") and not content.get("outputs"):
            is_name = re.fullmatch(r"\S+", str(content.get("description") or ""))
            advice = self._advice_to_load() if is_name else "Use `add` and `output`, or Pipeline.load(NAME)."
            raise PipelineError(f"the pipeline is empty, and has no outputs. {advice}")
        return resolve(self._document, {**self._settings, **(settings or {})}, "argument")


def _node_of(source: object) -> str:
    return str(source).replace("/", ".").partition(".")[0]
