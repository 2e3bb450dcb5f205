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
        Cell("frequency", geometry["frequency"].values, "frequency", units="cycles/pixel"),
        Cell("orientation", geometry["orientation"].values, "orientation", units="rad"),
        Cell("result", result["filtered"].values),
        Cell("skeleton overlay", noisy, lines=result["skeleton"].values),
        Cell("confidence", result["confidence"].values, "confidence", units="probability"),
        Cell("phase", phase, "phase", units="rad"),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    write_sheet(folder / "demo.png", cells, columns=4, inches=2.6)
    return folder / "demo.png"
