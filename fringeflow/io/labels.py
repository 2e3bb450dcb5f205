"""What goes into a file beside its values, and comes back when it is opened."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from fringeflow.errors import InputError
from fringeflow.hashing import stamp
from fringeflow.io.options import METRES, ReadOptions

Spacing = tuple[float, str]
_COPYING = 60  # seconds by which copying a folder may make a file newer than its record


@dataclass(frozen=True)
class Labels:
    kind: str = "image"
    units: str = ""
    spacing: Spacing | None = None
    frame_rate: float | None = None
    origin: tuple[int, int] = (0, 0)  # the row and column of the input at which it starts

    def as_metadata(self) -> dict[str, Any]:
        spacing = dict(zip(("pixel_size", "pixel_size_units"), self.spacing or (), strict=False))
        return {"quantity": self.kind, **({"units": self.units} if self.units else {}), **spacing}

    @classmethod
    def from_metadata(cls, metadata: Any) -> "Labels | None":
        """None unless fringeflow wrote it. It may be given as JSON."""
        with suppress(ValueError, TypeError, RecursionError):
            metadata = json.loads(metadata) if isinstance(metadata, str | bytes) else metadata
            if isinstance(metadata, Mapping) and "quantity" in metadata:
                size, unit = float(metadata.get("pixel_size", 0)), _text(metadata.get("pixel_size_units", ""))
                spacing = (size, unit) if 0 < size < math.inf and unit in ("", *METRES) else None
                return cls(_text(metadata["quantity"]), _text(metadata.get("units", "")), spacing)
        return None


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else value if isinstance(value, str) else ""


def coordinates(spacing: Spacing | None, rows: range, columns: range) -> dict[str, tuple[list[float], str]]:
    """The values and units of y and x."""
    size, unit = spacing or (1, "pixel")
    return {dim: ([at * size for at in span], unit) for dim, span in (("y", rows), ("x", columns))}


def labels_in_record(path: Path) -> Labels | None:
    """For the formats that have no room for them: from the run.json that lists this file, and is no older."""
    for folder in path.parents[:2]:
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, InputError):
            listed = _listed(folder / "run.json", stamp(folder / "run.json"))
            if path.stat().st_mtime <= (folder / "run.json").stat().st_mtime + _COPYING:
                return listed[path.relative_to(folder).as_posix()]
    return None


@lru_cache(4)
def _listed(path: Path, state: object) -> dict[str, Labels | None]:
    record, found = json.loads(path.read_bytes()), {}
    given = ReadOptions(pixel_size=record["read"].get("pixel_size")).spacing()
    for run in record["runs"]:
        for name in run.get("outputs", ()):
            stem = Path(name).stem
            while stem not in record["graph"]["outputs"] and stem.rpartition("-")[2].isdecimal():  # a numbered frame
                stem = stem.rpartition("-")[0]
            if stem in record["graph"]["outputs"]:
                labels = Labels(units=record["units"].get(stem, ""), spacing=run.get("pixel_size") or given)
                found[name] = Labels.from_metadata(labels.as_metadata())
    return found
