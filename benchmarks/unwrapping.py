"""`wrapped-phase` beside other unwrappers, and the honesty of its uncertainty."""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import run, table
from benchmarks.maps import CLASSES, Map, errors
from benchmarks.unwrappers import UNWRAPPERS, best_filtered, blurs, wrapped_error

SEEDS = range(1000, 1012)


def _timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(*arguments), time.perf_counter() - started


def _scores(phase: np.ndarray, truth: Map) -> tuple[float, float]:
    error = errors(phase, truth)
    return float((np.abs(error) > np.pi).mean()), float(np.sqrt(np.mean(error**2)))


def contest(name: str, seed: int) -> dict[str, float]:
    truth = CLASSES[name](seed)
    run("wrapped-phase", truth.noisy[:64, :64])
    ours, seconds = _timed(run, "wrapped-phase", truth.noisy)
    is_sure = ours["confidence"] > 0.5
    error = np.abs(errors(ours["phase"], truth, is_sure))[is_sure[truth.parts > 0]]
    uncertainty = ours["uncertainty"][is_sure & (truth.parts > 0)]
    found = dict(zip(("wrong", "rms"), _scores(ours["phase"], truth), strict=True), seconds=seconds)
    found["covered"], found["gross"] = (
        (error <= 2 * uncertainty).mean(),
        (error > np.maximum(1, 4 * uncertainty)).mean(),
    )
    found["confident"] = is_sure[truth.parts > 0].mean()
    found["filter"] = wrapped_error(ours["filtered"], truth) / min(
        wrapped_error(np.angle(b), truth) for b in blurs(truth.noisy)
    )
    candidates = best_filtered(truth)
    for peer, unwrap in UNWRAPPERS.items():
        trials = [
            (*_scores(phase, truth), seconds) for phase, seconds in (_timed(unwrap, c, truth) for c in candidates)
        ]
        found[peer], found[f"{peer} rms"], found[f"{peer} seconds"] = min(trials)
    return found


def measure() -> str:
    orders, honesty = [], []
    with ProcessPoolExecutor(2) as pool:
        for name in CLASSES:
            maps = list(pool.map(partial(contest, name), SEEDS))
            mean = {key: np.mean([each[key] for each in maps]) for key in maps[0]}
            rms = mean["rms"] / min(mean[f"{peer} rms"] for peer in UNWRAPPERS)
            ratios = (f"{each:.2f}" for each in (rms, mean["filter"], mean["seconds"] / mean["snaphu seconds"]))
            orders.append((name, *(f"{mean[key]:.2%}" for key in ("wrong", *UNWRAPPERS)), *ratios))
            honesty.append((name, f"{mean['confident']:.0%}", f"{mean['covered']:.1%}", f"{mean['gross']:.2%}"))
    header = (
        "maps",
        "in the wrong order",
        *UNWRAPPERS,
        "RMS error / best peer's",
        "`filtered` / best blur",
        "time / snaphu's",
    )
    trust = (
        "maps",
        "confidence above 0.5",
        "of that, within two `uncertainty`",
        "over 1 rad and four `uncertainty` off",
    )
    return f"{table(header, orders)}\n\n{table(trust, honesty)}"
