"""Scratch tiles kept between runs, within a size limit.

An entry is a second name for a run's scratch file, or a copy where the disks differ. A run reads only its own
scratch, so any process may evict any entry at any time, and nothing needs a lock or an index.
"""

import os
import re
import shutil
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fringeflow.errors import InputError
from fringeflow.machine import from_home

DEFAULT_SIZE = "10GB"
_UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_OURS = re.compile(r"[0-9a-f]{32}(-[0-9a-f-]+\.npy|\.tmp)")
_SPARE_SHARE = 1 / 16  # of the limit: what a process may add before it looks at the folder again
_room: dict[Path, tuple[int, float]] = {}  # the limit, and the bytes that are left of that share


@dataclass(frozen=True)
class Cache:
    folder: Path
    limit: int  # bytes

    @classmethod
    def open(cls, folder: str | os.PathLike[str] | None, size: str | float | None = None) -> "Cache | None":
        if folder is None:
            if size is not None:
                raise InputError("a cache size does not apply without a cache. Name its folder too.")
            return None
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"the cache is {folder!r}, but it should be the path of a folder.")
        cache = cls(from_home(folder).absolute() / "tiles", _bytes_in(DEFAULT_SIZE if size is None else size))
        try:
            cache.folder.mkdir(parents=True, exist_ok=True)
            (probe := cache.folder / f"{uuid.uuid4().hex}.tmp").touch()
            probe.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot keep a cache in {folder}: {error.strerror}. Choose another folder.") from None
        return cache

    def keep(self, file: Path, name: str) -> None:
        """A full or vanished cache costs only time."""
        with suppress(OSError):
            if (size := file.stat().st_size) > self.limit:
                return
            limit, room = _room.get(self.folder, (0, 0))
            if size > room or limit != self.limit:
                self.trim(size)
            _room[self.folder] = self.limit, _room[self.folder][1] - size
            self.folder.mkdir(parents=True, exist_ok=True)
            _duplicate(file, self.folder / name)

    def lend(self, name: str, file: Path) -> None:
        """Put the entry at `file`, if there is one."""
        with suppress(OSError):
            os.utime(self.folder / name)
        with suppress(OSError):
            _duplicate(self.folder / name, file)

    def drop(self, name: str) -> None:
        with suppress(OSError):
            (self.folder / name).unlink()

    def trim(self, coming: int = 0) -> None:
        """Evict the least recently used entries, until the rest and `coming` bytes fit."""
        entries = []
        with suppress(FileNotFoundError), os.scandir(self.folder) as listing:
            for entry in listing:
                with suppress(OSError):
                    if _OURS.fullmatch(entry.name):
                        entries.append(((status := entry.stat()).st_mtime_ns, status.st_size, entry.name))
        free, spare = self.limit - sum(size for _, size, _ in entries), _SPARE_SHARE * self.limit
        if free < coming:
            for _, size, name in sorted(entries):
                if free >= max(coming, spare):
                    break
                self.drop(name)
                free += size
        _room[self.folder] = self.limit, min(free, coming + spare)


def _duplicate(source: Path, target: Path) -> None:
    partial = target.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        try:
            os.link(source, partial)
        except OSError:
            shutil.copyfile(source, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _bytes_in(size: str | float) -> int:
    found = re.fullmatch(r"(\d{1,15}(?:\.\d+)?)\s*((?:[kmgt]i?)?)b?", str(size).strip().lower())
    if not found or not float(found[1]):
        raise InputError(f"the cache size is {size!r}. Give a positive amount, such as 500MB or 20GB.")
    return int(float(found[1]) * _UNITS[found[2]])
