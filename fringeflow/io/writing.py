"""Putting results on disk."""

import os
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from fringeflow.io.formats import writer_for
from fringeflow.io.labels import Labels
from fringeflow.io.outgoing import Filling, frame_files

NETCDF_NAME = "results.nc"


def begin_image(path: Path, image: Any, labels: Labels) -> Filling | None:
    """Write in the format of the suffix: all of it, or else what must be there before its parts are filled in."""
    filling = writer_for(path).write(path, image, labels)
    _flush(path)
    return filling


def shares(filling: Filling | None, image: Any, count: int) -> list[Callable[[], None]]:
    """The rest of the writing, as at most `count` pieces of work that may run at once."""
    parts, fill = filling or ((), None)
    size = -(-len(parts) // count)
    return [partial(fill, image, parts[at : at + size]) for at in range(0, len(parts), size)] if fill and size else []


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
    unfinished = path.with_name(f".{uuid.uuid4().hex[:8]}.tmp")
    try:
        with unfinished.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(unfinished, path)
    finally:
        unfinished.unlink(missing_ok=True)
