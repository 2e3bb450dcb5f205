"""What this computer has to work with."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_ROOT = Path("/")
_MEMORY_FILES = (  # the limit, the use, and the part of it that is a disk cache: in cgroup version 2, and in version 1
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's group and all above it, since the limit of each one holds.

    In a container the group's own folder may be mounted in place of the root, which is the last of these.
    """
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            for mount in dict.fromkeys([controllers, controllers and controller]):
                yield from (_ROOT / "sys/fs/cgroup" / mount / each for each in Path(group.strip("/"), "_").parents)


def available_memory() -> int:
    """Bytes that can be used now, within the limits of a container or a batch job."""
    available = [psutil.virtual_memory().available]
    for folder in _control_groups("memory"):
        for limit, used, cache in _MEMORY_FILES:
            with suppress(ValueError):
                cached = re.search(rf"^{cache} (\d+)", _read(folder / "memory.stat"), re.MULTILINE)
                held = int(_read(folder / used) or 0) - (int(cached[1]) if cached else 0)
                available.append(int(_read(folder / limit)) - max(held, 0))
    if hasattr(psutil, "RLIMIT_AS") and (space := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        available.append(space - psutil.Process().memory_info().vms)
    return max(min(available), 0)


def core_count() -> int:
    """Those that this process may run on, or fewer if its share of processor time is capped."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _control_groups("cpu"):
        with suppress(ValueError):
            text = (
                _read(folder / "cpu.max")
                or f"{_read(folder / 'cpu.cfs_quota_us')} {_read(folder / 'cpu.cfs_period_us')}"
            )
            quota, period = map(int, text.split())
            counts += [math.ceil(quota / period)] if quota > 0 else []
    return min(counts)


def from_home(path: str | os.PathLike[str]) -> Path:
    """With a leading ~ as a shell reads it, unless a file has that very name."""
    return Path(path if os.path.lexists(path) else os.path.expanduser(path))
