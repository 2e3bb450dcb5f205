"""The cells of a text matrix as numbers, in any country's spelling."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fringeflow.errors import InputError

_NO_DATA = {"", "nan", "-nan", "na", "n/a", "#n/a", "bad", "nodata", "no_data", "invalid", "null", "none"}
_NO_DATA |= {"1.#qnan", "-1.#qnan", "-1.#ind", "-1.#ind00", "1.#qnan0", "-nan(ind)"}  # from Microsoft's C libraries
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9][0-9.,'\xa0\u202f ]*+|[.,][0-9]++)(?:[eEdD][-+]?[0-9]++)?|inf|infinity)", re.I)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in (",", ".", "'\xa0\u202f ")}


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_value(cell: str) -> bool:
    return cell.lower() in _NO_DATA or bool(_NUMBER.fullmatch(cell))


def decimal_mark(rows: Iterable[Row], separator: str | None) -> str:
    """From a number that can be read in only one way. `1,234` alone may be a decimal or a thousand."""
    doubtful: dict[str, tuple[int, str]] = {}
    has_plain = False
    for row in rows:
        if has_plain and not re.search("[.,]", "".join(row.cells)):
            continue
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


def numbers(row: Row, mark: str) -> list[float]:
    if not re.search(r"[^-+0-9eE|]" if mark == "," else r"[^-+0-9.eE|]", "|".join(row.cells)):
        with suppress(ValueError):
            return [float(cell) for cell in row.cells]
    return [_number(cell, mark, row.line, column) for column, cell in enumerate(row.cells, 1)]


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
