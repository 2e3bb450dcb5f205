"""How kernels are compiled and cached."""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

Array = NDArray[Any]
_IMPORT = re.compile(r"from (fringeflow\.numerics[\w.]*) import (\([^)]*\)|.*)")

# No "nnan": NaN means no data. No "reassoc" or "arcp": vector and scalar code must round alike, or a pixel's value
# would depend on where it falls in its tile.
# "forceinline": a call from one kernel to another would reach differently optimised copies when freshly compiled and
# when loaded from the cache, so a first run would round differently.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}, "forceinline": True}


def flat(values: Array) -> Array:
    """In single precision and one dimension, for a kernel that treats every pixel alike."""
    return np.ascontiguousarray(values, np.float32).ravel()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A serial kernel that releases the GIL; Dask supplies the threads."""
    return _cached(function, _OPTIONS)


def block_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered. Only for data on a fixed grid, whose length no tile can change."""
    return _cached(function, {**_OPTIONS, "fastmath": {"contract", "nsz", "reassoc"}})


def loop_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that allocates nothing, compiled without reference counts: those of row views slow a short loop."""
    return _cached(function, {**_OPTIONS, "_nrt": False})


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    # Numba's cache watches only the kernel's own file, not its helpers'. It files the code under this name.
    function.__qualname__ += f"_{_source_hash(function.__module__)}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install folder nor the user's cache folder can be written
        compiled = numba.njit(cache=_use_temporary_cache(), **options)(function)
    if hasattr(compiled, "_cache"):
        compiled._cache = _MendedCache(compiled._cache)
    return compiled


class _MendedCache:
    """Numba's cache, except that an entry which cannot be loaded is compiled again, and one not saved is no fault."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *key: Any) -> Any:
        try:
            return self._cache.load_overload(*key)
        except Exception:  # unpickling damaged bytes raises every kind
            with suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            self._cache.save_overload(*entry)


@cache
def _source_hash(module: str) -> str:
    """Of a module, and of the numerics that it imports, directly or not."""
    found, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _source_and_imports(name)
            waiting += imported
    return hashlib.sha256(b"".join(found[name] for name in sorted(found))).hexdigest()[:8]


@cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    """A name after `import` may be a module or not; one that is not has no source."""
    file = Path(__file__).parents[3].joinpath(*module.split(".")).with_suffix(".py")
    source = file.read_bytes() if file.is_file() else b""
    imported = []
    for parent, names in _IMPORT.findall(source.decode()):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return source, imported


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
