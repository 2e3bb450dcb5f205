"""Putting results on disk."""

import os
import uuid
from pathlib import Path
from typing import Any

from fringeflow.io.formats import writer_for
from fringeflow.io.outgoing import Labels, frame_files

NETCDF_NAME = "results.nc"


def write_image(path: Path, image: Any, labels: Labels) -> None:
    """Write in the format of the suffix, through to the disk."""
    writer_for(path).write(path, image, labels)
    _flush(path)


def write_netcdf(path: Path, *contents: Any) -> None:
    from fringeflow.io.formats.netcdf import write_all

    write_all(path, *contents)
    _flush(path)


def _flush(path: Path) -> None:
    if path.is_file():
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def files_written(path: Path, shape: tuple[int, ...]) -> list[Path]:
    return frame_files(path, shape) if path.suffix in (".png", ".csv") else [path]


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    """The file appears whole or not at all."""
    partial = path.with_name(f".{uuid.uuid4().hex[:8]}.tmp")
    try:
        with partial.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)
