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


def write_sheet(path: Path, cells: Sequence[Cell], columns: int | None = None, inches: float = 3.0) -> None:
    columns = columns or math.ceil(math.sqrt(len(cells)))
    rows = math.ceil(len(cells) / columns)
    height, width = cells[0].values.shape
    title_room = 0.1 + 0.17 * max(cell.title.count("\n") + 1 for cell in cells)
    figure = Figure((inches * columns, (inches * min(height / width, 2) + title_room) * rows), layout="constrained")
    for number, cell in enumerate(cells, 1):
        axes = figure.add_subplot(rows, columns, number)
        scale = scale_of(cell.values, cell.kind)
        axes.imshow(cell.values, scale.colours, vmin=scale.low, vmax=scale.high)
        if cell.lines is not None:
            axes.imshow((cell.lines > 0)[..., None] * np.array([1.0, 0.1, 0.1, 1.0]), interpolation="nearest")
        axes.set_title(cell.title, fontsize=9, parse_math=False)
        axes.set_axis_off()
    figure.savefig(path, dpi=100)
