"""The error of `phase` on simulated frames, and how well it knows that."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import run, table
from benchmarks.frames import COUNT, benchmark_frame, phase_error


def scores(number: int) -> tuple[float, float, float, float]:
    frame = benchmark_frame(number)
    found = run("phase", frame["noisy"])
    is_sure, uncertainty = found["confidence"] > 0.5, found["uncertainty"]
    differences = (sign * found["phase"] - frame["phase"] for sign in (1, -1))
    error = min((np.abs(each - np.median(each)) for each in differences), key=np.median)
    gross = (error > np.maximum(1, 4 * uncertainty)).mean()
    return phase_error(found["phase"], frame["phase"]), is_sure.mean(), (error <= 2 * uncertainty).mean(), gross


def measure() -> str:
    with ProcessPoolExecutor(2) as pool:
        error, sure, covered, gross = np.array(list(pool.map(scores, [n for n in range(COUNT) if n % 5 != 4]))).T
    rows = [
        ("median RMS error, doubted pixels included", f"{np.median(error):.3f} rad"),
        ("frames under 0.3 rad", f"{(error < 0.3).sum()} of {error.size}"),
        ("worst frame", f"{error.max():.2f} rad"),
        ("confidence above 0.5", f"{sure.mean():.0%}"),
        ("within two `uncertainty`", f"{covered.mean():.1%}"),
        ("over 1 rad and four `uncertainty` off", f"{gross.mean():.2%}"),
    ]
    return table(("`phase`", "measured"), rows)
