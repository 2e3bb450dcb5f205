"""Each paper's experiment beside its claim, as means over seeds."""

import numpy as np

from benchmarks.common import run, table
from fringeflow import Pipeline

SEEDS = range(1000, 1005)


def means(name: str, **settings: object) -> dict[str, float]:
    scores = [output for output, values in Pipeline.load(name)().items() if values.ndim == 0]
    runs = [run(name, only=scores, seed=seed, **settings) for seed in SEEDS]
    return {score: float(np.mean([each[score] for each in runs])) for score in scores}


def listed(found: dict[str, float], methods: dict[str, str], score: str, digits: int = 3) -> str:
    ranked = sorted(methods, key=lambda method: found[f"{method}_{score}"], reverse=score in ("fidelity", "fringe_snr"))
    return ", ".join(f"{methods[method]} {found[f'{method}_{score}']:.{digits}f}" for method in ranked)


def holds(is_true: bool) -> str:
    return "holds" if is_true else "**does not hold**"


def measure() -> str:
    li, zhang, xu = means("li-2009"), means("zhang-2009"), means("xu-2018")
    rows = [
        (
            "Li and Zhang",
            "E_f = 0.005, E_φ = 0.04",
            f"{li['frequency_error']:.4f}, {li['orientation_error']:.3f}",
            holds(li["frequency_error"] <= 0.005 and li["orientation_error"] <= 0.04),
        )
    ]

    methods = {"homomorphic": "homomorphic", "model5": "model 5", "lee": "Lee"}
    index = [zhang[f"{method}_speckle_index"] for method in methods]
    rows += [
        (
            "Zhang et al.",
            "speckle index: homomorphic 0.110, model 5 0.112, Lee 0.137",
            listed(zhang, methods, "speckle_index"),
            "the order " + holds(index == sorted(index)),
        ),
        ("", "(fringe SNR in dB, which the paper does not give)", listed(zhang, methods, "fringe_snr", 1), ""),
    ]

    methods = {
        "shape_preserving": "shearlet fidelity",
        "soopde": "SOOPDE",
        "ced": "CED",
        "traditional": "traditional fidelity",
    }
    for rival in ("soopde", "ced"):
        rows.append(
            (
                "Xu et al." * (rival == "soopde"),
                f"shifts fringes less than {methods[rival]} does",
                f"{xu['shape_preserving_shift']:.3f} px against {xu[f'{rival}_shift']:.3f}",
                holds(xu["shape_preserving_shift"] < xu[f"{rival}_shift"]),
            )
        )
    rows += [
        ("", "(at these speckle indices)", listed(xu, methods, "speckle_index"), ""),
        ("", "(fringe SNR in dB)", listed(xu, methods, "fringe_snr", 1), ""),
    ]

    jia, methods = (
        means("jia-2015"),
        {"combined": "combined", "wave_atoms": "wave atoms", "bilateral": "bilateral", "spin": "spin"},
    )
    fidelity, index = ([jia[f"{method}_{score}"] for method in methods] for score in ("fidelity", "speckle_index"))
    rows += [
        (
            "Jia et al.",
            "fidelity: combined and wave atoms above spin and bilateral",
            listed(jia, methods, "fidelity"),
            holds(min(fidelity[:2]) > max(fidelity[2:])),
        ),
        (
            "",
            "speckle index: combined, wave atoms, bilateral, spin",
            listed(jia, methods, "speckle_index"),
            "the order " + holds(index == sorted(index)),
        ),
    ]
    return table(("paper", "claim", "here, best first", ""), rows)
