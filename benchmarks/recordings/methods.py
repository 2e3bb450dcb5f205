"""The error of `phase-steps`, `speckle-steps`, `carrier-change`, `carrier`, `series` and `time-average`."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import run, table
from benchmarks.maps import measured
from fringeflow.nodes.simulation import simulate_phase

FIELDS = ("plate", "lobes", "shearogram", "egg-crate")
CARRIERS = ([0.25, 0.25], [-0.2, 0.3], [0.33, 0], [0.3, -0.25])
MODES = (([1, 1], 14), ([2, 1], 14), ([1, 2], 9), ([2, 2], 12), ([1, 3], 10), ([1.5, 2], 13), ([2, 3], 6), ([1, 1], 5))
Trial = tuple[np.ndarray, dict[str, np.ndarray]]  # the error, and the result


def _less_offset(result: dict[str, np.ndarray], truth: np.ndarray) -> Trial:
    return result["phase"] - truth - np.nanmean(result["phase"] - truth), result


def _steps() -> Iterator[Trial]:
    for seed, field in enumerate(FIELDS, 1000):
        frames = run("simulate-steps", field=field, degrees=97.2, seed=seed)
        yield _less_offset(run("speckle-steps", frames["before"], frames["after"], degrees=90), frames["phase"])


def _smooth_steps() -> Iterator[Trial]:
    """Three or four frames of a smooth part, by a camera with a gamma."""
    for seed, field in enumerate(FIELDS, 1000):
        phase, count = simulate_phase(field=field, period=20, seed=seed).phase, 3 + seed % 2
        light = 0.5 + 0.4 * np.cos(phase + 1.03 * 2 * np.pi / count * np.arange(count)[:, None, None])
        frames = np.rint(255 * light**0.8 + np.random.default_rng(seed).normal(0, 3, light.shape))
        yield _less_offset(run("phase-steps", frames, degrees=360 / count), phase)


def _carriers(rough: bool) -> Iterator[Trial]:
    for seed, (field, frequency) in enumerate(zip(FIELDS, CARRIERS, strict=True), 1000):
        frames = run("simulate-carrier", field=field, frequency=frequency, rough=rough, seed=seed)
        name, states = ("carrier-change", ("before", "after")) if rough else ("carrier", ("after",))
        yield _less_offset(run(name, *(frames[state] for state in states), frequency=frequency), frames["phase"])


def _series() -> Iterator[Trial]:
    """The last of eight maps."""
    for seed, field in enumerate(FIELDS, 1000):
        phase = simulate_phase(field=field, period=10, seed=seed).phase
        maps = [measured(phase * n / 7, 0.9, 1.5, 8 * seed + n).noisy for n in range(8)]
        yield _less_offset({name: each[-1] for name, each in run("series", np.array(maps)).items()}, phase)


def _vibrations() -> Iterator[Trial]:
    for seed, (half_waves, peak) in enumerate(MODES, 1000):
        frame = run("simulate-vibration", half_waves=half_waves, peak=peak, seed=seed)
        result = run("time-average", frame["noisy"])
        yield result["amplitude"] - frame["amplitude"], result


def _row(name: str, trials: Iterator[Trial]) -> tuple[str, ...]:
    errors, results = zip(*trials, strict=True)
    rms = [np.sqrt(np.nanmean(error**2)) for error in errors]
    sizes, is_confident = np.abs(errors), np.array([result["confidence"] > 0.5 for result in results])
    covered = "" if name == "time-average" else f"{np.mean(sizes < [2 * r['uncertainty'] for r in results]):.0%}"
    shares = f"{is_confident.mean():.0%}", f"{np.mean(is_confident & (sizes > 1.5)):.2%}"
    return f"`{name}`", str(len(rms)), f"{np.median(rms):.3f}", f"{max(rms):.3f}", *shares, covered


def measure() -> str:
    sets = {
        "phase-steps": _smooth_steps(),
        "speckle-steps": _steps(),
        "carrier-change": _carriers(rough=True),
        "carrier": _carriers(rough=False),
        "series": _series(),
        "time-average": _vibrations(),
    }
    errors = "median RMS error, rad", "worst", "confident", "confident and 1.5 rad off", "within two `uncertainty`"
    return table(("pipeline", "trials", *errors), [_row(*each) for each in sets.items()])
