"""`run --report` and `--summary`: one page about one run."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fringeflow.engine.execute import Results
from fringeflow.engine.schedulers import Scheduler
from fringeflow.errors import shape_text
from fringeflow.graph.model import Graph, Ref
from fringeflow.graph.ports import MASK
from fringeflow.io.preview import last_frame, reduced, spread_frames
from fringeflow.io.table import frame_headings
from fringeflow.report import colours, describe, page, summary
from fringeflow.report.diagram import Annotation, svg
from fringeflow.report.maps import extent_of
from fringeflow.report.pictures import MOST_FRAMES, line_overlay, outline_overlay, panel, picture
from fringeflow.runs.jobs import Job
from fringeflow.runs.verdict import main_result, takes_wrapped

_MOST_ROWS, _MOST_IN_ALL = 50, 5000  # of a frame, and of a series


def _key(ref: Ref) -> str:
    return f"{ref.step}:{ref.output}"  # no output of a pipeline can have this name


def with_every_node(graph: Graph) -> Graph:
    """The graph with every value that its outputs depend on as a further output."""
    used = [*graph.outputs.values(), *(ref for step in graph.needed_steps() for ref in step.inputs.values())]
    return replace(graph, outputs=graph.outputs | {_key(ref): ref for ref in used if ref.step})


def axes_of(graph: Graph, sources: dict[str, Any], shape: tuple[int, ...]) -> tuple[list[float], str]:
    """The extent of the results, and its unit. Pixels are counted as in the results, which is how places are given."""
    if not graph.spacing or not graph.spacing.unit:
        return extent_of(shape), "pixel"
    origin = next(((each.rows.start, each.columns.start) for each in sources.values()), (0, 0))
    return extent_of(shape, graph.spacing, origin), graph.spacing.unit


def draw_summary(
    path: Path,
    graph: Graph,
    label: str,
    sources: dict[str, Any],
    images: dict[str, Any],
    lines: list[str],
    is_usable: bool,
) -> None:
    """Of a series it shows the last frame."""
    name = main_result(graph) or next(name for name in graph.outputs if name in images)
    port, units, shape = (
        graph.type_of(graph.outputs[name]).name,
        graph.units_of(graph.outputs[name]),
        images[name].shape,
    )
    extent, length_unit = axes_of(graph, sources, shape)

    def along(output: str) -> Any:
        return np.asarray(
            images[output][(*last_frame(images[output]), slice(row, row + 1), slice(None))][0], np.float32
        )

    values, confidence = (
        reduced(images[each], last_frame(images[each]), summary.SIDE, port) for each in (name, "confidence")
    )
    row = int(summary.telling_row(values, confidence) * shape[-2])
    errors = (each for each in (f"{name}.uncertainty", "uncertainty") if each in graph.outputs)
    error = next((along(each) for each in errors if graph.units_of(graph.outputs[each]) == units), None)
    y = extent[3] + (row + 0.5) / shape[-2] * (extent[2] - extent[3])
    kind = "wrapped phase" if takes_wrapped(graph) else "image"
    given = next((reduced(each, last_frame(each), summary.SIDE, kind) for each in reversed(sources.values())), None)
    profile = summary.Profile(y, along(name), along("confidence"), error)
    shown = summary.Summary(
        f"{graph.name}: {label}" + ", last frame" * (len(shape) > 2), lines, is_usable, extent, length_unit, given,
        name, colours.kind_of(name, port, units), units, values, confidence, profile,
    )  # fmt: skip
    summary.write_summary(path, shown)


def run_report(
    graph: Graph,
    job: Job,
    frames: tuple[int, ...],
    sources: dict[str, Any],
    results: Results,
    scheduler: Scheduler,
    conclusions: list[str],
) -> str:
    graph = replace(graph, steps={step.name: step for step in graph.needed_steps()})
    kinds = {name: graph.type_of(ref) for name, ref in graph.outputs.items() if name in results.images}
    lines = next((scheduler.call(line_overlay, results.images[name]) for name in kinds if kinds[name] == MASK), None)
    series = next((source for source in sources.values() if frames and source.shape[:-2] == frames), None)
    panels = [
        scheduler.call(
            panel,
            name,
            each,
            "complex" if each.dtype.kind == "c" else "image",
            each.labels.units,
            None,
            each.shape[:-2] == frames != (),
        )
        for name, each in sources.items()
    ]
    marks = {
        "filtered": lines,
        "anomaly": scheduler.call(outline_overlay, results.images["labels"]) if "labels" in kinds else None,
    }
    for name, kind in kinds.items():
        image, units = results.images[name], graph.units_of(graph.outputs[name])
        shown = (image, colours.kind_of(name, kind.name, units), units, results.images.get("confidence"))
        made = scheduler.call(panel, name, *shown, image.shape[:-2] == frames != ())
        panels.append(replace(made, lines=None if series else marks.get(name)))
    shape = next((image.shape for image in [*results.images.values(), *sources.values()]), None)
    numbers = [
        (name, results.numbers[name], graph.units_of(ref))
        for name, ref in graph.outputs.items()
        if name in results.numbers
    ]
    notes = [*(note for source in sources.values() for note in source.notes), *results.notes]
    parameters = [
        (
            step.name,
            step.spec.name,
            ", ".join(f"{key} = {describe.value_text(value)}" for key, value in step.params.items()),
        )
        for step in graph.steps.values()
    ]
    return page.page(
        f"{graph.name}: {job.label}",
        page.paragraph(graph.description),
        *(page.paragraph(text, is_strong=True) for text in conclusions),
        page.paragraph(
            f"{shape_text(shape)} pixels. Pictures are reduced if large, and show at most {MOST_FRAMES} frames."
        )
        if shape
        else "",
        page.bullets(f"Note: {note}" for note in notes) if notes else "",
        page.viewer(panels, shape, _frame_names(series) if series else (), *axes_of(graph, sources, shape))
        if shape
        else "",
        page.heading("Scores") + page.table(("name", "value", "units"), numbers) if numbers else "",
        *(
            _table(name, graph.columns_of(graph.outputs[name]), by_frame)
            for name, by_frame in results.tables.items()
            if name in graph.outputs
        ),
        page.heading("Graph"),
        page.paragraph("Times are summed over tiles, and include loading or compiling a kernel on its first use."),
        svg(graph, {("step", name): _annotation(graph, name, results, scheduler) for name in graph.steps}),
        page.heading("Parameters"),
        page.table(("node", "use", "parameters"), parameters),
        page.heading("Papers to cite") + page.bullets(describe.citations(graph)) if describe.citations(graph) else "",
    )


def _table(name: str, columns: tuple[str, ...], by_frame: dict[tuple[int, ...], Any]) -> str:
    """Every frame that has rows shows some."""
    filled = {frame: rows for frame, rows in by_frame.items() if len(rows)}
    count, most = sum(map(len, filled.values())), max(min(_MOST_ROWS, _MOST_IN_ALL // max(len(filled), 1)), 1)
    shown = [[*frame, *row] for frame, rows in filled.items() for row in rows[:most].tolist()]
    headings = frame_headings(len(next(iter(by_frame))))
    cut = f", of which the first {most}{' of each frame' * bool(headings)}" * (len(shown) < count)
    return page.heading(f"{name}: {count} rows{cut}") + page.table((*headings, *columns), shown)


def _frame_names(source: Any) -> list[str]:
    return [
        f"frame {', '.join(map(str, (source.numbers[first], *rest)))}"
        + (f" at {source.times[first]:.4g} s" if source.times else "")
        for first, *rest in spread_frames(source.shape, MOST_FRAMES)
    ]


def _annotation(graph: Graph, step: str, results: Results, scheduler: Scheduler) -> Annotation:
    captions, pictures = [f"{results.seconds[step]:.3f} s" if step in results.seconds else "reused"], []
    for output, kind in graph.steps[step].spec.outputs.items():
        key = _key(Ref(step, output))
        if key in results.images:
            pictures.append(scheduler.call(picture, results.images[key], kind.name, 160))
        elif isinstance(value := results.numbers.get(key), float):
            captions.append(f"{output} {value:.3g}")
    return Annotation(", ".join(captions[:3]), pictures)
