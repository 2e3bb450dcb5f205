"""Matrices as text, the way instruments and spreadsheets write them."""

import csv
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError
from fringeflow.graph.text import decode
from fringeflow.io.formats import READABLE
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored

MAX_BYTES = 2**28
_NO_DATA = {"", "nan", "-nan", "na", "n/a", "#n/a"}
_SPREADSHEET_ERROR = re.compile(r"\s*(#[A-Z/0]+[!?]|#N/?[AVD]|##+)[;,\t ]+[-+#0-9]")
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9][0-9.,'\xa0\u202f ]*+|[.,][0-9]++)(?:[eEdD][-+]?[0-9]++)?|inf|infinity)", re.I)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in (",", ".", "'\xa0\u202f ")}


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read(path: Path, options: ReadOptions) -> Stored:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"it is no known image format, and over the limit of {MAX_BYTES // 2**20} MiB for text.")
    text = decode(path.read_bytes()).replace("\u2212", "-")
    if re.search(r"[\0-\x08\x0e-\x1f]", text):
        raise InputError(f"it is not in a known format, or its start is damaged. fringeflow reads {READABLE}.")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if _has_content(line)]
    separator = _separator([line for _, line in lines[-50:]])
    rows = _without_titles([_Row(number, _split(line, separator)) for number, line in lines])
    rows = _rectangular(rows)
    values = _numbers(rows, options.decimal, separator)
    if not options.crop:
        _refuse_labels(values, rows[0].line)
    empty = sum(row.cells.count("") for row in rows)
    return Stored.in_memory(values, notes=[f"{empty} empty cells are read as no data."] if empty else [])


def _has_content(line: str) -> bool:
    is_comment = line.lstrip().startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(line)
    return bool(line.strip(' \t,;"\xa0')) and not is_comment


def _separator(lines: list[str]) -> str | None:
    """The separator of most lines; None for runs of spaces."""

    def of_line(line: str) -> str | None:
        bare = re.sub(r'"[^"]*"', "0", line).strip(" ")
        inner = bare.strip(";\t, ")
        if ";" in inner or ("\t" in inner and ",\t" not in inner):
            return ";" if ";" in inner else "\t"
        return "," if "," in inner and not re.search(r"[^,\s] +[^,\s]", inner) else None

    numeric = [line for line in lines if not re.search(r"[^\W\d_]{4}", line)]
    return Counter(map(of_line, numeric)).most_common(1)[0][0] if numeric else None


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip('"') for cell in re.split(r"[ \t]+", line.strip(" \t;,\xa0"))]
    cells = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else line.split(separator)
    )
    return [cell.strip() for cell in cells]


def _is_value(cell: str) -> bool:
    return cell.lower() in _NO_DATA or bool(_NUMBER.fullmatch(cell))


def _filled(row: _Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _without_titles(rows: list[_Row]) -> list[_Row]:
    width = len(_filled(rows[-1])) if rows else 0
    for start, row in enumerate(rows):
        filled = _filled(row)
        values = sum(map(_is_value, filled))
        is_size_line = sorted(filled) == sorted([str(len(rows) - start - 1), str(width)]) and width != 2
        # A row with a typo in it is data, to be refused later, not a title to be dropped.
        is_damaged_data = values > len(filled) / 2 and len(filled) >= width - 1
        if (values == len(filled) and not is_size_line) or (is_damaged_data and values < len(filled)):
            return rows[start:]
    raise InputError(f"it is text with no rows of numbers. fringeflow reads {READABLE}.")


def _rectangular(rows: list[_Row]) -> list[_Row]:
    """Drop the columns at either side that are empty in every row, and insist on one width."""
    first = min(next((at for at, cell in enumerate(row.cells) if cell), 0) for row in rows)
    ends = [max((at + 1 for at, cell in enumerate(row.cells) if cell), default=0) for row in rows]
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    width = max(end for end in ends if end <= usual)
    for row, end in zip(rows, ends, strict=True):
        if len(row.cells) < width or end > width:
            raise InputError(
                f"line {row.line} has {end - first} values, but most lines have {width - first}. The file is "
                "truncated or damaged, or that line is not part of the matrix: start it with # to skip it."
            )
    return [_Row(row.line, row.cells[first:width]) for row in rows]


def _decimal_mark(rows: list[_Row], separator: str | None) -> str:
    """From a number that can be read in only one way. `1,234` alone may be a decimal or a thousand."""
    doubtful: dict[str, tuple[int, str]] = {}
    has_plain = False
    for row in rows:
        for cell in row.cells:
            marks = [mark for mark in ".," if mark in cell]
            if len(marks) == 2:
                return max(marks, key=cell.rfind)
            if not marks:
                has_plain = has_plain or cell.isdecimal()
            elif not _GROUPED[marks[0]].fullmatch(cell):
                return marks[0]
            else:
                doubtful.setdefault(marks[0], (row.line, cell))
    if "," in doubtful or (doubtful and (has_plain or separator == ";")):
        line, cell = doubtful.get(",") or doubtful["."]
        raise InputError(
            f"line {line}: '{cell}' may have a decimal mark or a thousands separator. "
            "Say which mark is the decimal one with --decimal comma or --decimal point."
        )
    return "."


def _numbers(rows: list[_Row], decimal: str | None, separator: str | None) -> NDArray[Any]:
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal_mark(rows, separator)
    values = np.empty((len(rows), len(rows[0].cells)))
    unusual = re.compile(r"[^-+0-9eE|]" if mark == "," else r"[^-+0-9.eE|]")
    for into, row in zip(values, rows, strict=True):
        try:
            if unusual.search("|".join(row.cells)):
                raise ValueError
            into[:] = [float(cell) for cell in row.cells]
        except ValueError:
            into[:] = [_number(cell, mark, row.line, column) for column, cell in enumerate(row.cells, 1)]
    return values


def _number(cell: str, mark: str, line: int, column: int) -> float:
    if cell.lower() in _NO_DATA:
        return np.nan
    whole, point, fraction = cell.partition(mark)
    if any(pattern.fullmatch(whole) for pattern in _GROUPED.values()):
        whole = re.sub(r"[^-+0-9]", "", whole)
    try:
        if not _NUMBER.fullmatch(cell) or "." in whole:
            raise ValueError
        return float(f"{whole}{'.' if point else ''}{fraction}".lower().replace("d", "e"))
    except ValueError:
        raise InputError(
            f"line {line}, column {column}: '{cell[:40]}' is not a number with the decimal mark '{mark}'. "
            "Correct it, or start the line with # to skip it."
        ) from None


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
