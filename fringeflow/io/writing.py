"""Putting results on disk."""

import os
from pathlib import Path
from typing import Any

from fringeflow.io.formats import writer_for
from fringeflow.io.outgoing import Labels


def write_image(path: Path, image: Any, labels: Labels) -> None:
    """Write in the format of the suffix, through to the disk."""
    writer_for(path).write(path, image, labels)
    if path.is_file():
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def files_written(path: Path, shape: tuple[int, ...]) -> list[Path]:
    return writer_for(path).file_names(path, shape) if path.suffix == ".png" else [path]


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
