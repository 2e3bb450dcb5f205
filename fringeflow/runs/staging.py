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
from fringeflow.io.labels import Labels, coordinates
from fringeflow.io.preview import reduced, spread_frames
from fringeflow.io.table import write_rows
from fringeflow.io.writing import NETCDF_NAME, begin_image, files_written, shares, write_netcdf, write_text
from fringeflow.report.colours import kind_of, scale_of
from fringeflow.report.scale_bar import scale_svg
from fringeflow.runs.record import Request

_SHEET, SUMMARY = "sheet.png", "summary.png"
_SCALE = ".scale.svg"


def image_names(request: Request) -> list[str]:
    return [name for name, ref in request.graph.outputs.items() if request.graph.type_of(ref).has_pixels]


def score_names(request: Request) -> list[str]:
    return [name for name, ref in request.graph.outputs.items() if request.graph.type_of(ref) == SCALAR]


def _table_names(request: Request) -> list[str]:
    return [name for name, ref in request.graph.outputs.items() if request.graph.columns_of(ref)]


def _scaled_names(request: Request) -> list[str]:
    """The quantities that are written as pictures, whose grey levels mean nothing without a scale."""
    graph, names = request.graph, image_names(request) if request.format in ("png", "mp4") else []
    return [name for name in names if graph.units_of(graph.outputs[name]) or name == "confidence"]


def _limits(image: Any, kind: str) -> tuple[float, float]:
    """One scale for all frames."""
    frames = spread_frames(image.shape, 40)
    values = np.array([reduced(image, frame, 2048 // min(len(frames), 4), kind) for frame in frames])
    return scale_of(values, kind)[1:]


def file_names(request: Request) -> list[str]:
    """A stack may add numbers to these."""
    images = [NETCDF_NAME] if request.format == "netcdf" else [f"{n}.{request.format}" for n in image_names(request)]
    names = images + [f"{name}.csv" for name in _table_names(request)] + [_SHEET] * bool(request.graph.sheet)
    names += [SUMMARY] * request.summary + [f"{name}{_SCALE}" for name in _scaled_names(request)]
    if score_names(request) and "scores.csv" in map(str.lower, names):
        raise InputError("the output 'scores' would be written over scores.csv, which holds the numbers. Rename it.")
    return names


def write_results(
    request: Request, staging: Path, results: Results, sources: dict[str, Any], scheduler: Scheduler
) -> list[Path]:
    graph, files = request.graph, []

    first = max(sources.values(), key=lambda source: source.ndim, default=None)
    spacing, limits = graph.spacing, dict[str, tuple[float, float]]()
    times = first.times if first else None
    rate = (len(times) - 1) / (times[-1] - times[0]) if times and times[-1] > times[0] else None

    spans = (first.rows, first.columns) if first else (range(results.shape[0]), range(results.shape[1]))

    def labels(name: str) -> Labels:
        ref = graph.outputs[name]
        origin = spans[0].start, spans[1].start
        return Labels(graph.type_of(ref).name, graph.units_of(ref), spacing, rate, origin, limits.get(name))

    for name in _scaled_names(request):
        about = labels(name)
        limits[name] = scheduler.call(_limits, results.images[name], kind_of(name, about.kind, about.units))
        files.append(staging / f"{name}{_SCALE}")
        write_text(files[-1], scale_svg(name, *limits[name], about.units or "probability"))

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
        _write_sheet(files[-1], graph, sources, results, scheduler)
    return files


def _write_sheet(path: Path, graph: Graph, sources: dict[str, Any], results: Results, scheduler: Scheduler) -> None:
    from fringeflow.report.pictures import first_frame
    from fringeflow.report.sheet import Cell, write_sheet
    from fringeflow.runs.reporting import axes_of

    def cell(name: str | None) -> Cell | None:
        if name is None or name not in results.images:
            return None
        port, units = graph.type_of(graph.outputs[name]).name, graph.units_of(graph.outputs[name])
        values = scheduler.call(first_frame, results.images[name], port, 512)
        return Cell(name.replace("_", " "), values, kind_of(name, port, units), units=units)

    columns = max(map(len, graph.sheet))
    cells = [cell(name) for row in graph.sheet for name in [*row, *[None] * (columns - len(row))]]
    extent, length_unit = axes_of(graph, sources, results.shape)
    write_sheet(path, cells, columns, extent=extent, length_unit=length_unit)
