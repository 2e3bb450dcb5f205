"""`run`, `plan` and `demo`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from fringeflow.cli import arguments as a
from fringeflow.cli.reading import over_earlier, reads_images
from fringeflow.errors import InputError, suggest
from fringeflow.io.options import ReadOptions

if TYPE_CHECKING:
    from fringeflow.runs.batch import Summary
    from fringeflow.runs.record import Request

Only = Annotated[list[str] | None, Option(metavar="OUTPUT", help="Compute just this output.")]
Series = Annotated[bool, Option("--series", help="The files are the frames of one series, not separate inputs.")]
Format = Annotated[
    str | None, Option(metavar="FORMAT", help="tiff (the default), png, npy, zarr, netcdf, mat, csv or mp4.")
]
Report = Annotated[bool, Option("--report", help="Also write report.html.")]
MinConfident = Annotated[
    float | None, Option(min=0, max=1, metavar="SHARE", help="Exit with 3 if less of the part than this is reliable.")
]
Save = Annotated[list[str] | None, Option(metavar="NODE", help="Also write this node's result.")]


@reads_images()
def run(
    pipeline: a.PipelineName,
    out: a.Out,
    inputs: a.Inputs = None,
    settings: a.Settings = None,
    named: a.NamedInputs = None,
    format: Format = None,
    only: Only = None,
    save: Save = None,
    series: Series = False,
    report: Report = False,
    summary: Annotated[bool, Option("--summary", help="Also draw summary.png.")] = False,
    min_confident: MinConfident = None,
    overwrite: a.Overwrite = False,
    resume: Annotated[bool, Option("--resume", help="Go on with a run that was stopped.")] = False,
    tile: a.Tile = None,
    workers: a.Workers = None,
    address: a.Address = None,
    plugins: a.Plugins = None,
    cache: a.CacheFolder = None,
    cache_size: a.CacheSize = None,
    *,
    read: ReadOptions,
) -> None:
    """Run a pipeline on images, and write its outputs and run.json."""
    request = _request(locals())
    from fringeflow.engine.cache import Cache
    from fringeflow.engine.schedulers import connect
    from fringeflow.runs.batch import Batch
    from fringeflow.runs.folder import OutputFolder
    from fringeflow.runs.verdict import has_verdict

    if (summary or min_confident is not None) and not has_verdict(request.graph):
        option = "--summary" if summary else "--min-confident"
        raise InputError(f"{option} needs the output 'confidence', which this run of '{request.graph.name}' lacks.")
    folder = OutputFolder(out, request.input_files() + a.pipeline_files(pipeline), overwrite)
    kept = Cache.open(cache, cache_size)
    try:
        with connect(address, workers) as scheduler, a.progress_bar(request.graph.name) as advance:
            done = Batch(request, folder, scheduler, tile, resume, report, advance, kept).run()
        try:
            _conclude(done, out, min_confident or 0)
        finally:
            folder.raise_if_held()
    finally:
        if folder.keeps_work:
            print("Finished work is kept: add --resume to the same command to go on.", file=sys.stderr)


@reads_images()
def plan(
    pipeline: a.PipelineName,
    inputs: a.Inputs = None,
    shape: Annotated[str | None, Option(metavar="ROWSxCOLUMNS", help="Plan for this size, without a file.")] = None,
    settings: a.Settings = None,
    named: a.NamedInputs = None,
    only: Only = None,
    save: Save = None,
    series: Series = False,
    tile: a.Tile = None,
    workers: a.Workers = None,
    plugins: a.Plugins = None,
    *,
    read: ReadOptions,
) -> None:
    """Print the stages, halos, tile size, task count and expected memory, without running."""
    given = dict(locals())
    from fringeflow.engine.planner import make_plan, plan_for
    from fringeflow.io.image_file import open_files, refuse_idle_options
    from fringeflow.machine import core_count
    from fringeflow.report.describe import plan_text

    workers = workers or core_count()
    if shape:
        if not all(part.isdecimal() for part in shape.lower().split("x")):
            raise InputError(f"--shape {shape}: write ROWSxCOLUMNS, such as 16384x16384.")
        graph = a.load_graph(pipeline, a.parse_settings(settings), plugins, None, only, save)
        shapes = dict.fromkeys(graph.inputs, tuple(map(int, shape.lower().split("x"))))
        planned = make_plan(graph, shapes, tile, workers)
    else:
        request = _request(given)
        sources = {name: open_files(paths, request.read) for name, paths in request.jobs[0].inputs.items()}
        refuse_idle_options(request.read, sources.values(), request.inherited)
        planned = plan_for(request.fitted_to(sources).graph, sources, tile, workers)
    print(plan_text(planned, workers))
    planned.refuse_what_cannot_run()


def demo(out: a.Out = Path("demo")) -> None:
    """Simulate a noisy frame, filter it, and draw the steps in one figure, demo.png."""
    from fringeflow.runs.demo import write_demo

    print(write_demo(out))


def checked_format(format: str) -> str:
    from fringeflow.io.formats import FORMATS

    if format not in FORMATS:
        raise InputError(f"--format {format}: unknown format. {suggest(format, FORMATS)}")
    if format == "mp4":
        from fringeflow.io.formats.video import library

        library()  # before the work, and not after it
    return format


def _request(given: dict[str, Any]) -> "Request":
    from fringeflow.runs.jobs import make_jobs
    from fringeflow.runs.record import Request, read_record, recorded_jobs

    pipeline, inputs, named = given["pipeline"], given["inputs"] or [], a.pairs("--input", given["named"])
    graph = a.load_graph(
        pipeline, a.parse_settings(given["settings"]), given["plugins"], given["read"], given["only"], given["save"]
    )
    earlier = read_record(Path(pipeline)) if a.is_record(pipeline) else {}
    format = checked_format(given.get("format") or earlier.get("format", "tiff"))
    is_repeat = earlier and not inputs and not named
    jobs = recorded_jobs(Path(pipeline)) if is_repeat else make_jobs(graph, inputs, named, given["series"])
    inherited = [name for name, value in vars(given["read"]).items() if value is None]
    read = over_earlier(given["read"], earlier.get("read") or {})
    return Request(graph, jobs, read, format, given["plugins"] or (), inherited, given.get("summary", False))


def _conclude(summary: "Summary", out: Path, least_share: float) -> None:
    runs, failures = summary.runs, summary.failures
    if len(failures) == 1 and not runs:
        raise failures[0][1]
    if len(runs) == 1 and not failures:
        for name, value in runs[0]["scalars"].items():
            print(f"{name}: {value:.6g}" if isinstance(value, float) else f"{name}: {value!r:.200}")
        print(f"Wrote {', '.join([*runs[0]['outputs'][:8], 'run.json'])} to {out}")
    else:
        print(f"{len(runs)} of {len(runs) + len(failures)} inputs done" + (f", in {out}" if runs else ""))
    verdicts = [(run["input"], run["verdict"]) for run in runs if "verdict" in run]
    for label, verdict in verdicts:
        print(f"verdict: {f'{label}: ' * (len(runs) + len(failures) > 1)}{verdict['text']}")
    for job, error in failures:
        print(f"failed: {error}" if job.label in str(error) else f"failed: {job.label}: {error}", file=sys.stderr)
    if failures:
        raise Exit(2 if all(isinstance(error, InputError) for _, error in failures) else 1)
    if any(verdict["of_part"] < least_share for _, verdict in verdicts):
        raise Exit(3)
