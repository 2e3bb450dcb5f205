"""Contact sheets: titled pictures in a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray

from fringeflow.report.maps import draw_map, extent_of, unit_text


@dataclass
class Cell:
    title: str
    values: NDArray[Any]
    kind: str = "image"
    lines: NDArray[Any] | None = None
    units: str = ""  # with them it gets a colour bar


def write_sheet(
    path: Path, cells: Sequence[Cell | None], columns: int | None = None, inches: float = 3.0,
    extent: list[float] | None = None, length_unit: str = "pixel",
) -> None:  # fmt: skip
    """`extent` is that of the whole images, if the cells are reduced or their pixel size is known."""
    columns = columns or math.ceil(math.sqrt(len(cells)))
    rows = math.ceil(len(cells) / columns)
    shown = {number: cell for number, cell in enumerate(cells, 1) if cell}
    height, width = shown[min(shown)].values.shape
    extent, legend = extent or extent_of((height, width)), dict[object, Any]()
    title_room = 0.35 + 0.17 * max(cell.title.count("\n") + 1 for cell in shown.values())
    bar_room = 0.6 * any(cell.units for cell in shown.values())
    size = (inches + bar_room) * columns, (inches * min(height / width, 2) + title_room) * rows + 0.3
    figure = Figure(size, layout="constrained")
    for number, cell in shown.items():
        axes = figure.add_subplot(rows, columns, number)
        legend |= {each.get_label(): each for each in draw_map(axes, cell.values, cell.kind, extent, cell.units)}
        if cell.lines is not None:
            red = (cell.lines > 0)[..., None] * [1.0, 0.1, 0.1, 1.0]
            axes.imshow(red, interpolation="nearest", extent=(extent[0], extent[1], extent[2], extent[3]))
        axes.set_title(cell.title, fontsize=9, parse_math=False)
        axes.tick_params(labelsize=7, labelleft=number - 1 not in shown or (number - 1) % columns == 0)
    figure.supxlabel(f"x, {unit_text(length_unit)}", fontsize=9)
    figure.supylabel(f"y, {unit_text(length_unit)}", fontsize=9)
    if legend:
        figure.legend(handles=list(legend.values()), loc="outside upper right", fontsize=8)
    figure.savefig(path, dpi=100)
