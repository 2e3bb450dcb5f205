"""What the writers share. Each takes an array that it reads as `image[*frame, rows, columns]`."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

_WRITERS = {"tiff": "tiff", "png": "png", "npy": "npy", "zarr": "zarr_store"}
FORMATS = tuple(_WRITERS)


@dataclass(frozen=True)
class Labels:
    kind: str = "image"
    units: str = ""
    spacing: tuple[float, str] | None = None

    def as_metadata(self) -> dict[str, Any]:
        spacing = dict(zip(("pixel_size", "pixel_size_units"), self.spacing or (), strict=False))
        return {"quantity": self.kind, **({"units": self.units} if self.units else {}), **spacing}


def write_image(path: Path, image: Any, labels: Labels) -> None:
    """Write in the format of the suffix, through to the disk."""
    import_module(f"fringeflow.io.{_WRITERS[path.suffix[1:]]}").write(path, image, labels)
    if path.is_file():
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def files_written(path: Path, shape: tuple[int, ...]) -> list[Path]:
    return import_module("fringeflow.io.png").file_names(path, shape) if path.suffix == ".png" else [path]


def row_bands(image: Any, multiple: int = 1, frame: tuple[int, ...] | None = None) -> Iterator[tuple[int, Any]]:
    """(top row, pixels) for bands of a few megapixels, in storage order."""
    height, width = image.shape[-2:]
    rows = max(1, 2**22 // width // multiple) * multiple
    for each in np.ndindex(image.shape[:-2]) if frame is None else [frame]:
        for top in range(0, height, rows):
            yield top, image[(*each, slice(top, top + rows), slice(None))]


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    """The file appears whole or not at all."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)
