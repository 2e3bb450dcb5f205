"""Hashes of the code that a result depends on, so that stale work is never reused."""

import ast
import hashlib
import sys
import sysconfig
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from weakref import WeakKeyDictionary

import cloudpickle

from fringeflow._version import __version__
from fringeflow.graph import registry
from fringeflow.graph.model import Graph
from fringeflow.graph.spec import NodeSpec
from fringeflow.hashing import file_hash, hash_of

_NOT_CODE = (".pyc", ".nbi", ".nbc", ".yaml", ".yml")  # compiled from the rest, or part of the graph
_RECORDED = ("numpy", "scipy", "numba", "dask", "scikit-image", "onnxruntime")
_OTHER_LIBRARIES = ("pylmcf", "imagecodecs", "pillow", "tifffile", "av")
_private_marks: WeakKeyDictionary[NodeSpec, str] = WeakKeyDictionary()


def code_hash(graph: Graph) -> str:
    hashes = node_hashes(step.spec for step in graph.steps.values())
    return hash_of([_own_hash(), *sorted(hashes.values())])


def node_hashes(specs: Iterable[NodeSpec]) -> dict[NodeSpec, str]:
    """Each covers the node's whole package, weights included, or its file and what that imports from beside it."""
    return {spec: _node_hash(spec.half_of or spec) for spec in dict.fromkeys(specs)}


def _node_hash(spec: NodeSpec) -> str:
    function = spec.function
    if function.__module__.partition(".")[0] == registry.BUILT_IN:
        return _own_hash()
    files = _source_files(function.__module__.partition(".")[0])
    parts = [_own_hash(), *map(file_hash, files)]
    try:
        if not files or "<locals>" in function.__qualname__ or function.__module__ == "__main__":
            # In a notebook or a closure, the values that the function refers to are part of its source.
            parts.append(hashlib.sha256(cloudpickle.dumps((function, spec.rules))).hexdigest())
        is_known = not any(registry.declared_at[spec] < file.stat().st_mtime <= time.time() for file in files)
    except Exception:  # pickling runs other people's code
        return uuid.uuid4().hex
    # After an edit, the files no longer say what this process runs.
    return hash_of(parts if is_known else [parts, _private_marks.setdefault(spec, uuid.uuid4().hex)])


@cache
def _own_hash() -> str:
    libraries = [_installed_version(name) for name in (*_RECORDED, *_OTHER_LIBRARIES)]
    return hash_of([sys.version, libraries, *map(file_hash, _source_files(registry.BUILT_IN))])


def _source_files(name: str) -> list[Path]:
    module = sys.modules.get(name)
    if hasattr(module, "__path__"):
        return [file for folder in getattr(module, "__path__", ()) for file in _package_files(Path(folder))]
    path = Path(getattr(module, "__file__", None) or "")
    if not path.is_file():
        return []
    return [path] if path.parent == Path(sysconfig.get_path("purelib")) else _with_helpers(path)


def _package_files(folder: Path) -> list[Path]:
    files = (file for file in folder.rglob("*") if "__pycache__" not in file.parts and file.suffix not in _NOT_CODE)
    return sorted(file for file in files if file.is_file())


def _with_helpers(path: Path) -> list[Path]:
    files = [path]
    for file in files:
        for name in _imported_names(file):
            package = path.parent / name
            found = sorted(package.rglob("*.py")) if package.is_dir() else [package.with_suffix(".py")]
            files += [each for each in found if each.is_file() and each not in files]
    return files


def _imported_names(file: Path) -> list[str]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError):
        for statement in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(statement, ast.Import):
                names += [alias.name for alias in statement.names]
            elif isinstance(statement, ast.ImportFrom) and statement.module:
                names.append(statement.module)
    return [name.partition(".")[0] for name in names]


@cache
def _installed_version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return ""


def versions(graph: Graph) -> dict[str, str]:
    found = {"fringeflow": __version__, "python": sys.version.split()[0]}
    plugins = {step.spec.package for step in graph.steps.values()}
    owners = [
        entry.dist
        for entry in metadata.entry_points(group="fringeflow.nodes")
        if entry.module.partition(".")[0] in plugins
    ]
    found |= {name: _installed_version(name) for name in _RECORDED}
    return found | {owner.name: owner.version for owner in owners if owner}
