"""Contact sheets: titled pictures in a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fringeflow.report.colours import scale_of


@dataclass
class Cell:
    title: str
    values: NDArray[Any]
    kind: str = "image"
    lines: NDArray[Any] | None = None
    units: str = ""  # with them it gets a colour bar


def write_sheet(path: Path, cells: Sequence[Cell | None], columns: int | None = None, inches: float = 3.0) -> None:
    columns = columns or math.ceil(math.sqrt(len(cells)))
    rows = math.ceil(len(cells) / columns)
    shown = {number: cell for number, cell in enumerate(cells, 1) if cell}
    height, width = shown[min(shown)].values.shape
    title_room = 0.1 + 0.17 * max(cell.title.count("\n") + 1 for cell in shown.values())
    figure = Figure((inches * columns, (inches * min(height / width, 2) + title_room) * rows), layout="constrained")
    for number, cell in shown.items():
        axes = figure.add_subplot(rows, columns, number)
        scale = scale_of(cell.values, cell.kind)
        picture = axes.imshow(cell.values, scale.colours, vmin=scale.low, vmax=scale.high)
        if cell.units:
            figure.colorbar(picture, ax=axes, label=cell.units, shrink=0.7)
        if cell.lines is not None:
            axes.imshow((cell.lines > 0)[..., None] * np.array([1.0, 0.1, 0.1, 1.0]), interpolation="nearest")
        axes.set_title(cell.title, fontsize=9, parse_math=False)
        axes.set_axis_off()
    figure.savefig(path, dpi=100)
