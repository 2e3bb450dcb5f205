"""Hashes of everything that a result depends on, so that stale work is never reused."""

import base64
import hashlib
import json
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

from fringeflow._version import __version__
from fringeflow.graph.model import Graph


def hash_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def short_hash(value: Any) -> str:
    """For names in the work folder, since Windows limits a path to 260 characters. It has 45 bits."""
    return base64.b32encode(bytes.fromhex(hash_of(value))).decode().lower()[:9]


def file_hash(path: Path) -> str:
    if path.is_dir():
        return hash_of(
            {part.relative_to(path).as_posix(): file_hash(part) for part in path.rglob("*") if part.is_file()}
        )
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def code_hash(graph: Graph) -> str:
    """Covers the whole package of each node, weights included, and the modules loaded from beside a plugin file."""
    modules = {"fringeflow"} | {step.spec.function.__module__.partition(".")[0] for step in graph.steps.values()}
    files: list[Path] = []
    for name in sorted(modules):
        module = sys.modules.get(name)
        if hasattr(module, "__path__"):
            folders = map(Path, getattr(module, "__path__", ()))
            files += sorted(file for folder in folders for kind in ("*.py", "*.onnx") for file in folder.rglob(kind))
        elif path := getattr(module, "__file__", None):
            files += sorted({Path(path), *_loaded_from(Path(path).parent)})
    return hash_of([file_hash(file) for file in files if file.is_file()])


def _loaded_from(folder: Path) -> Iterable[Path]:
    if folder != Path(sysconfig.get_path("purelib")):
        for name, module in list(sys.modules.items()):
            file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
            if folder in file.parents[: name.count(".") + 2]:
                yield file


def versions(graph: Graph) -> dict[str, str]:
    found = {"fringeflow": __version__, "python": sys.version.split()[0]}
    plugins = {step.spec.package for step in graph.steps.values()}
    owners = [
        entry.dist
        for entry in metadata.entry_points(group="fringeflow.nodes")
        if entry.module.partition(".")[0] in plugins
    ]
    found |= {
        name: metadata.version(name) for name in ("numpy", "scipy", "numba", "dask", "scikit-image", "onnxruntime")
    }
    return found | {owner.name: owner.version for owner in owners if owner}
