"""`compare`, `sweep`, `tune`, `graph`, `schema` and `new`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from fringeflow.cli import arguments as a
from fringeflow.cli.reading import reads_images
from fringeflow.errors import InputError, suggest
from fringeflow.io.options import ReadOptions

Truth = Annotated[Path | None, Option(metavar="FILE", help="The noise-free image. Without it, the SNR is estimated.")]
OutFile = Annotated[Path | None, Option("--out", "-o", metavar="FILE", help="Default: print it.")]


@reads_images(without=("pixel_size", "frames"))
def compare(
    input: Annotated[Path, Argument(help="One frame.")],
    pipelines: Annotated[list[str], Argument(metavar="PIPELINE...", help="Built-in names or YAML files.")],
    out: Annotated[Path, Option("--out", "-o", metavar="FILE.html", help="The page, or a folder for it.")] = Path(),
    truth: Truth = None,
    overwrite: a.Overwrite = False,
    workers: a.Workers = None,
    plugins: a.Plugins = None,
    cache: a.CacheFolder = None,
    cache_size: a.CacheSize = None,
    *,
    read: ReadOptions,
) -> None:
    """Rank several filters, and write one HTML page with them side by side."""
    from fringeflow.engine.cache import Cache
    from fringeflow.runs.compare import compare_page
    from fringeflow.runs.trials import open_frames

    graphs = [(name, a.load_graph(name, {}, plugins)) for name in pipelines]
    out = out if out.suffix.lower() in (".html", ".htm") else out / "compare.html"
    _claim(out, overwrite, [input, *map(Path, filter(None, [truth, read.mask]))])
    sources = open_frames({"image": [input]}, truth, read)
    with a.progress_bar("compare") as advance:
        text, ranking = compare_page(input, graphs, sources, workers, advance, Cache.open(cache, cache_size))
    print(ranking)
    _deliver(text, out, overwrite)


@reads_images(without=("pixel_size", "frames"))
def sweep(
    pipeline: a.PipelineName,
    out: a.Out,
    vary: Annotated[list[str], Option(metavar="NAME=VALUES", help="Such as window=5,7,9 or sigma=1:3:0.5.")],
    inputs: a.Inputs = None,
    truth: Truth = None,
    maximise: Annotated[str | None, Option(metavar="SCORE", help="The output to go by; more is better.")] = None,
    minimise: Annotated[str | None, Option(metavar="SCORE", help="The output to go by; less is better.")] = None,
    settings: a.Settings = None,
    named: a.NamedInputs = None,
    overwrite: a.Overwrite = False,
    workers: a.Workers = None,
    plugins: a.Plugins = None,
    cache: a.CacheFolder = None,
    cache_size: a.CacheSize = None,
    *,
    read: ReadOptions,
) -> None:
    """Run a grid of parameters, and write a contact sheet, a CSV and the best setting."""
    from fringeflow.engine.cache import Cache
    from fringeflow.graph.catalog import find_pipeline
    from fringeflow.runs.folder import OutputFolder
    from fringeflow.runs.jobs import make_jobs
    from fringeflow.runs.sweep import Sweep, parse_values
    from fringeflow.runs.trials import open_frames

    if maximise and minimise:
        raise InputError("--maximise and --minimise exclude each other.")
    fixed = a.parse_settings(settings)
    grid = {name: parse_values(name, text) for name, text in a.pairs("--vary", vary).items()}
    graph = a.load_graph(pipeline, fixed | {name: values[0] for name, values in grid.items()}, plugins)
    job, *more = make_jobs(graph, inputs or [], a.pairs("--input", named))
    if more:
        raise InputError("sweep takes one frame, but several were given.")
    used = [
        *a.pipeline_files(pipeline),
        *map(Path, filter(None, [truth, read.mask])),
        *(path for paths in job.inputs.values() for path in paths),
    ]
    plan = Sweep(
        find_pipeline(pipeline), fixed, grid, maximise or minimise, not minimise, Cache.open(cache, cache_size)
    )
    with a.progress_bar("sweep") as advance:
        outcome = plan.run(open_frames(job.inputs, truth, read), OutputFolder(out, used, overwrite), workers, advance)
    print(f"{outcome}\nWrote {out}")


@reads_images(without=("pixel_size",))
def tune(
    pipeline: a.PipelineName,
    out: a.Out,
    inputs: a.Inputs = None,
    truth: Truth = None,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME[=VALUES]", help="Search only these, such as sigma, sigma=4:20 or mode=hard,soft."),
    ] = None,
    seconds: Annotated[float | None, Option(metavar="N", help="A time budget. Default: until nothing gains.")] = None,
    trials: Annotated[int | None, Option(min=1, metavar="N", help="The most settings to try.")] = None,
    settings: a.Settings = None,
    named: a.NamedInputs = None,
    overwrite: a.Overwrite = False,
    workers: a.Workers = None,
    scheduler: a.Address = None,
    plugins: a.Plugins = None,
    cache: a.CacheFolder = None,
    cache_size: a.CacheSize = None,
    *,
    read: ReadOptions,
) -> None:
    """Search a filter's parameters on your frames, and write the best setting and a page about it."""
    from fringeflow.engine.cache import Cache
    from fringeflow.engine.schedulers import connect
    from fringeflow.graph.catalog import find_pipeline
    from fringeflow.runs.folder import OutputFolder
    from fringeflow.runs.jobs import make_jobs
    from fringeflow.runs.trials import open_frames
    from fringeflow.runs.tune import parse_vary, tune_to_folder
    from fringeflow.tuning.crops import Recording
    from fringeflow.tuning.progress import trial_progress
    from fringeflow.tuning.tuner import Tuner

    fixed = a.parse_settings(settings)
    graph = a.load_graph(pipeline, fixed, plugins)
    tuner = Tuner(
        find_pipeline(pipeline), fixed, parse_vary(vary or ()), seconds, trials, Cache.open(cache, cache_size)
    )
    jobs = make_jobs(graph, inputs or [], a.pairs("--input", named))
    used = [*a.pipeline_files(pipeline), *map(Path, filter(None, [truth, read.mask]))]
    used += [path for job in jobs for paths in job.inputs.values() for path in paths]
    recordings = [Recording(Path(job.label).name, open_frames(job.inputs, truth, read)) for job in jobs]
    with connect(scheduler, workers) as where, trial_progress() as on_trial:
        tuning = tune_to_folder(tuner, recordings, OutputFolder(out, used, overwrite), where, on_trial)
    print(f"{tuning}\nWrote {out}")


def graph(
    pipeline: a.PipelineName,
    out: OutFile = None,
    format: Annotated[str | None, Option(metavar="mermaid|svg", help="Default: svg for -o FILE.svg.")] = None,
    overwrite: a.Overwrite = False,
    plugins: a.Plugins = None,
) -> None:
    """Draw a pipeline, as Mermaid text or SVG."""
    from fringeflow.report import diagram

    drawers = {"mermaid": diagram.mermaid, "svg": diagram.svg}
    format = format or ("svg" if out and out.suffix.lower() == ".svg" else "mermaid")
    if format not in drawers:
        raise InputError(f"--format {format}: unknown format. {suggest(format, drawers)}")
    if out:
        _claim(out, overwrite, a.pipeline_files(pipeline))
    _deliver(drawers[format](a.load_graph(pipeline, {}, plugins)), out, overwrite)  # type: ignore[operator]


def schema(out: OutFile = None, overwrite: a.Overwrite = False, plugins: a.Plugins = None) -> None:
    """Give the JSON Schema of pipeline files, plugins included, for completion in editors."""
    from fringeflow.report.schema import pipeline_schema

    a.load_plugins(plugins)
    _deliver(json.dumps(pipeline_schema(), indent=1, default=str) + "\n", out, overwrite)


new = Typer(help="Start a pipeline or a plugin.", no_args_is_help=True)


@new.command("pipeline")
def new_pipeline(
    file: Annotated[Path | None, Argument(help="Where to write it. Default: print it.")] = None,
    source: Annotated[str, Option("--from", metavar="PIPELINE", help="The pipeline to copy.")] = "wa-isf",
    out: OutFile = None,
    overwrite: a.Overwrite = False,
    plugins: a.Plugins = None,
) -> None:
    """Give a commented copy of a pipeline, to edit."""
    from fringeflow.report.scaffold import commented_pipeline

    a.load_plugins(plugins)
    _deliver(commented_pipeline(source), file or out, overwrite)


@new.command("plugin")
def new_plugin(name: Annotated[Path, Argument(help="The package's name, and the folder to make.")]) -> None:
    """Write a plugin package with a node, a pipeline and tests."""
    from fringeflow.report.scaffold import write_plugin

    write_plugin(name)
    print(f'Wrote {name}. Next:\n  pip install -e "./{name}[test]"\n  pytest {name}')


def _claim(out: Path, overwrite: bool, inputs: list[Path]) -> None:
    from fringeflow.runs.folder import OutputFolder

    OutputFolder(out.parent, inputs, overwrite).claim([out])


def _deliver(text: str, out: Path | None, overwrite: bool) -> None:
    from fringeflow.io.writing import write_text

    if out is None:
        if not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")  # it is going to a file, whose readers expect no local code page
        print(text, end="")
        return
    _claim(out, overwrite, [])
    out.parent.mkdir(parents=True, exist_ok=True)
    try:
        write_text(out, text)
    except PermissionError:
        raise InputError(f"cannot write {out}: permission denied. Is it open in another program?") from None
    print(f"Wrote {out}")
