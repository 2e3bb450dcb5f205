"""How kernels are compiled and cached."""

import logging
import os
import tempfile
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numpy.typing import NDArray

Array = NDArray[Any]

# No "nnan": NaN means no data. No "reassoc" or "arcp": vector and scalar code must round alike, or a pixel's value
# would depend on where it falls in its tile.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A serial kernel that releases the GIL; Dask supplies the threads.

    Numba's cache watches only the kernel's own file, so a kernel calls no kernel from another file.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install folder nor the user's cache folder can be written
        if not _use_temporary_cache():
            return numba.njit(**_OPTIONS)(function)
        return numba.njit(cache=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that is compiled into its callers, so that their loops still vectorise."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def _use_temporary_cache() -> bool:
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = os.path.join(tempfile.gettempdir(), f"fringeflow-kernels-{user}")
    try:
        os.makedirs(folder, 0o700, exist_ok=True)
        is_private = os.lstat(folder).st_uid == user and os.access(folder, os.W_OK)
    except OSError:
        return False
    if is_private:
        numba.config.CACHE_DIR = folder
    return is_private


class _FirstCompile(event.Listener):
    announced = False

    def on_start(self, compiling: Any) -> None:
        if not self.announced and compiling.data["dispatcher"].py_func.__module__.startswith("fringeflow."):
            self.announced = True
            logging.getLogger("fringeflow").info("compiling kernels; later runs load them from the cache.")

    def on_end(self, compiling: Any) -> None:
        """Only the start is announced."""


event.register("numba:compile", _FirstCompile())
