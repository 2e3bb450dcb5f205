"""Every filter with its defaults on the same frames."""

from functools import partial

import numpy as np

from benchmarks.common import FILTERS, SPECIMENS, best_times, filtered, one_core, run, speckle_frame, table
from fringeflow.nodes.scores import skeleton_shift, subtraction_snr


def measure() -> str:
    fine, coarse = (
        [
            run("simulate", field=field, period=9 + 7 * n / 7, grain=grain, seed=1000 + n)
            for n, field in enumerate((*SPECIMENS, "rings", "egg-crate", "chirp"))
        ]
        for grain in (1, 3)
    )
    large, rows = speckle_frame(768), []
    for name in ("auto", "learned", *FILTERS):
        results = [[filtered(name, frame["noisy"]) for frame in frames] for frames in (fine, coarse)]
        decibels = [
            np.mean([subtraction_snr(image, frame["phase"]) for image, frame in zip(images, frames, strict=True)])
            for images, frames in zip(results, (fine, coarse), strict=True)
        ]
        lines = (run("centre-lines", image)["skeleton"] for image in results[0])
        shift = np.mean([skeleton_shift(each, f["phase"], f["frequency"]) for each, f in zip(lines, fine, strict=True)])
        with one_core():
            (seconds,) = best_times(partial(filtered, name, large), repeats=1)
        rows.append(
            (f"`{name}`", *(f"{value:.1f}" for value in decibels), f"{shift:.2f}", f"{large.size / seconds / 1e6:.2g}")
        )
    rows.sort(key=lambda row: -float(row[1]))
    return table(
        ("pipeline", "fringe SNR, 1 px speckles", "3 px speckles", "skeleton shift, px", "megapixels a second"), rows
    )
