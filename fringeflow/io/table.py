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


def _cell(column: str, value: Any) -> Any:
    """An apostrophe keeps a name such as `=1+1.png`, `007` or `mar1` from becoming a formula, number or date."""
    if not isinstance(value, str) or not value:
        return value
    is_safe = re.fullmatch(r"\w.*\.[^\W\d]\w+", value, re.DOTALL) if column == "file" else value[0].isalpha()
    return value if is_safe else f"'{value}"
