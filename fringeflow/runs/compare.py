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
from fringeflow.report.describe import columns
from fringeflow.report.pictures import line_overlay, panel
from fringeflow.runs.trials import fitted_to_frames, with_references
from fringeflow.tuning.scoring import BLIND, Score, attach, tried

_COLUMNS = {
    BLIND: "blind SNR (dB)", "phase_snr": "phase SNR (dB)", "fringe_snr": "fringe SNR (dB)", "psnr": "PSNR (dB)",
    "ssim": "SSIM", "fidelity": "fidelity", "fringes_removed": "fringes removed", "speckle_index": "speckle index",
}  # fmt: skip
_ADVICE = (
    "A low speckle index means smooth, not true: a flat image scores best. Read it beside 'fringes removed', the "
    "strength of the fringes found in what the filter took away, relative to the result; lower is better."
)
_FITTED = "PSNR, SSIM and fidelity are taken after fitting a gain and an offset to the truth."


def compare_page(
    path: Path, graphs: Sequence[tuple[str, Graph]], sources: dict[str, Any], workers: int | None,
    on_progress: Callable[[float], None], cache: Cache | None,
) -> tuple[str, str]:  # fmt: skip
    """The page, and the ranking as text."""
    for label, graph in graphs:
        if list(graph.inputs) != ["image"] or "filtered" not in graph.outputs:
            raise InputError(f"'{label}' is no filter: compare needs the one input 'image' and the output 'filtered'.")
    # One score for all: that for a wrapped map, if any of them takes the input as one.
    score = max(filter(None, (Score.choose(graph, sources) for _, graph in graphs)), key=lambda s: s.scale is not None)
    panels = [panel("input" if name == "image" else "truth", source) for name, source in sources.items()]
    rows: list[list[Any]] = []
    with with_references(score, sources, workers, cache) as inputs:
        for label, graph in graphs:
            graph = graph.select([name for name in ("filtered", "skeleton") if name in graph.outputs])
            graph = fitted_to_frames(graph, sources)
            timed = [step.name for step in simplify(graph.select(["filtered"])).steps.values() if "#" not in step.name]
            _warm_up(graph, sources["image"], cache)
            score.attach(graph)
            if score.scale is None:
                attach(graph, "sound-lines", image=graph.outputs["filtered"], noisy=Ref("", "image"))
                attach(graph, "blind-scores", image=graph.outputs["filtered"], noisy=Ref("", "image"))
            with tried(graph, inputs, workers, cache, lambda share: on_progress(share / len(graphs))) as results:
                lines = line_overlay(results.images["skeleton"]) if "skeleton" in results.images else None
                panels.append(replace(panel(label, results.images["filtered"]), lines=lines))
            is_recalled = any(name not in results.seconds for name in timed)
            seconds = "cached" if is_recalled else sum(results.seconds[name] for name in timed)
            shown = [name for name in _COLUMNS if name in results.numbers]
            rows.append([label, *(results.numbers[name] for name in shown), seconds, graph.description])
    rows.sort(key=lambda row: math.inf if math.isnan(row[1]) else -row[1])
    order = f"Ranked by {score.meaning}."
    text = page.page(
        f"Filters compared on {path.name}",
        page.paragraph(f"{shape_text(sources['image'].shape)} pixels. Large images are shown reduced."),
        page.viewer(panels, sources["image"].shape),
        page.heading("Scores"),
        page.paragraph(f"{order} {_FITTED}" if score.has_truth else order),
        page.table(["pipeline", *(_COLUMNS[name] for name in shown), "seconds on one core", "description"], rows),
        page.paragraph(_ADVICE if score.scale is None else ""),
    )
    return text, f"{order}\n{columns([(row[0], f'{row[1]:5.2f}') for row in rows], '  ')}"


def _warm_up(graph: Graph, image: Any, cache: Cache | None) -> None:
    """Load the kernels on a corner of the image, so that the first filter's time does not include that."""
    if all(step.spec.package == "fringeflow" and step.spec.kind != "source" for step in graph.steps.values()):
        corner = np.asarray(image[(0,) * (len(image.shape) - 2) + (slice(0, 64), slice(0, 64))])
        with tried(graph, {"image": corner}, 1, cache):
            return
