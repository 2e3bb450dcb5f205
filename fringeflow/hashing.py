"""Hashes of values and of files."""

import base64
import hashlib
import json
import time
from pathlib import Path
from typing import Any

_CLOCK_STEP = 2e9  # nanoseconds: on FAT, two writes this close can have the same time
_MOST_REMEMBERED = 2**16
_digests: dict[str, tuple[object, str]] = {}


def hash_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def short_hash(value: Any) -> str:
    """For names in the work folder, since Windows limits a path to 260 characters. It has 45 bits."""
    return base64.b32encode(bytes.fromhex(hash_of(value))).decode().lower()[:9]


def stamp(path: Path) -> tuple[int, int, int]:
    """The size, and the times that a write changes."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def file_hash(path: Path, *, afresh: bool = False) -> str:
    """Remembered while the file's stamp stays, unless `afresh`: on Windows, unpacking an archive can keep all of it."""
    if path.is_dir():
        return hash_of(
            {part.relative_to(path).as_posix(): file_hash(part) for part in path.rglob("*") if part.is_file()}
        )
    name, state = str(path.absolute()), stamp(path)
    if not afresh and (known := _digests.get(name)) and known[0] == state:
        return known[1]
    is_settled = time.time_ns() - max(state[1:]) > _CLOCK_STEP
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if len(_digests) > _MOST_REMEMBERED:
        _digests.clear()
    _digests[name] = (state if is_settled else None), digest
    return digest
