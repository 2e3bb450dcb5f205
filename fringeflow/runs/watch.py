"""`fringeflow watch`: each file that a camera writes, as a run of its own.

A file's run.json is written last and holds its hash, so that alone says what is done. There is no other state to lose.
"""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fringeflow.engine.schedulers import connect
from fringeflow.errors import FringeflowError, InputError
from fringeflow.hashing import file_hash
from fringeflow.io.finding import is_image_name, natural_key
from fringeflow.runs.batch import Batch
from fringeflow.runs.folder import OutputFolder
from fringeflow.runs.jobs import Job, portable_name
from fringeflow.runs.record import Request, describe, read_record

_POLL = 0.03  # seconds
_SETTLE_IF_CLOSED = 0.05  # seconds without a change, where the system says that a file is closed
_SETTLE = 2.0  # and where it cannot say
_TEMPORARY = (".tmp", ".part", ".partial", ".crdownload", ".filepart")
_SETTINGS = ("graph", "format", "read")


def is_closed(path: Path) -> bool | None:
    """Whether no program has it open for writing; None where the system cannot say."""
    try:
        if sys.platform == "win32":
            with path.open("rb+"):  # refused while most writers hold it
                pass
            path.rename(path)  # and this while the others do
            return True
        import fcntl

        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # a writer that comes now must not end this process
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        return True
    except (OSError, AttributeError) as error:
        return False if isinstance(error, BlockingIOError) or getattr(error, "winerror", None) == 32 else None


@dataclass
class Watch:
    request: Request  # whose one job has the inputs that every file shares
    port: str
    folder: Path
    out: Path
    settle: float | None = None
    overwrite: bool = False
    workers: int | None = None
    tile: int | None = None
    report: bool = False
    _since: dict[Path, tuple[object, float]] = field(default_factory=dict)  # each file's size and time, and since when
    _handled: dict[Path, object] = field(default_factory=dict)

    def run(self, tell: Callable[[Path, FringeflowError | None], None], idle: float | None = None) -> None:
        """Until it is interrupted, or no file has changed for `idle` seconds."""
        header, busy = describe(self.request), time.monotonic()
        with OutputFolder(self.out, [], False).working():  # one watcher for each folder of results
            while idle is None or time.monotonic() - max([busy, *(at for _, at in self._since.values())]) < idle:
                for path, state in self._ready():
                    self._handle(path, state, header, tell)
                    busy = time.monotonic() if path in self._handled else busy
                time.sleep(_POLL)

    def _ready(self) -> Iterator[tuple[Path, object]]:
        shared = {path.resolve() for path in self.request.input_files()}
        changed = []
        for entry in os.scandir(self.folder):
            if is_image_name(entry.name) and not entry.name.lower().endswith(_TEMPORARY):
                with suppress(FileNotFoundError):
                    path, state = Path(entry.path), _state(Path(entry.path))
                    if entry.is_file() and self._handled.get(path) != state and path.resolve() not in shared:
                        changed.append((path, state))
                        if self._since.get(path, (None,))[0] != state:
                            self._since[path] = state, time.monotonic()
        for path, state in sorted(changed, key=lambda each: natural_key(each[0])):
            closed = is_closed(path)
            settle = (_SETTLE_IF_CLOSED if closed else _SETTLE) if self.settle is None else self.settle
            with suppress(FileNotFoundError):
                if closed is not False and self._still_for(path) >= settle and _state(path) == state:
                    yield path, state

    def _still_for(self, path: Path) -> float:
        return time.monotonic() - self._since[path][1]

    def _handle(self, path: Path, state: object, header: dict[str, Any], tell: Callable[..., None]) -> None:
        folder, is_done = self._folder_for(path, header)
        fault = None if is_done else self._process(path, folder, header)
        if fault and self._still_for(path) < _SETTLE:
            return  # a camera may close a file between pieces of it
        self._handled[path] = state
        if not is_done:
            tell(path, fault)

    def _folder_for(self, path: Path, header: dict[str, Any]) -> tuple[Path, bool]:
        """Its stem, unless another file has that; and whether its results are there."""
        for name in (path.stem, path.name.replace(".", "_"), f"{path.stem}_{file_hash(path)[:8]}"):
            folder = self.out / portable_name(name)
            try:
                record = read_record(folder / "run.json")
                source = record["runs"][0]["inputs"][self.port][0]
            except (InputError, LookupError, TypeError):
                return folder, False
            if Path(source["path"]).name == path.name:
                is_alike = all(record.get(key) == header[key] for key in _SETTINGS)
                if not is_alike and not self.overwrite:
                    raise InputError(f"{folder} was made with other settings. Use --overwrite, or another -o.")
                return folder, is_alike and source["sha256"] == file_hash(path)
        return folder, False

    def _process(self, path: Path, folder: Path, header: dict[str, Any]) -> FringeflowError | None:
        request = replace(self.request, jobs=[Job({**self.request.jobs[0].inputs, self.port: [path]}, str(path))])
        results = OutputFolder(folder, request.input_files(), overwrite=True)
        with connect(None, self.workers) as scheduler:
            summary = Batch(request, results, scheduler, self.tile, report=self.report).run(header)
        return summary.failures[0][1] if summary.failures else None


def _state(path: Path) -> object:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
