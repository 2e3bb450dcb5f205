"""What this computer has to work with."""

import os
from contextlib import suppress
from pathlib import Path

import psutil


def available_memory() -> int:
    """Bytes that can be used now, within a container's limit if there is one."""
    available = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        return min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return available


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
