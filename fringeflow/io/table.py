"""CSV for spreadsheets."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fringeflow.io.writing import write_text


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows({column: _cell(column, value) for column, value in row.items()} for row in rows)
    write_text(path, text.getvalue(), "utf-8-sig")  # without the mark, Excel assumes a local code page


def write_rows(path: Path, columns: Sequence[str], by_frame: Mapping[tuple[int, ...], Any]) -> None:
    """Tables of numbers. Those of a stack follow each other, with the frame's number first."""
    axes = len(next(iter(by_frame)))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*(["frame"] if axes == 1 else (f"frame_{axis}" for axis in range(axes))), *columns])
        for frame, rows in by_frame.items():
            writer.writerows([*frame, *(f"{value:.10g}" for value in row)] for row in rows)


def _cell(column: str, value: Any) -> Any:
    """An apostrophe keeps a name such as `=1+1.png`, `007` or `mar1` from becoming a formula, number or date."""
    if not isinstance(value, str) or not value:
        return value
    # Where the spreadsheet's separator is a semicolon or a tab, what follows one starts a cell.
    value = re.sub(r"""([;\t\r\n])(?=[\s"]*[-=+@])""", r"\1'", value)
    is_safe = re.fullmatch(r"\w.*\.[^\W\d]\w+", value, re.DOTALL) if column == "file" else value[0].isalpha()
    return value if is_safe else f"'{value}"
