"""What the writers share. Each takes an array that it reads as `image[*frame, rows, columns]`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Labels:
    kind: str = "image"
    units: str = ""
    spacing: tuple[float, str] | None = None

    def as_metadata(self) -> dict[str, Any]:
        spacing = dict(zip(("pixel_size", "pixel_size_units"), self.spacing or (), strict=False))
        return {"quantity": self.kind, **({"units": self.units} if self.units else {}), **spacing}


def row_bands(image: Any, multiple: int = 1, frame: tuple[int, ...] | None = None) -> Iterator[tuple[int, Any]]:
    """(top row, pixels) for bands of a few megapixels, in storage order."""
    height, width = image.shape[-2:]
    rows = max(1, 2**22 // width // multiple) * multiple
    for each in np.ndindex(image.shape[:-2]) if frame is None else [frame]:
        for top in range(0, height, rows):
            yield top, image[(*each, slice(top, top + rows), slice(None))]


def frame_files(path: Path, shape: tuple[int, ...]) -> list[Path]:
    """Where a file holds one frame, a stack becomes numbered files."""
    return [path.with_stem(path.stem + "".join(f"-{at:04d}" for at in frame)) for frame in np.ndindex(shape[:-2])]
