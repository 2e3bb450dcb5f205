"""The probability that `defects` detects a flaw, and its false calls."""

import numpy as np

from benchmarks.common import run, table

RADII, STRENGTHS, TRIALS = (3, 5, 7, 12), (0.35, 0.7, 2.0), 8
FIELDS = ("plate", "shearogram", "lobes", "egg-crate")


def _inspected(seed: int, radius: float, strength: float, missing: float = 0) -> tuple[bool, int]:
    row, column = np.random.default_rng(seed).uniform(40, 216, 2).tolist()
    flaw = {"row": row, "column": column, "radius": radius, "strength": strength}
    noisy = run("simulate-defect", field=FIELDS[seed % len(FIELDS)], seed=seed, **flaw)["wrapped"]
    noisy = np.where(np.random.default_rng([seed, 1]).random(noisy.shape) < missing, np.nan, noisy)
    calls = run("defects", noisy, only=["defects"])["defects"].item()
    is_found = strength > 0 and bool((np.hypot(calls[:, 1] - row, calls[:, 2] - column) < 1.5 * radius + 2).any())
    return is_found, len(calls) - is_found


def measure() -> str:
    seeds, rows, others = iter(range(1000, 10000)), [], 0
    for strength in STRENGTHS:
        cells = np.array([[_inspected(next(seeds), radius, strength) for _ in range(TRIALS)] for radius in RADII])
        rows.append((f"{strength} rad", *(f"{found} of {TRIALS}" for found in cells[..., 0].sum(axis=1))))
        others += cells[..., 1].sum()
    sound = sum(_inspected(next(seeds), 7, 0)[1] for _ in range(16))
    cells = np.array([[_inspected(next(seeds), radius, 2, 0.25) for _ in range(TRIALS)] for radius in RADII])
    rows.append(("2.0 rad, a quarter of the pixels missing", *(f"{n} of {TRIALS}" for n in cells[..., 0].sum(axis=1))))
    others += cells[..., 1].sum()
    found = table(("found, by strength and radius", *(f"{radius} px" for radius in RADII)), rows)
    flawed = TRIALS * len(RADII) * len(rows)
    return f"{found}\n\nFalse calls: {others} in those {flawed} maps, and {sound} in 16 defect-free ones."
