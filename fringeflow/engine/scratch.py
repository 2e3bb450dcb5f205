"""Tiles kept on disk between stages. Each is one file with one writer, and appears whole or not at all."""

import os
import shutil
import tempfile
import uuid
import weakref
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class StoredTile:
    path: Path

    def __getitem__(self, index: Any) -> NDArray[Any]:
        return np.load(self.path, mmap_mode="r")[index]


class Scratch:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def temporary(cls) -> "Scratch":
        """A folder that lasts as long as something in this process refers to it."""
        scratch = cls(Path(tempfile.gettempdir()) / f"fringeflow-{uuid.uuid4().hex}")
        weakref.finalize(scratch, shutil.rmtree, scratch.folder, ignore_errors=True)
        return scratch

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def store(self, label: str, values: Mapping[str, Any], pixels: Mapping[str, bool]) -> dict[str, Any]:
        """Write `values`, and return them with the pixel arrays replaced by handles."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for name, value in values.items():
            partial = self.folder / f"{uuid.uuid4().hex[:12]}.tmp"
            write_npy(partial, np.asarray(value))
            os.replace(partial, self._path(label, name))
        return {name: StoredTile(self._path(label, name)) if pixels[name] else values[name] for name in values}

    def recall(self, label: str, pixels: Mapping[str, bool]) -> dict[str, Any] | None:
        """What `store` returned in an earlier run, if all of it is intact."""
        found = {}
        for name, has_pixels in pixels.items():
            path = self._path(label, name)
            try:
                stored = np.load(path, mmap_mode="r" if has_pixels else None)
            except (OSError, ValueError, EOFError):
                return None
            found[name] = StoredTile(path) if has_pixels else stored[()]
        return found

    def _path(self, label: str, name: str) -> Path:
        return self.folder / f"{label}-{zlib.crc32(name.encode()):x}.npy"


def discard(values: Iterable[Any]) -> None:
    for value in values:
        if isinstance(value, StoredTile):
            with suppress(OSError):
                value.path.unlink()


def write_npy(path: Path, array: NDArray[Any]) -> None:
    # Not np.save, which loses the reason (such as a full disk) when a write fails.
    with path.open("wb") as file:
        array = np.asarray(array, order="C")
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
        file.write(array.reshape(-1).data)
