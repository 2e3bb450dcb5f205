"""Hashes of the code that a result depends on, so that stale work is never reused."""

import hashlib
import sys
import uuid
from functools import cache
from importlib import metadata
from pathlib import Path

import cloudpickle

from fringeflow._version import __version__
from fringeflow.engine.source_code import UnknownCode, Uses, hashes_behind, package_files
from fringeflow.graph import registry
from fringeflow.graph.model import Graph
from fringeflow.graph.spec import NodeSpec
from fringeflow.hashing import file_hash, hash_of

_RECORDED = ("numpy", "scipy", "numba", "dask", "onnxruntime")
_OTHER_LIBRARIES = ("pylmcf", "imagecodecs", "pillow", "tifffile", "av")


def code_hash(graph: Graph) -> str:
    """If some of the code is unknown, it equals no other."""
    try:
        return hash_of(sorted({_own_hash(), *map(node_hash, {step.spec for step in graph.steps.values()})}))
    except UnknownCode:
        return uuid.uuid4().hex


def node_hash(spec: NodeSpec) -> str:
    """It covers the node's whole package or file, weights included, and all that this imports. Raises UnknownCode."""
    spec = spec.half_of or spec
    function, home = spec.function, spec.function.__module__.partition(".")[0]
    if home == registry.BUILT_IN:
        return _own_hash()
    try:
        uses, file = Uses(function), getattr(sys.modules.get(function.__module__), "__file__", None)
        has_file = home != "__main__" and file and file == function.__globals__.get("__file__")
        declared_at = registry.declared_at.get(spec, float("inf"))
        parts = [uses.values, hashes_behind({home} if has_file else set(), uses.modules - {"__main__"}, declared_at)]
        if not has_file or "<locals>" in function.__qualname__:
            # In a notebook or a closure, the values that the function refers to are part of its source.
            parts.append(hashlib.sha256(cloudpickle.dumps((function, spec.form, spec.check))).hexdigest())
    except UnknownCode:
        raise
    except Exception as error:  # importing and pickling run other people's code
        raise UnknownCode(f"its code cannot be read ({type(error).__name__}: {error})") from None
    return hash_of([_own_hash(), parts])


@cache
def _own_hash() -> str:
    libraries = [_installed_version(name) for name in (*_RECORDED, *_OTHER_LIBRARIES)]
    return hash_of([sys.version_info[:3], libraries, *map(file_hash, package_files(Path(__file__).parents[1]))])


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
