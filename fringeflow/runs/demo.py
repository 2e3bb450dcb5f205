"""`fringeflow demo`: one figure from a simulated frame."""

from pathlib import Path

from fringeflow.pipeline import Pipeline
from fringeflow.report.sheet import Cell, write_sheet


def write_demo(folder: Path) -> Path:
    noisy = Pipeline.load("fringeflow:simulate")(field="shearogram", period=11, correlation=0.97, falloff=0.3, seed=3)[
        "noisy"
    ].values
    result = Pipeline.load("fringeflow:auto")(noisy).compute()
    geometry = Pipeline.load("fringeflow:fringe-geometry")(result["filtered"]).compute()
    phase = Pipeline.load("fringeflow:phase")(noisy)["phase"].values
    cells = [
        Cell("input", noisy),
        Cell("frequency", geometry["frequency"].values, "frequency"),
        Cell("orientation", geometry["orientation"].values, "orientation"),
        Cell("result", result["filtered"].values),
        Cell("skeleton overlay", noisy, lines=result["skeleton"].values),
        Cell("confidence", result["confidence"].values, "confidence"),
        Cell("phase", phase, "phase"),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    write_sheet(folder / "demo.png", cells, columns=len(cells), inches=2.2)
    return folder / "demo.png"
