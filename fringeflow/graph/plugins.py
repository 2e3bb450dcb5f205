"""Loading nodes: the built-in ones, installed plugins and single files."""

import hashlib
import logging
import pkgutil
import re
import sys
import threading
import traceback
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType

from fringeflow.errors import InputError
from fringeflow.graph import registry
from fringeflow.import_times import mark_import

_log = logging.getLogger("fringeflow")
_loading = threading.RLock()


class BrokenPlugin(InputError):
    """A plugin file that raised an exception as it ran."""


@cache
def load_installed() -> dict[str, Path]:
    """Import the built-in nodes and every installed plugin. Returns each package's folder of pipelines."""
    built_in = import_module("fringeflow.nodes")
    for module in pkgutil.walk_packages(built_in.__path__, "fringeflow.nodes."):
        import_module(module.name)
    package = Path(__file__).parents[1]
    # The wheel holds the pipelines inside the package; a checkout has them beside it.
    folders = {registry.BUILT_IN: (package if (package / "pipelines").is_dir() else package.parent) / "pipelines"}
    for entry in metadata.entry_points(group="fringeflow.nodes"):
        name = entry.module.partition(".")[0]
        try:
            entry.load()
        except (Exception, SystemExit) as error:
            registry.remove_package(name)
            owner = entry.dist.name if entry.dist else name
            _log.warning(f"plugin '{entry.name}' of package '{owner}' was skipped: {type(error).__name__}: {error}")
            continue
        for folder in getattr(sys.modules[name], "__path__", ()):
            folders[name] = Path(folder) / "pipelines"
    return folders


def load_plugin_file(file: str | Path) -> ModuleType:
    """Run a Python file of nodes, once for each version of its text."""
    load_installed()
    path = Path(file).resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot read the plugin: {error.strerror}.") from None
    stem = re.sub(r"[\W_]+", "_", path.stem).strip("_")
    name = f"fringeflow_file_{stem}__{hashlib.sha256(source).hexdigest()[:16]}"
    # Numba's cache imports a kernel's module by name, so `name` must survive a move. Older caches hold `by_place`.
    by_place = f"fringeflow_file_{stem}__{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    with _loading:
        if name in sys.modules and sys.modules[name].__file__ == str(path):
            return sys.modules[name]
        module = sys.modules[name] = sys.modules[by_place] = ModuleType(name)
        mark_import(name)
        module.__file__ = str(path)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # as for a script, helper modules beside it can be imported
        try:
            exec(compile(source, str(path), "exec"), module.__dict__)
        except (Exception, SystemExit) as error:
            del sys.modules[name], sys.modules[by_place]
            registry.remove_package(stem)
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            line = lines[-1] if lines else getattr(error, "lineno", 1)
            raise BrokenPlugin(f"{file}:{line}: the plugin failed to load: {type(error).__name__}: {error}") from None
    return module
