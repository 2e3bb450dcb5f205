"""Finding a node or a pipeline from the name that a user wrote."""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from fringeflow.errors import PipelineError, suggest
from fringeflow.graph import registry
from fringeflow.graph.plugins import load_installed
from fringeflow.graph.spec import NodeSpec, is_private
from fringeflow.graph.yaml_io import Document, read_document


@cache
def installed_pipelines() -> dict[str, dict[str, Path]]:
    """name -> package -> file"""
    found: dict[str, dict[str, Path]] = {}
    for package, folder in load_installed().items():
        for path in folder.glob("**/*.yaml"):
            found.setdefault(path.stem, {})[package] = path
    return dict(sorted(found.items()))


def public_pipelines() -> dict[str, dict[str, Path]]:
    return {name: owners for name, owners in installed_pipelines().items() if not is_private(name)}


def compat() -> Any:
    """The names of earlier releases."""
    return import_module("fringeflow.compat")


@cache
def installed_document(path: Path, package: str) -> Document:
    document = read_document(path, path.name)
    document.package = package
    return document


def built_in_document(name: str) -> Document:
    """For the package's own use, so it finds private ones too."""
    return installed_document(installed_pipelines()[name][registry.BUILT_IN], registry.BUILT_IN)


def find_pipeline(name: str | Path) -> Document:
    """An installed pipeline by name, or a YAML file by path."""
    if isinstance(name, str) and name.rpartition(":")[2] in installed_pipelines():
        return _choose(name, None, nodes=False)  # type: ignore[return-value]
    if _looks_like_path(str(name)) or Path(name).is_file():
        return read_document(Path(name), str(name))
    if str(name).rpartition(":")[2] in compat().PIPELINES:
        return _choose(str(name), None, nodes=False)  # type: ignore[return-value]
    raise PipelineError(f"unknown pipeline '{name}'. {suggest(name, public_pipelines())}")


def find_node(name: str) -> NodeSpec:
    return _choose(name, None, pipelines=False)  # type: ignore[return-value]


def find_used(use: str, user: Document) -> NodeSpec | Document:
    """What `use:` means inside the document `user`."""
    if not _looks_like_path(use):
        return _choose(use, user.package)
    path = user.folder / use.replace("\\", "/")
    if "\0" in use or len(use) > 1000 or not path.is_file():
        raise PipelineError(f"the pipeline file '{use}' does not exist. Paths start from the folder of this file.")
    document = read_document(path, path.name if user.package else str(Path(user.label).parent / use))
    document.package = user.package
    return document


def _looks_like_path(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml")) or "/" in name or "\\" in name


def _choose(use: str, home: str | None, *, nodes: bool = True, pipelines: bool = True) -> NodeSpec | Document:
    """A package's pipelines get its own nodes first. Elsewhere a plugin goes before a built-in of the same name,
    so that a name which a later release takes cannot change what a user's pipeline does.
    """
    package, _, name = use.rpartition(":")
    known = installed_pipelines()
    found: dict[str, NodeSpec | Path] = {**(known.get(name, {}) if pipelines else {})}
    found.update(registry.candidates(name) if nodes else {})
    if registry.BUILT_IN not in found and (not found or registry.BUILT_IN in (package, home)):
        found |= compat().find(name, nodes, pipelines)
    if is_private(name) and home != registry.BUILT_IN and registry.BUILT_IN in found:
        del found[registry.BUILT_IN]
        if not found:
            raise PipelineError(f"'{use}' is private to fringeflow's own pipelines, and may change. Use one of those.")
    if package:
        owners = [owner for owner in found if owner == package]
    elif home:
        owners = [owner for owner in (home, registry.BUILT_IN) if owner in found][:1] or list(found)
    else:
        owners = [owner for owner in found if owner != registry.BUILT_IN] or list(found)
    if not owners:
        names = [*(spec.name for spec in registry.public_nodes() if nodes), *(public_pipelines() if pipelines else ())]
        advice = suggest(name, names)
        if not advice.startswith("Did"):
            advice = "`fringeflow nodes` lists them; a node from a file needs --plugin."
        raise PipelineError(f"unknown {'node' if nodes else 'pipeline'} '{use}'. {advice}")
    if len(owners) > 1:
        raise PipelineError(registry.clash_message("name", name, owners))
    chosen = found[owners[0]]
    return installed_document(chosen, owners[0]) if isinstance(chosen, Path) else chosen
