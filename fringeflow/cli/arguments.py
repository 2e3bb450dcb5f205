"""Arguments that several commands share."""

import gc
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fringeflow.errors import InputError, note
from fringeflow.io.options import ReadOptions

if TYPE_CHECKING:
    from fringeflow.graph.model import Graph

PipelineName = Annotated[str, Argument(metavar="PIPELINE", help="A built-in name, a YAML file or a run.json.")]
Inputs = Annotated[list[str] | None, Argument(metavar="[INPUT]...", help="Files, folders or globs.")]
Out = Annotated[Path, Option("--out", "-o", metavar="DIR", help="The folder for the results.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="A parameter, or node.parameter.")]
NamedInputs = Annotated[list[str] | None, Option("--input", metavar="NAME=PATH", help="The file for a named input.")]
Plugins = Annotated[list[Path] | None, Option("--plugin", metavar="FILE.py", help="Load nodes from a Python file.")]
Tile = Annotated[int | None, Option(min=1, metavar="N", help="Tile size in pixels. It never changes a result.")]
Workers = Annotated[int | None, Option(min=1, max=4096, metavar="N", help="Threads. Default: one a core.")]
Address = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on a dask.distributed cluster.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results.")]
CacheFolder = Annotated[
    Path | None, Option("--cache", metavar="DIR", help="Keep each node's results here, and reuse them in later runs.")
]
CacheSize = Annotated[str | None, Option("--cache-size", metavar="SIZE", help="The cache's limit. Default: 10GB.")]


def pairs(option: str, items: Sequence[str] | None) -> dict[str, str]:
    found = {}
    for item in items or ():
        name, equals, value = item.partition("=")
        if not equals or not name.strip() or not value:
            raise InputError(f"{option} {item}: write NAME=VALUE, with no spaces round the '='.")
        found[name.strip()] = value
    return found


def parse_settings(items: Sequence[str] | None) -> dict[str, Any]:
    from fringeflow.graph.yaml_io import parse_value

    return {name: parse_value(value, f"--set {name}") for name, value in pairs("--set", items).items()}


@cache
def _import_nodes() -> None:
    """The libraries' objects last until the end, and seeking garbage among them would take a fifth of a short run."""
    gc.disable()
    try:
        from fringeflow.graph.plugins import load_installed

        load_installed()
    finally:
        gc.freeze()
        gc.enable()


def load_plugins(plugins: Sequence[Path] | None) -> None:
    _import_nodes()
    from fringeflow.graph.plugins import BrokenPlugin, load_plugin_file

    for plugin in plugins or ():
        try:
            load_plugin_file(plugin)
        except BrokenPlugin as error:  # a pipeline that needs its nodes then fails its check
            logging.getLogger("fringeflow").warning(str(error))


def is_record(pipeline: str) -> bool:
    return pipeline.lower().endswith(".json")


def pipeline_files(pipeline: str) -> list[Path]:
    """The file that must not be overwritten, if the pipeline is one. A record is an earlier result instead."""
    return [Path(pipeline)] if Path(pipeline).is_file() and not is_record(pipeline) else []


def load_graph(
    pipeline: str,
    settings: dict[str, Any],
    plugins: Sequence[Path] | None,
    read: ReadOptions | None = None,
    only: Sequence[str] | None = None,
    save: Sequence[str] | None = None,
) -> "Graph":
    """A parameter `pixel_size` that is null gets that of `read`, in millimetres."""
    load_plugins(plugins)  # first, so that it makes the slow imports
    from fringeflow.graph.catalog import find_pipeline
    from fringeflow.graph.resolve import resolve

    only, save, spacing = only or (), save or (), read and read.spacing()
    if is_record(pipeline):
        from fringeflow.runs.record import recorded_graph

        graph = recorded_graph(Path(pipeline), settings, save)
    else:
        graph = resolve(find_pipeline(pipeline), settings, "--set", save)
        if spacing and spacing.unit and graph.params.get("pixel_size", 0) is None:
            given, settings = graph.settings, settings | {"pixel_size": spacing.steps("mm")[1]}
            graph = resolve(find_pipeline(pipeline), settings, "--set", save)
            graph.settings = given
    graph = graph.select(only, save)
    for text in graph.notes():
        note(text)
    return graph


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that advances the bar by a share of the whole."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(file=sys.stderr)
    bar = Progress(console=console, redirect_stdout=False)
    task = bar.add_task(escape(title), total=1.0)
    bar.live.transient = True  # a failed run leaves only its message
    if console.is_terminal:
        bar.start()
    try:
        yield lambda share: bar.advance(task, share)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise
    finally:
        if console.is_terminal:
            bar.stop()
    if bar.tasks[0].completed > 0.999:
        bar.update(task, completed=1.0)
        console.print(bar.get_renderable())
