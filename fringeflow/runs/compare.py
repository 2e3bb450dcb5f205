"""`fringeflow compare`: several filters on one frame, as one page."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fringeflow.engine.cache import Cache
from fringeflow.engine.stages import simplify
from fringeflow.errors import InputError, shape_text
from fringeflow.graph.model import Graph, Ref
from fringeflow.report import page
from fringeflow.report.pictures import line_overlay, panel
from fringeflow.runs.trials import TRUTH, attach, attach_truth_scores, tried

_TRUTH_COLUMNS = {"fringe_snr": "fringe SNR (dB)", "psnr": "PSNR (dB)", "ssim": "SSIM", "fidelity": "fidelity"}
_BLIND_COLUMNS = {"fringes_removed": "fringes removed", "speckle_index": "speckle index"}
_ADVICE = (
    "A low speckle index means smooth, not true: a flat image scores best. Read it beside 'fringes removed', the "
    "strength of the fringes found in what the filter took away, relative to the result; lower is better."
)


def compare_page(
    path: Path, graphs: Sequence[tuple[str, Graph]], sources: dict[str, Any], workers: int | None,
    on_progress: Callable[[float], None], cache: Cache | None,
) -> str:  # fmt: skip
    for label, graph in graphs:
        if list(graph.inputs) != ["image"] or "filtered" not in graph.outputs:
            raise InputError(f"'{label}' is no filter: compare needs the one input 'image' and the output 'filtered'.")
    has_truth = TRUTH in sources
    columns = (_TRUTH_COLUMNS if has_truth else {}) | _BLIND_COLUMNS
    panels = [panel("input" if name == "image" else "truth", source) for name, source in sources.items()]
    rows: list[list[Any]] = []
    for label, graph in graphs:
        graph = graph.select([name for name in ("filtered", "skeleton") if name in graph.outputs])
        timed = [step.name for step in simplify(graph.select(["filtered"])).steps.values() if "#" not in step.name]
        _warm_up(graph, sources["image"], cache)
        attach(graph, "sound-lines", image=graph.outputs["filtered"], noisy=Ref("", "image"))
        attach(graph, "blind-scores", image=graph.outputs["filtered"], noisy=Ref("", "image"))
        if has_truth:
            attach_truth_scores(graph)
        with tried(graph, sources, workers, lambda share: on_progress(share / len(graphs)), cache) as results:
            panels.append(
                replace(panel(label, results.images["filtered"]), lines=line_overlay(results.images["skeleton"]))
            )
        is_recalled = any(name not in results.seconds for name in timed)
        seconds = "cached" if is_recalled else sum(results.seconds[name] for name in timed)
        rows.append([label, *(results.numbers[name] for name in columns), seconds, graph.description])
    if has_truth:
        rows.sort(key=lambda row: math.inf if math.isnan(row[1]) else -row[1])
    order = (
        "Ranked by fringe SNR. PSNR, SSIM and fidelity are taken after fitting a gain and an offset to the truth."
        if has_truth
        else "In the order given: without --truth no score can rank them, so look at the pictures."
    )
    return page.page(
        f"Filters compared on {path.name}",
        page.paragraph(f"{shape_text(sources['image'].shape)} pixels. Large images are shown reduced."),
        page.viewer(panels, sources["image"].shape),
        page.heading("Scores"),
        page.paragraph(order),
        page.table(["pipeline", *columns.values(), "seconds on one core", "description"], rows),
        page.paragraph(_ADVICE),
    )


def _warm_up(graph: Graph, image: Any, cache: Cache | None) -> None:
    """Load the kernels on a corner of the image, so that the first filter's time does not include that."""
    if all(step.spec.package == "fringeflow" and step.spec.kind != "source" for step in graph.steps.values()):
        corner = np.asarray(image[(0,) * (len(image.shape) - 2) + (slice(0, 64), slice(0, 64))])
        with tried(graph, {"image": corner}, 1, lambda share: None, cache):
            return
