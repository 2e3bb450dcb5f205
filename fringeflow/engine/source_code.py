"""The code behind a plugin's node: its files, all that they import, and the values in them that it uses."""

import ast
import dis
import hashlib
import importlib.util
import inspect
import site
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from fringeflow.graph.registry import BUILT_IN
from fringeflow.hashing import file_hash, hash_of
from fringeflow.import_times import imported_at
from fringeflow.parsing import PARSER_LOCK

_NOT_CODE = (".pyc", ".nbi", ".nbc", ".yaml", ".yml")  # compiled from the rest, or part of the graph
_BY_COMPUTED_NAME = {"import_module", "__import__", "spec_from_file_location", "run_path", "run_module"}
_first_seen: dict[tuple[Path, float], str] = {}  # a file and the time of an import -> its hash


class UnknownCode(Exception):
    """Its text says why nobody can tell what a node runs."""


class _Source(NamedTuple):
    """A top-level module or package that is no installed library."""

    files: dict[Path, float]  # each with the time of its import, or infinity
    imports: set[str]


def package_files(folder: Path) -> list[Path]:
    files = (file for file in folder.rglob("*") if "__pycache__" not in file.parts and file.suffix not in _NOT_CODE)
    return sorted(file for file in files if file.is_file())


def hashes_behind(homes: set[str], used: set[str], declared_at: float) -> list[str]:
    """Of the top-level modules that hold a node or that it uses, and of all that they import.

    A library is known by its release, and anything else by its files.
    """
    hashes, sources, waiting = set(), dict[str, _Source](), homes | used
    while waiting:
        name = waiting.pop()
        if name in sources or name == BUILT_IN or name in sys.stdlib_module_names or not (place := _place_of(name)):
            continue
        if name not in homes and _is_installed(place[0]) and (release := _release_of(name)):
            hashes.add(release)
        else:
            sources[name] = _source(name, place)
            waiting |= sources[name].imports
    for name, source in sources.items():
        hashes.add(hash_of([file_hash(file) for file in source.files]))
        # A module keeps what it took from others, so none of them may have changed since its own import either.
        since = min([*source.files.values(), declared_at if name in homes else np.inf])
        for other in _reached(name, sources):
            for file, imported in sources[other].files.items():
                _require_unchanged(file, imported if other == name and imported < np.inf else since)
        if not homes:  # a notebook's cell may have taken a function from an earlier version
            for file in source.files:
                _require_unchanged(file, declared_at)
    return sorted(hashes)


def _reached(name: str, sources: dict[str, _Source]) -> list[str]:
    found = [name]
    for each in found:
        found += [other for other in sources[each].imports & sources.keys() if other not in found]
    return found


def _require_unchanged(file: Path, since: float) -> None:
    status, digest = file.stat(), file_hash(file)
    is_newer = any(since < changed <= time.time() for changed in (status.st_mtime, status.st_ctime))
    if since < np.inf and (is_newer or _first_seen.setdefault((file, since), digest) != digest):
        raise UnknownCode(f"{file.name} has changed since it was imported")


def _place_of(name: str) -> list[Path]:
    """A module's file, or a package's folders."""
    if (module := sys.modules.get(name)) is not None:
        places = vars(module).get("__path__") or [vars(module).get("__file__")]
    else:
        spec = importlib.util.find_spec(name)
        places = (spec.submodule_search_locations or [spec.origin]) if spec else []
    return [Path(place) for place in places if place and Path(place).exists()]


@cache
def _library_folders() -> list[Path]:
    folders = [*map(sysconfig.get_path, ("purelib", "platlib")), *site.getsitepackages(), site.getusersitepackages()]
    return list(map(Path, folders))


def _is_installed(path: Path) -> bool:
    return any(path.is_relative_to(folder) for folder in _library_folders())


@cache
def _release_of(name: str) -> str:
    """With the installer's hashes of its files, since a lab's own library may never change its version."""
    try:
        owners = [metadata.distribution(name)]
    except metadata.PackageNotFoundError:
        owners = [metadata.distribution(each) for each in metadata.packages_distributions().get(name, ())]
    listed = (line for owner in owners for line in (owner.read_text("RECORD") or "").splitlines())
    files = sorted(line for line in listed if line.startswith(name) and ".pyc" not in line and "-info/" not in line)
    return hash_of([name, [owner.version for owner in owners], files]) if owners else ""


def _source(name: str, places: list[Path]) -> _Source:
    modules = {each: module for each, module in sys.modules.copy().items() if each.partition(".")[0] == name}
    times = {getattr(module, "__file__", None): imported_at(each) for each, module in modules.items()}
    files = [file for place in places for file in (package_files(place) if place.is_dir() else [place])]
    imports = (_imports_of(file, file_hash(file)) for file in files if file.suffix == ".py")
    return _Source({file: times.get(str(file), np.inf) for file in files}, set().union(*imports))


@lru_cache(1024)
def _imports_of(file: Path, content_hash: str) -> set[str]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError):
        with PARSER_LOCK:
            tree = ast.parse(file.read_bytes())
        for part in ast.walk(tree):
            if isinstance(part, ast.Import):
                names += [alias.name for alias in part.names]
            elif isinstance(part, ast.ImportFrom) and part.module and not part.level:
                names.append(part.module)
    return {name.partition(".")[0] for name in names} - {""}


class Uses:
    """What a function takes from outside itself, through every function of the user's that it names."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.modules: set[str] = set()
        self.values: dict[str, Any] = {}  # global settings, which a notebook can change without touching a file
        self._seen: set[int] = set()
        self._follow(function)

    def _follow(self, function: Any) -> None:
        function = inspect.unwrap(getattr(function, "py_func", function))
        if not isinstance(function, FunctionType) or id(function) in self._seen or not _is_users(function.__module__):
            return
        self._seen.add(id(function))
        if function.__module__ not in sys.modules and "__file__" in function.__globals__:
            raise UnknownCode(f"{function.__name__}() is from a file that was run, not imported")
        steps = [step for code in _code_in(function.__code__) for step in dis.get_instructions(code)]
        self.modules |= {step.argval.partition(".")[0] for step in steps if step.opname == "IMPORT_NAME"} - {""}
        names = {name for code in _code_in(function.__code__) for name in code.co_names}
        if names & _BY_COMPUTED_NAME:
            raise UnknownCode(f"{function.__name__}() imports a module by a computed name")
        # What a function itself assigns or appends to is its log or counter, not a setting.
        names -= {step.argval for step in steps if step.opname == "STORE_GLOBAL"}
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                self._visit("", cell.cell_contents, names)
        for name in sorted(names & function.__globals__.keys()):
            self._visit(f"{function.__qualname__} {name}", function.__globals__[name], names)

    def _visit(self, label: str, value: Any, names: set[str]) -> None:
        if isinstance(value, ModuleType) or callable(value):
            home = value.__name__ if isinstance(value, ModuleType) else str(getattr(value, "__module__", ""))
            self.modules.add(home.partition(".")[0])
            if not _is_users(home):
                return
            for function in [value, *(vars(value).values() if isinstance(value, type) else ())]:
                self._follow(getattr(function, "__func__", function))
            if isinstance(value, ModuleType) and (key := hash((home, *sorted(names)))) not in self._seen:
                self._seen.add(key)
                for name in sorted(names & vars(value).keys()):
                    self._visit(f"{label}.{name}", vars(value)[name], names)
        elif label and not (isinstance(value, list) and "append" in names):
            self.values[label] = _as_data(value)


def _is_users(module: str | None) -> bool:
    module = module or ""
    top, file = module.partition(".")[0], getattr(sys.modules.get(module), "__file__", None)
    return top != BUILT_IN and top not in sys.stdlib_module_names and not (file and _is_installed(Path(file)))


def _code_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _code_in(inner)


def _as_data(value: Any, depth: int = 0) -> Any:
    """Numbers, text, arrays, and containers of them. Other objects are known only by their class's source."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject and not isinstance(value, np.memmap):
        return [value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, int | float | complex | str | bytes | np.generic | PurePath):
        return repr(value)
    if depth < 8 and (type(value) is dict or isinstance(value, list | tuple)):
        return [_as_data(item, depth + 1) for item in (value.items() if isinstance(value, dict) else value)]
    is_record = hasattr(value, "__dataclass_fields__") or type(value).__name__ == "SimpleNamespace"
    return _as_data(getattr(value, "__dict__", None), depth + 1) if is_record else None
