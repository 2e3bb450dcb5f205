"""Which files in a camera's folder are new, and when each is whole."""

import os
import signal
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from fringeflow.errors import note
from fringeflow.io.finding import is_image_name

SETTLE = 2.0  # seconds without a change, where the system cannot say that a file is closed
_SETTLE_IF_CLOSED = 0.05
_QUICKEST, _SLOWEST = 0.03, 20.0  # seconds between two looks at every file
_BUSY_SHARE = 0.015  # of the time, that may go on looking at every file
_TEMPORARY = (".tmp", ".part", ".partial", ".crdownload", ".filepart")
_SHARING_VIOLATION = 32


def is_closed(path: Path) -> bool | None:
    """Whether no program has it open for writing; None where the system cannot say."""
    try:
        return _is_closed_on_windows(path) if sys.platform == "win32" else _is_closed_by_lease(path)
    except (OSError, AttributeError):
        return None


def _is_closed_on_windows(path: Path) -> bool | None:
    # `open` goes through the C library, which gives EACCES and no `winerror` both for a file that is held and for one
    # that is only readable. Renaming calls Windows itself, and tells the two apart.
    try:
        os.rename(path, path)
    except PermissionError as error:
        if getattr(error, "winerror", None) == _SHARING_VIOLATION:
            return False
        path.open("rb").close()  # a share that we may only read
        return None
    try:
        path.open("rb+").close()  # a writer may allow renaming
    except PermissionError:
        return False if os.access(path, os.W_OK) else None
    return True


def _is_closed_by_lease(path: Path) -> bool:
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # a writer that comes now must not end this process
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return False
    return True


def state_of(path: Path | str) -> tuple[int, int] | None:
    """Its size and time, or None while it cannot be reached."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@dataclass
class CameraFolder:
    path: Path
    settle: float | None
    ignored: Collection[Path]
    states: dict[str, object] = field(default_factory=dict)  # of the files, by name
    last_change: float = field(default_factory=time.monotonic)
    _since: dict[str, float] = field(default_factory=dict)
    _own_state: object = None
    _next_look: float = 0.0
    _is_away: bool = False

    def look(self, pending: Collection[str]) -> set[str]:
        """The names that are new, changed or gone.

        A new name changes the folder's own time, so the finished files need a look only now and then.
        """
        now, own_state = time.monotonic(), state_of(self.path)
        if own_state == self._own_state and now < self._next_look:
            found = {name: state for name in pending if (state := state_of(self.path / name))}
            return self._taken(found, set())
        try:
            found = self._listing()
        except OSError as error:
            if not self._is_away:
                note(f"{self.path} cannot be read ({error.strerror}). Waiting for it to come back.")
            self._is_away = True
            return set()
        self._is_away, self._own_state = False, own_state
        self._next_look = now + min(max((time.monotonic() - now) / _BUSY_SHARE, _QUICKEST), _SLOWEST)
        return self._taken(found, self.states.keys() - found.keys())

    def look_at_all(self) -> None:
        self._next_look = 0

    def _listing(self) -> dict[str, tuple[int, int]]:
        found = {}
        with os.scandir(self.path) as entries:
            for entry in entries:
                is_new = entry.name not in self.states
                if is_new and (not is_image_name(entry.name) or entry.name.lower().endswith(_TEMPORARY)):
                    continue
                with suppress(OSError):  # not `entry.stat`, which on Windows lags while a file is written
                    is_wanted = not is_new or (entry.is_file() and Path(entry.path).resolve() not in self.ignored)
                    if is_wanted and (state := state_of(entry.path)):
                        found[entry.name] = state
        return found

    def _taken(self, found: dict[str, tuple[int, int]], gone: set[str]) -> set[str]:
        changed = {name for name, state in found.items() if self.states.get(name) != state}
        for name in changed:
            self.states[name], self._since[name] = found[name], time.monotonic()
            self.last_change = self._since[name]
        for name in gone:
            del self.states[name], self._since[name]
        return changed | gone

    def still_for(self, name: str) -> float:
        return time.monotonic() - self._since[name]

    def is_whole(self, name: str) -> bool:
        if self._is_away or (closed := is_closed(self.path / name)) is False:
            return False
        settle = (_SETTLE_IF_CLOSED if closed else SETTLE) if self.settle is None else self.settle
        return self.still_for(name) >= settle and state_of(self.path / name) == self.states[name]

    def wait(self) -> None:
        time.sleep(_QUICKEST)
