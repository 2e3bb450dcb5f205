"""Matrices as text, the way instruments and spreadsheets write them."""

import csv
import math
import re
from collections import Counter, deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError, shape_text
from fringeflow.graph.text import decoded_lines
from fringeflow.io.formats import READABLE
from fringeflow.io.formats.text_numbers import Row, decimal_mark, is_value, numbers
from fringeflow.io.formats.text_points import gridded
from fringeflow.io.labels import Labels, labels_in_record
from fringeflow.io.options import ReadOptions
from fringeflow.io.outgoing import frame_files, row_bands
from fringeflow.io.stored import Stored

MAX_BYTES = 2**28
_BLANK = ' \t,;"\xa0'
_NO_DATA_TITLE = re.compile(r"^no_?data(?:_value)?[ :=]+([-+]?[0-9][0-9.e+]*)$", re.IGNORECASE | re.MULTILINE)
_MARKS = re.compile("no_?data|invalid|null|none|qnan", re.IGNORECASE)
_TWO_WORDS = re.compile(r"\bno data\b", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"\s*(#[A-Z/0]+[!?]|#N/?[AVD]|##+)[;,\t ]+[-+#0-9]")


def read(path: Path, options: ReadOptions) -> Stored:
    """It goes through the file several times, and never holds more of its text than a few lines."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"it is no known image format, and over the limit of {MAX_BYTES // 2**20} MiB for text.")
    last_lines = deque(enumerate((line for _, line in _lines(path) if line.strip(_BLANK)), 1), 20)
    separator = _separator([line for _, line in last_lines])

    def rows(start: int = 0) -> Iterator[Row]:
        return (Row(number, _split(line, separator)) for number, line in _lines(path) if number >= start)

    count, last = last_lines[-1] if last_lines else (0, "")
    start, titles, last_title = _titles(rows(), count, len(_filled(Row(0, _split(last, separator)))))
    extents = [_Extent.of(row) for row in rows(start)]
    lines, columns = _layout(extents)

    def matrix() -> Iterator[Row]:
        padded = (Row(line, cells + [""] * (columns.stop - len(cells))) for line, cells in rows(start) if line in lines)
        return (Row(line, cells[columns]) for line, cells in padded)

    mark = {"point": ".", "comma": ","}[options.decimal] if options.decimal else decimal_mark(matrix(), separator)
    shape = (len(lines), columns.stop - columns.start)
    # Cells of a few characters fit in single precision, and doubles would take four times their room.
    values = np.empty(shape, np.float32 if path.stat().st_size < 4 * math.prod(shape) and shape[0] > 64 else np.float64)
    for at, row in enumerate(matrix()):
        found = np.array(numbers(row, mark))
        with np.errstate(over="ignore"):
            is_exact = np.array_equal(found.astype(values.dtype), found, equal_nan=True)
        values = values if is_exact else values.astype(np.float64)
        values[at] = found
    for marker in _NO_DATA_TITLE.findall(titles):
        values[values == numbers(Row(1, [marker]), mark)[0]] = np.nan
    if labels := labels_in_record(path):
        return Stored.in_memory(values, options=("decimal",), labels=labels)
    notes = _notes(extents, shape, columns)
    notes += _notes_on_titles(titles, shape[1]) or _notes_on_last_title(last_title, columns)
    if (grid := gridded(values, options.variable, bool(options.crop))) is not None:
        notes.append(f"its columns are read as points x, y, z on a grid of {shape_text(grid.shape)}, with both rising.")
        return Stored.in_memory(grid, notes=notes, options=("decimal", "variable"))
    if not options.crop:
        _refuse_labels(values, min(lines))
    return Stored.in_memory(values, notes=notes, options=("decimal",))


def _notes_on_titles(titles: str, width: int) -> list[str]:
    """A row with one word in every cell may be an instrument's mark for no data, which we do not know."""
    rows = [cells for line in titles.splitlines() if len(cells := line.split()) >= min(width, 8) > 3]
    marked = [cells[0] for cells in rows if len(set(cells[:-1])) == 1]
    return [f"{len(marked)} rows of '{word}' above the numbers are passed over as titles." for word in marked[:1]]


def _notes_on_last_title(title: Row, columns: slice) -> list[str]:
    """Among gaps, a damaged first row has too few numbers to be told from a title that a spreadsheet padded."""
    if len(title.cells) < columns.stop or all(cell[0].isalpha() and not is_value(cell) for cell in _filled(title)):
        return []
    return [f"line {title.line} is passed over as a title, though it may be a damaged row of the table."]


def _notes(extents: list["_Extent"], shape: tuple[int, int], columns: slice) -> list[str]:
    empty, rows = math.prod(shape) - sum(each.filled for each in extents), len(extents) - shape[0]
    dropped = [f"{rows} empty rows and {columns.start} empty columns round the table are left out."]
    gaps = [f"{empty} empty cells are read as no data."]
    if all(each.cells == columns.stop + 1 for each in extents if each.filled):
        gaps.append("every line ends in a separator, which is not read as a last column without data.")
    return gaps * bool(empty) + dropped * bool(rows or columns.start)


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    is_zygo_header = False  # it has lines of numbers, and ends at a #
    try:
        for number, line in enumerate(decoded_lines(path), 1):
            if re.search(r"[\0-\x08\x0e-\x1f]", line):
                raise InputError(f"it is not in a known format, or its start is damaged. fringeflow reads {READABLE}.")
            is_zygo_header = line.startswith("Zygo XYZ") if number == 1 else is_zygo_header and line.strip() != "#"
            if _has_content(line) and not is_zygo_header:
                yield number, _TWO_WORDS.sub("NoData", line.replace("\u2212", "-"))
    except UnicodeError as error:
        raise InputError(f"the file is damaged or truncated: its text breaks its own encoding ({error}).") from None


def _titles(rows: Iterator[Row], count: int, width: int) -> tuple[int, str, Row]:
    """The first line after the titles, their text, and the last of them.

    `count` rows are not empty, and the last has `width` cells.
    """
    last = Row(0, [])
    titles: list[str] = []
    for row in rows:
        if _filled(row):
            count -= 1
            if _is_data(row, count, width):
                return last.line + 1, "\n".join(titles), last
            last = row
            titles.append(" ".join(_filled(row))[:200])
    raise InputError(f"it is text with no rows of numbers. fringeflow reads {READABLE}.")


def _has_content(line: str) -> bool:
    is_comment = line.lstrip().startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(line)
    return bool(line.strip(" \xa0")) and not is_comment


def _separator(lines: list[str]) -> str | None:
    """The separator of most lines; None for runs of spaces."""

    def of_line(line: str) -> str | None:
        bare = re.sub(r'"[^"]*"', "0", line).strip(" ")
        inner = bare.strip(";\t, ")
        if ";" in inner or ("\t" in inner and ",\t" not in inner):
            return ";" if ";" in inner else "\t"
        return (
            ","
            if "," in (inner if re.search("[ \t]", inner) else bare) and not re.search(r"[^,\s] +[^,\s]", inner)
            else None
        )

    numeric = [line for line in lines if not re.search(r"[^\W\d_]{4}", _MARKS.sub("", line))]
    return Counter(map(of_line, numeric)).most_common(1)[0][0] if numeric else None


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip('"') for cell in re.split(r"[ \t]+", line.strip(" \t;,\xa0"))]
    cells = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else line.split(separator)
    )
    return [cell.strip() for cell in cells]


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _is_data(row: Row, rows_below: int, width: int) -> bool:
    filled = _filled(row)
    if _NO_DATA_TITLE.match(" ".join(filled)) and (width != 2 or filled[1].startswith("-9")):
        return False
    values = sum(map(is_value, filled))
    is_size_line = sorted(filled) == sorted([str(rows_below), str(width)]) and width != 2 and row.cells[:2] == filled
    # A row with a typo in it is data, to be refused later, not a title to be dropped.
    is_damaged_data = values > len(filled) / 2 and len(filled) >= width - 1
    return (values == len(filled) and not is_size_line) or (is_damaged_data and values < len(filled))


class _Extent(NamedTuple):
    line: int
    cells: int
    first: int  # the place of the first filled cell, and that after the last
    end: int
    filled: int

    @classmethod
    def of(cls, row: Row) -> "_Extent":
        filled = [at for at, cell in enumerate(row.cells) if cell] if "" in row.cells else range(len(row.cells))
        return cls(row.line, len(row.cells), filled[0] if filled else 0, filled[-1] + 1 if filled else 0, len(filled))


def _layout(extents: list[_Extent]) -> tuple[set[int], slice]:
    """The lines and the columns of the matrix, which must have one width.

    A spreadsheet pads a table with empty cells, so these are dropped at its sides. But where the table has gaps of its
    own, they mean no data, and only the mark that may end each line is dropped.
    """
    full = [each for each in extents if each.filled]
    usual = Counter(each.cells for each in full).most_common(1)[0][0]
    first, end = min(each.first for each in full), max(each.end for each in full if each.end <= usual)
    for each in full:
        if each.cells < end or each.end > end:
            raise InputError(
                f"line {each.line} has {each.end - first} values, but most lines have {end - first}. The file is "
                "truncated or damaged, or that line is not part of the matrix: start it with # to skip it."
            )
    has_gaps = any(each.filled < end - first for each in full)
    kept = (each for each in extents if has_gaps or full[0].line <= each.line <= full[-1].line)
    lines = {each.line for each in kept if each.filled or each.cells >= end}
    return lines, slice(0, usual if usual > end + 1 else end) if has_gaps else slice(first, end)


def _refuse_labels(values: NDArray[Any], line: int) -> None:
    """Row and column numbers, as pandas and ImageJ write them, would pass for pixels."""
    for what, table, crop in (("column", values, "1:,:"), ("row", values.T, ":,1:")):
        if min(table.shape) > 1 and table.shape[1] > 4:
            with np.errstate(invalid="ignore", over="ignore"):
                counts = (np.diff(table[:2, 1:], axis=1) == 1).all(axis=1)
            if counts[0] and table[0, 1] in (0, 1, 2) and not counts[1]:
                raise InputError(
                    f"from line {line}, the first {'row' if what == 'column' else 'column'} looks like {what} numbers. "
                    f"Leave it out with --crop {crop} (1:,1: for both), or keep it with --crop :,:"
                )


def write(path: Path, image: Any, labels: Labels) -> None:
    """Commas, decimal points, NaN for no data, and the nine digits that single precision needs."""
    if image.dtype.kind == "c":
        raise InputError(f"'{path.stem}' is complex, which CSV cannot hold. Choose another --format.")
    for frame, target in zip(np.ndindex(image.shape[:-2]), frame_files(path, image.shape), strict=True):
        with target.open("w", encoding="ascii", newline="") as file:
            line = ",".join(["%.9g"] * image.shape[-1]) + "\r\n"
            for _, band in row_bands(image, frame=frame):
                file.writelines((line % tuple(row.tolist())).replace("nan", "NaN") for row in band)
