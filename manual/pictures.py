"""The pictures that a page asks for, from the files that its own examples wrote.

`<!-- draw NAME: FILE = TITLE | FILE + LINES = TITLE -->` draws maps side by side, with lines or outlines over them.
`FILE@2` is a frame of a stack. A single PNG is copied.
"""

import re
from pathlib import Path

from PIL import Image
from scipy import ndimage

from benchmarks.common import FILTERS, filtered, run
from fringeflow.io.image_file import open_files
from fringeflow.io.options import ReadOptions
from fringeflow.report.colours import kind_of
from fringeflow.report.sheet import Cell, write_sheet

_REQUEST = re.compile(r"<!-- draw ([\w-]+): (.*?) -->", re.DOTALL)


def _cell(text: str) -> Cell:
    files, _, title = map(str.strip, text.partition(" = "))
    name, _, over = files.partition(" + ")
    name, _, frame = name.partition("@")
    source = open_files([Path(name)], ReadOptions())
    kind = kind_of(Path(name).stem, source.labels.kind or "image", source.labels.units)
    if title == "input":  # in grey, as a user's own file looks
        return Cell(title, source[:, :])
    lines = open_files([Path(over)], ReadOptions())[:, :] > 0 if over else None
    if lines is not None and "labels" in over:
        lines = ndimage.binary_dilation(lines, iterations=2) & ~lines
    values = source[(*map(int, frame.split()), slice(None), slice(None))]
    return Cell(title, values, kind, lines, source.labels.units or "probability" * (kind == "confidence"))


def _every_filter() -> list[Cell]:
    noisy = run("simulate", field="shearogram", period=10, height=192, width=192, seed=1)["noisy"]
    return [Cell("input", noisy), *(Cell(name, filtered(name, noisy)) for name in ("auto", "learned", *FILTERS))]


def save_small(picture: Image.Image, target: Path) -> None:
    """With a palette, which takes a third of the space."""
    reduced = picture.convert("RGB").quantize(192, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    reduced.save(target, optimize=True)


def draw_pictures(page: Path, folder: Path) -> None:
    for name, request in _REQUEST.findall(page.read_text("utf-8")):
        drawn = Path(request if request.endswith(".png") else "drawn.png")
        if request == "every filter":
            write_sheet(drawn, _every_filter(), columns=5, inches=1.8)
        elif not request.endswith(".png"):
            cells = [_cell(each) for each in request.split("|")]
            write_sheet(drawn, cells, columns=2 if len(cells) == 4 else 3 if len(cells) > 4 else len(cells), inches=2.5)
        with Image.open(drawn) as picture:
            save_small(picture, folder / f"{name}.png")
