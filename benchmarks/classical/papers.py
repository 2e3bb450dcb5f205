"""Each paper's experiment beside its claim, seed by seed."""

from collections.abc import Sequence

import numpy as np

from benchmarks.common import best_times, filtered, run, table
from fringeflow import Pipeline

SEEDS = range(1000, 1010)
Scores = dict[str, np.ndarray]
Row = tuple[str, str, str]
NAMES = {
    "published": "homomorphic",
    "model5": "model 5",
    "lee": "Lee",
    "soopde": "SOOPDE",
    "ced": "CED",
    "shape_preserving": "shearlet fidelity",
}
NAMES |= {"traditional": "traditional fidelity", "shearlet": "shearlets alone", "wave_atoms": "wave atoms"}


def scores(name: str, **settings: object) -> Scores:
    names = [output for output, values in Pipeline.load(name)().items() if values.ndim == 0]
    runs = [run(name, only=names, seed=seed, **settings) for seed in SEEDS]
    return {score: np.array([each[score] for each in runs]) for score in names}


def row(claim: str, found: Scores, score: str, methods: Sequence[str], digits: int, holds: str | None = None) -> Row:
    """`holds` is "rising" or "falling" for an order, or names another test of the scores."""
    values = np.array([found[f"{method}_{score}"] for method in methods])
    means = ", ".join(f"{NAMES.get(m, m)} {v.mean():.{digits}f}" for m, v in zip(methods, values, strict=True))
    tests = {
        "rising": (np.diff(values, axis=0) > 0).all(axis=0),
        "falling": (np.diff(values, axis=0) < 0).all(axis=0),
        "first two highest": values[:2].min(axis=0) > values[2:].max(axis=0, initial=-np.inf),
        "first nearest 0": np.abs(values[0]) < np.abs(values[1:]).min(axis=0),
        "first highest": values[0] > values[1:].max(axis=0),
    }
    return claim, means, f"{tests[holds].sum()} of {len(SEEDS)}" if holds else ""


def li() -> list[Row]:
    found = scores("li-2009")
    frequency, orientation = found["frequency_error"], found["orientation_error"]
    met = ((frequency <= 0.005) & (orientation <= 0.04)).sum()
    return [
        (
            "**Li and Zhang:** E_f = 0.005, E_φ = 0.04",
            f"{frequency.mean():.4f}, {orientation.mean():.3f}",
            f"{met} of {len(SEEDS)}",
        )
    ]


def zhang() -> list[Row]:
    found, methods = scores("zhang-2009"), ("published", "model5", "lee")
    found["published_own_speckle_index"] = found["published_speckle_index"]
    found |= {f"{rival}_own_speckle_index": found[f"{rival}_unscaled_speckle_index"] for rival in methods[1:]}
    return [
        row(
            "**Zhang et al.:** speckle index 0.110, 0.112, 0.137; with all on 0-255",
            found,
            "speckle_index",
            methods,
            3,
            "rising",
        ),
        row("with all in the input's grey levels", found, "unscaled_speckle_index", methods, 3, "rising"),
        row("each as it comes, so theirs alone on 0-255", found, "own_speckle_index", methods, 3, "rising"),
        row("(fringe SNR in dB, which they do not give)", found, "fringe_snr", methods, 1),
    ]


def xu() -> list[Row]:
    found, ours = scores("xu-2018"), "shape_preserving"
    return [
        row(
            "**Xu et al.:** rings drift less, in px",
            found,
            "radial_shift",
            (ours, "soopde", "ced"),
            2,
            "first nearest 0",
        ),
        row("(the drift of the others)", found, "radial_shift", ("traditional", "shearlet"), 2),
        row(
            "cleaner than those two, in dB", found, "fringe_snr", (ours, "traditional", "shearlet"), 1, "first highest"
        ),
        row("(fringe SNR of the diffusions)", found, "fringe_snr", ("soopde", "ced"), 1),
    ]


def jia() -> list[Row]:
    found, methods = scores("jia-2015"), ("combined", "wave_atoms", "bilateral", "spin")
    image = run("simulate", field="shearogram", height=1024, width=1024)["noisy"]
    times = best_times(lambda: filtered("wa-isf-2015", image), lambda: filtered("spin", image), repeats=3)
    return [
        row("**Jia et al.:** the first two have the best fidelity", found, "fidelity", methods, 3, "first two highest"),
        row("speckle index in this order", found, "speckle_index", methods, 3, "rising"),
        row("the same with 2 px speckles", scores("jia-2015", grain=2), "speckle_index", methods, 3, "rising"),
        row(
            "the same with a bilateral tolerance of 4",
            scores("jia-2015", tolerance=4),
            "speckle_index",
            methods,
            3,
            "rising",
        ),
        row("PSNR in this order, in dB", found, "psnr", ("spin", "combined", "bilateral", "wave_atoms"), 2, "falling"),
        (
            "combined takes 0.52 of the repeated spin filter's time",
            f"{times[0] / times[1]:.1f} times that of three passes",
            "",
        ),
    ]


def measure() -> str:
    return table(("claim", "here, the mean", "seeds on which it holds"), [*li(), *zhang(), *xu(), *jia()])
