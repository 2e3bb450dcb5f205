"""What goes into a file beside its values, and comes back when it is opened."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from fringeflow.errors import InputError
from fringeflow.hashing import stamp
from fringeflow.io.options import ReadOptions
from fringeflow.units import METRES, Spacing, symbol

SPACING_KEYS = ("pixel_size", "pixel_size_units", "pixel_steps_down", "pixel_steps_across")
_COPYING = 60  # seconds by which copying a folder may make a file newer than its record


@dataclass(frozen=True)
class Labels:
    kind: str = "image"
    units: str = ""
    spacing: Spacing | None = None
    frame_rate: float | None = None
    origin: tuple[int, int] = (0, 0)  # the row and column of the input at which it starts
    limits: tuple[float, float] | None = None  # the values of black and of white, in a picture

    def as_metadata(self) -> dict[str, Any]:
        stated = self.spacing[: 2 if self.spacing.is_plain else 4] if self.spacing else ()
        spacing = dict(zip(SPACING_KEYS, stated, strict=False))
        return {"quantity": self.kind, **({"units": self.units} if self.units else {}), **spacing}

    @classmethod
    def from_metadata(cls, metadata: Any) -> "Labels | None":
        """None unless fringeflow wrote it. It may be given as JSON."""
        with suppress(ValueError, TypeError, RecursionError):
            metadata = json.loads(metadata) if isinstance(metadata, str | bytes) else metadata
            if isinstance(metadata, Mapping) and "quantity" in metadata:
                size, unit = float(metadata.get("pixel_size", 0)), _text(metadata.get("pixel_size_units", ""))
                down, across = (float(metadata.get(key, 1)) for key in SPACING_KEYS[2:])
                is_valid = size > 0 and 0 < abs(size * down * across) < math.inf and unit in ("", *METRES)
                spacing = Spacing(size, unit, down, across) if is_valid else None
                return cls(_text(metadata["quantity"]), _text(metadata.get("units", "")), spacing)
        return None

    @classmethod
    def from_conventions(cls, units: Any, axes: Sequence[tuple[Any, Any]]) -> "Labels":
        """As netCDF and xarray have them: the values' units, and the coordinates of y and x with theirs."""
        axes = [(values, _text(unit)) for values, unit in axes]
        return cls(units=symbol(_text(units)), spacing=Spacing.of_coordinates(axes) if len(axes) == 2 else None)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else value if isinstance(value, str) else ""


def coordinates(spacing: Spacing | None, rows: range, columns: range) -> dict[str, tuple[list[float], str]]:
    """The values and units of y and x."""
    steps, unit = (spacing.steps(), spacing.unit) if spacing else ((1, 1), "pixel")
    return {
        dim: ([at * step for at in span], unit) for dim, span, step in zip("yx", (rows, columns), steps, strict=True)
    }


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
                spacing = Spacing(*run["pixel_size"]) if "pixel_size" in run else given
                labels = Labels(units=run.get("units", record["units"]).get(stem, ""), spacing=spacing)
                found[name] = Labels.from_metadata(labels.as_metadata())
    return found
