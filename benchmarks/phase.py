"""The error of `phase` and `wrapped-phase` on simulated frames."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import run, table
from benchmarks.frames import COUNT, benchmark_frame, phase_error
from fringeflow.nodes.simulation import subtraction_speckle


def errors(number: int) -> tuple[float, float, float]:
    frame = benchmark_frame(number)
    truth = frame["phase"]
    wrapped = subtraction_speckle(
        truth, grain=frame["grain"], correlation=frame["correlation"] - 0.2, seed=number
    ).wrapped
    before = float(np.angle(np.exp(1j * (wrapped - truth))).std())
    return (
        phase_error(run("phase", frame["noisy"])["phase"], truth),
        before,
        phase_error(run("wrapped-phase", wrapped)["phase"], truth),
    )


def measure() -> str:
    with ProcessPoolExecutor(2) as pool:
        single, before, after = np.array(list(pool.map(errors, [n for n in range(COUNT) if n % 5 != 4]))).T
    good = single < 0.3
    rows = [
        ("`phase`, median error", f"{np.median(single):.3f} rad"),
        ("`phase`, frames under 0.3 rad", f"{good.sum()} of {good.size}"),
        ("`phase`, worst frame", f"{single.max():.2f} rad"),
        (f"`wrapped-phase`, median error (input {np.median(before):.2f} rad)", f"{np.median(after):.3f} rad"),
        ("`wrapped-phase`, worst frame", f"{after.max():.2f} rad"),
    ]
    return table(("", "measured"), rows)
