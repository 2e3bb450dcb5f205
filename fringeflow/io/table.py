"""CSV for spreadsheets."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fringeflow.io.writing import write_text

# Words that a spreadsheet turns into a date or a truth value, in English, German, French and Spanish.
_MONTHS = (
    "jan|ene|feb|f\u00e9v|mar|m\u00e4r|mrz|apr|avr|abr|ma[iy]|ju[iln]|aug|ao\u00fb|ago|sep|o[ck]t|nov|d[e\u00e9i][cz]"
)
_CONVERTED = re.compile(
    rf"(?:{_MONTHS})[^\W\d_]{{0,7}}[-./, ]*\d[-./, \d]*|true|false|wahr|falsch|vrai|faux", re.IGNORECASE
)


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writerow({column: _cell("", column) for column in writer.fieldnames})
    writer.writerows({column: _cell(column, value) for column, value in row.items()} for row in rows)
    write_text(path, text.getvalue(), "utf-8-sig")  # without the mark, Excel assumes a local code page


def frame_headings(axes: int) -> list[str]:
    return ["frame"] if axes == 1 else [f"frame_{axis}" for axis in range(axes)]


def write_rows(path: Path, columns: Sequence[str], by_frame: Mapping[tuple[int, ...], Any]) -> None:
    """Tables of numbers. Those of a stack follow each other, with the frame's number first."""
    axes = len(next(iter(by_frame)))
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([_cell("", heading) for heading in (*frame_headings(axes), *columns)])
        for frame, rows in by_frame.items():
            writer.writerows([*frame, *(f"{value:.10g}" for value in row)] for row in rows)


def _cell(column: str, value: Any) -> Any:
    """An apostrophe keeps a name such as `=1+1.png`, `007` or `mar1` from becoming a formula, number or date."""
    if not isinstance(value, str) or not value:
        return value
    # Where the spreadsheet's separator is a semicolon or a tab, what follows one starts a cell.
    value = re.sub(r"""([;\t\r\n])(?=[\s"]*[-=+@])""", r"\1'", value)
    is_word = value[0].isalpha() and not _CONVERTED.fullmatch(value)
    is_safe = re.fullmatch(r"\w.*\.[^\W\d]\w+", value, re.DOTALL) if column == "file" else is_word
    return value if is_safe else f"'{value}"
