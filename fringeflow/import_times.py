"""When each module was imported. Once its file is newer than that, the file no longer says what this process runs."""

import sys
import time
from functools import cache
from typing import Any

_times: dict[str, float] = {}


class _Clock:
    """A finder that finds nothing. It is asked at each import and each reload."""

    def find_spec(self, name: str, *_: Any) -> None:
        mark_import(name)


def mark_import(name: str) -> None:
    _times[name] = time.time()


def imported_at(name: str) -> float:
    """For a module that came before this one, the earliest that it can have been."""
    return _times.get(name) or _process_start()


@cache
def _process_start() -> float:
    import psutil

    started = psutil.Process().create_time()
    if sys.platform == "linux":  # psutil counts from a boot time that is cut to whole seconds
        return started - psutil.boot_time() + time.time() - time.clock_gettime(time.CLOCK_BOOTTIME)
    return started


sys.meta_path.insert(0, _Clock())  # type: ignore[arg-type]
