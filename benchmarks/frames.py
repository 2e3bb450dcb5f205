"""The frames on which `auto` and `phase` are reported. Seeds below 1000 are for development."""

from typing import Any

import numpy as np

from benchmarks.common import SPECIMENS, run

COUNT = 30


def benchmark_frame(number: int) -> dict[str, Any]:
    random = np.random.default_rng(1000 + number)
    settings = {
        "field": SPECIMENS[number % 5],
        "period": random.uniform(9, 16),
        "grain": (1, 1.4, 1.8, 2.2, 2.6, 3)[number // 5],
        "correlation": random.uniform(0.9, 1),
        "falloff": 0.5 * (number % 3 == 2),
        "truth.defect_sigma": random.uniform(12, 18),
    }
    return {**settings, **run("simulate", only=["noisy", "phase"], seed=1000 + number, **settings)}


def phase_error(found: np.ndarray, truth: np.ndarray) -> float:
    return float(min((found - truth).std(), (found + truth).std()))
