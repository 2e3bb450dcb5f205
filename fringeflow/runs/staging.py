"""Writing one input's results in the work folder, in the format asked for."""

from pathlib import Path
from typing import Any

import numpy as np

from fringeflow.engine.execute import Results
from fringeflow.engine.schedulers import Scheduler
from fringeflow.errors import InputError
from fringeflow.graph.model import Graph
from fringeflow.graph.ports import SCALAR
from fringeflow.io.image_file import frame_coordinates
from fringeflow.io.labels import Labels, Spacing, coordinates
from fringeflow.io.table import write_rows
from fringeflow.io.writing import NETCDF_NAME, begin_image, files_written, shares, write_netcdf
from fringeflow.runs.record import Request

_SHEET = "sheet.png"


def image_names(request: Request) -> list[str]:
    return [name for name, ref in request.graph.outputs.items() if request.graph.type_of(ref).has_pixels]


def score_names(request: Request) -> list[str]:
    return [name for name, ref in request.graph.outputs.items() if request.graph.type_of(ref) == SCALAR]


def _table_names(request: Request) -> list[str]:
    return [name for name, ref in request.graph.outputs.items() if request.graph.columns_of(ref)]


def file_names(request: Request) -> list[str]:
    """A stack may add numbers to these."""
    images = [NETCDF_NAME] if request.format == "netcdf" else [f"{n}.{request.format}" for n in image_names(request)]
    names = images + [f"{name}.csv" for name in _table_names(request)] + [_SHEET] * bool(request.graph.sheet)
    if score_names(request) and "scores.csv" in map(str.lower, names):
        raise InputError("the output 'scores' would be written over scores.csv, which holds the numbers. Rename it.")
    return names


def stored_spacing(sources: dict[str, Any]) -> Spacing | None:
    """The pixel size of inputs that are themselves results, if they agree on it."""
    found = {source.labels.spacing for source in sources.values()} - {None}
    return found.pop() if len(found) == 1 else None


def write_results(
    request: Request, staging: Path, results: Results, sources: dict[str, Any], scheduler: Scheduler
) -> list[Path]:
    graph, files = request.graph, []

    first = max(sources.values(), key=lambda source: source.ndim, default=None)
    spacing = request.read.spacing() or stored_spacing(sources)
    times = first.times if first else None
    rate = (len(times) - 1) / (times[-1] - times[0]) if times and times[-1] > times[0] else None

    spans = (first.rows, first.columns) if first else (range(results.shape[0]), range(results.shape[1]))

    def labels(name: str) -> Labels:
        ref = graph.outputs[name]
        return Labels(graph.type_of(ref).name, graph.units_of(ref), spacing, rate, (spans[0].start, spans[1].start))

    if request.format == "netcdf":
        values = results.images | {name: np.array(results.numbers[name], float) for name in score_names(request)}
        contents = {
            name: (values[name], values[name].shape[: getattr(values[name], "frame_axes", None)], labels(name))
            for name in graph.outputs
            if name in values
        }
        in_time = frame_coordinates(first, request.read) if first and first.ndim == 3 and results.frames else {}
        files.append(staging / NETCDF_NAME)
        scheduler.call(write_netcdf, files[-1], contents, coordinates(spacing, *spans), in_time, graph.name)
    else:
        works = []
        for name in image_names(request):
            path, image = staging / f"{name}.{request.format}", results.images[name]
            works += shares(scheduler.call(begin_image, path, image, labels(name)), image, 2 * scheduler.workers)
            files += files_written(path, image.shape)
        scheduler.call_all(works)
    for name in _table_names(request):
        files.append(staging / f"{name}.csv")
        write_rows(files[-1], graph.columns_of(graph.outputs[name]), results.tables[name])
    if any(name in results.images for row in graph.sheet for name in row):
        files.append(staging / _SHEET)
        _write_sheet(files[-1], graph, results, scheduler)
    if len(set(files)) < len(files):
        raise InputError("an output has the name of the sheet, or of another's numbered frames. Rename it.")
    return files


def _write_sheet(path: Path, graph: Graph, results: Results, scheduler: Scheduler) -> None:
    from fringeflow.report.colours import kind_of
    from fringeflow.report.pictures import first_frame
    from fringeflow.report.sheet import Cell, write_sheet

    def cell(name: str | None) -> Cell | None:
        if name is None or name not in results.images:
            return None
        port, units = graph.type_of(graph.outputs[name]).name, graph.units_of(graph.outputs[name])
        values = scheduler.call(first_frame, results.images[name], port, 512)
        return Cell(name.replace("_", " "), values, kind_of(name, port, units), units=units)

    columns = max(map(len, graph.sheet))
    write_sheet(path, [cell(name) for row in graph.sheet for name in [*row, *[None] * (columns - len(row))]], columns)
