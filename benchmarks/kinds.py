"""How often `identify` is right, on loads and cameras that its training never had; and its time."""

from collections.abc import Callable
from functools import partial

import numpy as np
import skimage.data

from benchmarks import frames, maps
from benchmarks.common import SPECIMENS, best_times, run, table
from fringeflow import identify

_PICTURES = ("camera", "brick", "grass", "gravel", "coins", "moon", "page", "text", "clock", "cell")
SEEDS = range(1000, 1040)


def _picture(seed: int) -> np.ndarray:
    whole = np.rot90(getattr(skimage.data, _PICTURES[seed % 10])(), seed // 10)
    return whole[: len(whole) * (4 - seed // 10 % 2) // 4]


def _carrier(seed: int) -> np.ndarray:
    frequency = np.exp(1j * seed) * (0.25 + seed % 5 / 50)
    settings = {"frequency": [frequency.imag, frequency.real], "rough": seed % 2 == 0, "field": SPECIMENS[seed % 4]}
    return run("simulate-carrier", seed=seed, **settings)["after"]


MAKERS: dict[str, Callable[[int], np.ndarray]] = {
    "fringes": lambda seed: (frames.outlined_part(seed) if seed % 2 else frames.benchmark_frame(seed % 30))["noisy"],
    "time-average": lambda seed: run(
        "simulate-vibration", half_waves=[1 + seed % 2, 1 + seed % 3], peak=7 + seed % 9, seed=seed
    )["noisy"],
    "wrapped": lambda seed: list(maps.CLASSES.values())[seed % len(maps.CLASSES)](seed).noisy,
    "carrier": _carrier,
    "speckle": lambda seed: run("simulate-steps", seed=seed)["after"][seed % 4],
    "none": _picture,
}


def measure() -> str:
    right = [sum(next(iter(identify(make(seed)))) == kind for seed in SEEDS) for kind, make in MAKERS.items()]
    seconds = best_times(partial(identify, frames.camera_frame(1000, (2048, 2048))["noisy"]))[0]
    rows = [(f"right, of {len(SEEDS)}", *right, f"{sum(right) / len(SEEDS) / len(right):.1%}")]
    return f"{table(('', *MAKERS, 'all'), rows)}\n\nA frame of 2048² or more takes {seconds:.2f} s on one core."
