"""The error of `phase` on simulated frames, and how well it knows that."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from benchmarks import frames
from benchmarks.common import run, table

SETS = {
    "whole plates": (frames.benchmark_frame, [number for number in range(frames.COUNT) if number % 5 != 4]),
    "parts with outlines": (frames.outlined_part, [seed for seed in range(1000, 1020) if seed % 5 != 4]),
    "1200 x 1600, wide fringes": (frames.camera_frame, range(1000, 1004)),
    "600 x 1100, wavy sheets": (frames.wavy_sheet, range(1000, 1012)),
    "600 x 1100, stiffened panels": (frames.stiffened_panel, range(1000, 1012)),
    "bulges among straight fringes": (frames.bulge_on_tilt, range(1000, 1040)),
    "clamped panels with an edge on a ridge": (frames.clamped_panel, range(1000, 1040)),
    "plates bent about a ridge": (frames.bent_plate, range(1000, 1040)),
    "400 x 600, hinged sheets": (frames.hinged_sheet, range(1000, 1020)),
    "mirrors whose slope turns back": (frames.rippled_mirror, range(1000, 1012)),
    "plates with a highlight": (partial(frames.spoilt_plate, "glare"), range(1000, 1020)),
    "with a decorrelated strip": (partial(frames.spoilt_plate, "decorrelation"), range(1000, 1020)),
    "with a strip that has slipped": (partial(frames.spoilt_plate, "slip"), range(1000, 1020)),
}


def wrong_share(phase: np.ndarray, truth: np.ndarray) -> float:
    """Over 1 rad off, with the sign and offset of the largest group that agrees. A median may lie between two."""
    if not phase.size:
        return 0.0
    differences = (sign * phase - truth for sign in (1, -1))
    errors = (np.abs(each - offset) for each in differences for offset in np.percentile(each, range(10, 100, 10)))
    return float((min(errors, key=lambda error: np.minimum(error, 1).mean()) > 1).mean())


def scores(make: Callable[[int], dict[str, Any]], seed: int) -> tuple[float, ...]:
    frame = make(seed)
    part = frame.get("part", np.ones(frame["phase"].shape, bool))
    found = {name: values[part] for name, values in run("phase", frame["noisy"]).items()}
    is_sure, truth = found["confidence"] > 0.5, frame["phase"][part]
    differences = (sign * found["phase"] - truth for sign in (1, -1))
    error = min((np.abs(each - np.median(each[is_sure])) for each in differences), key=lambda e: np.median(e[is_sure]))
    covered = (error <= 2 * found["uncertainty"])[is_sure].mean() if is_sure.any() else np.nan
    gross = [wrong_share(found["phase"][above], truth[above]) for above in (is_sure, found["confidence"] > 0.8)]
    return frames.phase_error(found["phase"], truth), is_sure.mean(), covered, *gross


def measure() -> str:
    rows = []
    with ProcessPoolExecutor(2) as pool:
        for name, (make, seeds) in SETS.items():
            error, sure, covered, *gross = np.array(list(pool.map(partial(scores, make), seeds))).T
            shares = f"{sure.mean():.0%}", f"{np.nanmean(covered):.1%}", *(f"{each.mean():.2%}" for each in gross)
            rows.append((name, len(error), f"{np.median(error):.3f}", f"{error.max():.2f}", *shares))
    trust = "confidence above 0.5", "of that, within two `uncertainty`", "over 1 rad off", "the same above 0.8"
    return table(("`phase`", "frames", "median RMS error, rad", "worst", *trust), rows)
