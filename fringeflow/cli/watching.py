"""`watch`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from fringeflow.cli import arguments as a
from fringeflow.cli.reading import reads_images
from fringeflow.cli.running import Format, Only, Report, checked_format
from fringeflow.errors import FringeflowError, InputError
from fringeflow.io.options import ReadOptions


@reads_images()
def watch(
    pipeline: a.PipelineName,
    folder: Annotated[Path, Argument(help="Where the camera writes its files.")],
    out: a.Out,
    settings: a.Settings = None,
    named: a.NamedInputs = None,
    format: Format = None,
    only: Only = None,
    report: Report = False,
    overwrite: a.Overwrite = False,
    settle: Annotated[float | None, Option(min=0, metavar="SECONDS", help="How long a file must be unchanged.")] = None,
    idle: Annotated[float | None, Option(min=0, metavar="SECONDS", help="Stop when no file comes for so long.")] = None,
    tile: a.Tile = None,
    workers: a.Workers = None,
    plugins: a.Plugins = None,
    *,
    read: ReadOptions,
) -> None:
    """Run a pipeline on each file in a folder, and on each that arrives, until Ctrl-C."""
    from fringeflow.io.finding import find_files
    from fringeflow.runs.jobs import Job
    from fringeflow.runs.record import Request
    from fringeflow.runs.watch import Watch

    graph = a.load_graph(pipeline, a.parse_settings(settings), plugins, read, only)
    failed: set[Path] = set()
    shared = {name: find_files([path]) for name, path in a.pairs("--input", named).items()}
    free = [name for name in graph.inputs if name not in shared]
    free = [name for name in free if name not in graph.optional] or free[:1]
    if len(free) != 1 or shared.keys() - graph.inputs.keys():
        raise InputError(f"'{graph.name}' takes {list(graph.inputs)}. Give all but one of these by --input NAME=PATH.")
    if not folder.is_dir() or folder.resolve() == out.resolve():
        raise InputError(f"{folder} should be a folder that exists, and not the one for the results.")

    def tell(path: Path, fault: FringeflowError | None, verdict: str) -> None:
        (failed.add if fault else failed.discard)(path)
        print(
            f"failed: {path.name}: {fault}"
            if fault
            else f"done: {path.name}" + f"\nverdict: {verdict}" * bool(verdict),
            file=sys.stderr if fault else None,
            flush=True,
        )

    request = Request(graph, [Job(shared, "")], read, checked_format(format or "tiff"), plugins or ())
    print(f"Watching {folder}. Stop with Ctrl-C.", flush=True)
    try:
        Watch(request, free[0], folder, out, settle, overwrite, workers, tile, report).run(tell, idle)
    except KeyboardInterrupt:
        print("Stopped.")
    if failed:
        raise Exit(2)
