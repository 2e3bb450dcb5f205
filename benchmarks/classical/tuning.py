"""The score without a truth against the true SNR, and what `sweep` and `tune` choose by it."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import ndimage, stats

from benchmarks.common import filtered, run, table
from benchmarks.frames import benchmark_frame, outlined_part, wide_fringes
from benchmarks.maps import CLASSES, Map
from fringeflow import Pipeline
from fringeflow.nodes.scores import fringe_snr
from fringeflow.nodes.wrapped import wrapped_fourier_filter

Frame = dict[str, Any]  # noisy; and truth, which is NaN off the part
GRIDS = {
    "wff": {"sigma": (6, 12, 24), "threshold": (2.2, 2.7, 3.4)},
    "gabor": {"along": (0.75, 1.125, 1.75), "across": (0.8, 1.25)},
    "homomorphic-pde": {"iterations": (10, 50, 200), "q": (0.5, 0.95)},
    "shape-preserving-pde": {"fidelity": (0.01, 0.05, 0.2), "iterations": (50, 300)},
    "wa-isf": {"threshold": (1.5, 2, 2.7), "iterations": (1, 8)},
    "wff, then diffusion": {"threshold": (2.2, 2.7), "iterations": (5, 40, 320)},
}
TRIALS = 60


def pipeline_of(name: str) -> Pipeline:
    if name in Pipeline.installed():
        return Pipeline.load(name)
    combined = Pipeline(params={"sigma": 12, "threshold": 2.7, "iterations": 20})
    combined.add("fourier", "wff", "image", sigma="$sigma", threshold="$threshold")
    combined.add("direction", "structure_tensor_orientation", "fourier")
    ports = {"image": "fourier", "orientation": "direction"}
    return combined.output(filtered=combined.add("along", "oriented_diffusion", ports, iterations="$iterations"))


def simulated_frames() -> list[Frame]:
    """Plates with fine and coarse speckle, one unevenly lit; outlined parts; wide fringes."""
    frames = [*map(benchmark_frame, (1, 14, 28)), outlined_part(1001), outlined_part(1002), wide_fringes(1000)]
    return [
        {"noisy": each["noisy"], "truth": np.where(each.get("part", True), abs(np.sin(each["phase"] / 2)), np.nan)}
        for each in frames
    ]


def grid_scores(frame: Frame) -> list[dict[str, Any]]:
    noisy, rows = frame["noisy"], []
    probed = run("add-probe", noisy)["probed"]
    for name, grid in GRIDS.items():
        for values in product(*grid.values()):
            settings = dict(zip(grid, values, strict=True))
            result, again = (filtered(pipeline_of(name), each, **settings) for each in (noisy, probed))
            blind = run("blind-snr", result, again, noisy) | run("blind-scores", result, noisy)
            rows.append({"name": name, "true": fringe_snr(result, frame["truth"]), **blind})
    return rows


def wrapped_scores(truth: Map) -> list[dict[str, Any]]:
    """Of sine-cosine blurs and windowed Fourier filters."""
    filters = [
        lambda phase, s=s: np.angle(ndimage.gaussian_filter(np.exp(1j * phase), s)) for s in (0, 0.7, 1, 1.5, 2.2, 5)
    ]
    filters += [partial(wrapped_fourier_filter, sigmas=[s], threshold=t) for s in (3, 6, 12) for t in (1.5, 2.6, 4)]
    probed, rows = run("add-phase-probe", truth.noisy)["probed"], []
    for each in filters:
        likeness = abs(np.exp(1j * ((result := each(truth.noisy)) - truth.phase)).mean())
        rows.append(
            {"true": -10 * np.log10(1 - likeness**2), **run("blind-phase-snr", result, each(probed), truth.noisy)}
        )
    return rows


def wrapped_row() -> tuple[str, ...]:
    kinds = ("smooth", "dense", "correlation 0.5", "cracks", "rough")
    return "`blind_snr`, on wrapped maps", *_agreement(
        [wrapped_scores(CLASSES[kind](1000)) for kind in kinds], "blind_snr", 1
    )


def _agreement(grids: Sequence[Sequence[dict[str, Any]]], score: str, sign: int) -> tuple[str, str]:
    ranks = [stats.spearmanr([(sign * row[score], row["true"]) for row in grid]).statistic for grid in grids]
    return f"{np.median(ranks):.2f}, {min(ranks):.2f}", _mean_and_worst([_loss(grid, score, sign) for grid in grids])


def _loss(rows: Sequence[dict[str, Any]], score: str, sign: int = 1) -> float:
    return max(row["true"] for row in rows) - max(rows, key=lambda row: sign * row[score])["true"]


def _mean_and_worst(values: Sequence[float]) -> str:
    return f"{np.mean(values):.2f}, {np.max(values):.2f}"


def ranking_table(grids: Sequence[Sequence[dict[str, Any]]]) -> str:
    signs = {"blind_snr": 1, "speckle_index": -1, "fringes_removed": -1}
    rows = [*((f"`{score}`", *_agreement(grids, score, sign)) for score, sign in signs.items()), wrapped_row()]
    return table(("score", "rank correlation with the true SNR: median, least", "dB lost: mean, worst"), rows)


def tuning_row(name: str, frames: Sequence[Frame], grids: Sequence[Sequence[dict[str, Any]]]) -> tuple[str, ...]:
    swept, lost, gained = [], [], []
    for frame, grid in zip(frames, grids, strict=True):
        own, pipeline = [row for row in grid if row["name"] == name], pipeline_of(name)
        tuned = [pipeline.tune(frame["noisy"], truth=t, trials=TRIALS, progress=False) for t in (None, frame["truth"])]
        default, blind, true = (fringe_snr(filtered(p, frame["noisy"]), frame["truth"]) for p in (pipeline, *tuned))
        swept.append(_loss(own, "blind_snr"))
        lost.append(max(blind, true, *(row["true"] for row in own)) - blind)
        gained.append(blind - default)
    return name, _mean_and_worst(swept), _mean_and_worst(lost), f"{np.mean(gained):.2f}, {min(gained):.2f}"


def measure(frames: Sequence[Frame] = ()) -> str:
    frames = frames or simulated_frames()
    grids = list(map(grid_scores, frames))
    header = (
        "filter",
        "dB lost by `sweep`: mean, worst",
        "by `tune`",
        "dB that `tune` gains on the defaults: mean, least",
    )
    return f"{ranking_table(grids)}\n\n{table(header, [tuning_row(name, frames, grids) for name in GRIDS])}"
