"""`fringeflow demo`: one figure from a simulated frame."""

from pathlib import Path

from fringeflow.pipeline import Pipeline
from fringeflow.report.sheet import Cell, write_sheet


def write_demo(folder: Path) -> Path:
    noisy = Pipeline.load("fringeflow:simulate")(field="lobes", period=11, seed=3)["noisy"].values
    result = Pipeline.load("fringeflow:gabor")(noisy).compute()
    cells = [
        Cell("input", noisy),
        Cell("frequency", result["frequency"].values, "frequency"),
        Cell("orientation", result["orientation"].values, "orientation"),
        Cell("result", result["filtered"].values),
        Cell("skeleton overlay", noisy, lines=result["skeleton"].values),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    write_sheet(folder / "demo.png", cells, columns=len(cells))
    return folder / "demo.png"
