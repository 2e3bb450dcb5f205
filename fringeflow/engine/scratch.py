"""Tiles kept on disk between stages. Each is one file with one writer, and appears whole or not at all."""

import io
import json
import os
import shutil
import struct
import tempfile
import uuid
import weakref
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.engine.cache import Cache
from fringeflow.parsing import PARSER_LOCK

_TRAILER = struct.Struct("<II")  # after the .npy data and the notes: the notes' length, and a checksum of both


@dataclass(frozen=True)
class StoredTile:
    path: Path

    def __getitem__(self, index: Any) -> NDArray[Any]:
        with PARSER_LOCK:
            mapped = np.load(self.path, mmap_mode="r")
        return mapped[index]


class Scratch:
    """Tiles that have a `key` also go to the cache, and are recalled from it. Only `sealed` ones can be recalled."""

    def __init__(self, folder: Path, cache: Cache | None = None, sealed: bool = True) -> None:
        self.folder, self.cache, self.sealed = folder, cache, sealed

    @classmethod
    def temporary(cls, cache: Cache | None = None, parent: Path | None = None, sealed: bool = True) -> "Scratch":
        """A folder that lasts as long as something in this process refers to it."""
        scratch = cls((parent or Path(tempfile.gettempdir())) / f"fringeflow-{uuid.uuid4().hex}", cache, sealed)
        weakref.finalize(scratch, shutil.rmtree, scratch.folder, ignore_errors=True)
        return scratch

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def store(
        self,
        label: str,
        values: Mapping[str, Any],
        pixels: Mapping[str, bool],
        notes: Sequence[str] = (),
        key: str = "",
    ) -> dict[str, Any]:
        """Write `values`, and return them with the pixel arrays replaced by handles."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for name, value in values.items():
            path, partial = self._path(label, name), self.folder / f"{uuid.uuid4().hex[:12]}.tmp"
            _write(partial, np.asarray(value, order="C"), notes, _entry(path, key), self.sealed)
            try:
                os.replace(partial, path)
            except PermissionError:  # on Windows, another computation is reading the same tile
                if not path.exists():
                    raise
                partial.unlink()
            if self.cache and key:
                self.cache.keep(path, _entry(path, key))
        return {name: StoredTile(self._path(label, name)) if pixels[name] else values[name] for name in values}

    def tile(self, label: str, name: str) -> StoredTile:
        return StoredTile(self._path(label, name))

    def may_have(self, label: str, name: str, key: str = "") -> bool:
        path = self._path(label, name)
        return path.exists() or bool(self.cache and key and (self.cache.folder / _entry(path, key)).exists())

    def recall(self, label: str, pixels: Mapping[str, bool], key: str = "") -> tuple[dict[str, Any], list[str]] | None:
        """What `store` returned in an earlier run, and its notes, if all of it is intact."""
        self.folder.mkdir(parents=True, exist_ok=True)
        found, notes = {}, None
        for name, has_pixels in pixels.items():
            path = self._path(label, name)
            if self.cache and key and not path.exists():
                self.cache.lend(_entry(path, key), path)
            if (notes := _notes_if_intact(path, _entry(path, key))) is None:
                return None  # computing it again replaces it in both places
            with PARSER_LOCK:
                found[name] = StoredTile(path) if has_pixels else np.load(path)[()]
        return found, notes or []

    def _path(self, label: str, name: str) -> Path:
        return self.folder / f"{label}-{zlib.crc32(name.encode()):x}.npy"


def _entry(path: Path, key: str) -> str:
    """The key takes the place of the stage's number, which belongs to one plan."""
    return f"{key}-{path.name.partition('-')[2]}"


def discard(values: Iterable[Any]) -> None:
    for value in values:
        if isinstance(value, StoredTile):
            with suppress(OSError):
                value.path.unlink()


def _write(path: Path, array: NDArray[Any], notes: Sequence[str], entry: str, sealed: bool) -> None:
    # Not np.save, which loses the reason (such as a full disk) when a write fails.
    header, text, checksum = io.BytesIO(), json.dumps(notes).encode(), zlib.crc32(entry.encode())
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))
    with path.open("wb") as file:
        for part in (header.getvalue(), array.reshape(-1).view(np.uint8).data, text):
            file.write(part)
            checksum = zlib.crc32(part, checksum) if sealed else 0
        file.write(_TRAILER.pack(len(text), checksum))


def _notes_if_intact(path: Path, entry: str) -> list[str] | None:
    try:
        data = memoryview(path.read_bytes())
        body, (length, checksum) = data[: -_TRAILER.size], _TRAILER.unpack(data[-_TRAILER.size :])
        return json.loads(bytes(body[-length:])) if zlib.crc32(body, zlib.crc32(entry.encode())) == checksum else None
    except (OSError, ValueError, struct.error):
        return None
