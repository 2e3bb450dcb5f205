"""The nodes known to this process, by name."""

import logging
import time
from collections import defaultdict
from weakref import WeakKeyDictionary

from fringeflow import import_times  # noqa: F401 (it must start before a plugin imports its helpers)
from fringeflow.errors import quoted
from fringeflow.graph.spec import NodeSpec, is_private

BUILT_IN = "fringeflow"
_log = logging.getLogger("fringeflow")
_nodes: dict[str, dict[str, NodeSpec]] = defaultdict(dict)
declared_at: WeakKeyDictionary[NodeSpec, float] = WeakKeyDictionary()


def add(spec: NodeSpec) -> None:
    """Register a node. Defining it again in the same package replaces it, as re-running a notebook cell should."""
    rivals, declared_at[spec] = _nodes[spec.name], time.time()
    is_new = spec.package not in rivals
    rivals[spec.package] = spec
    if is_new and len(rivals) > 1 and not is_private(spec.name) and not any(map(is_former, rivals.values())):
        _log.warning(clash_message("node", spec.name, list(rivals)))


def remove_package(package: str) -> None:
    for rivals in _nodes.values():
        rivals.pop(package, None)


def clash_message(what: str, name: str, packages: list[str]) -> str:
    choices = " or ".join(f"'{package}:{name}'" for package in packages)
    return f"the {what} '{name}' is defined by each of {quoted(packages)}. Write {choices} to choose."


def candidates(name: str) -> dict[str, NodeSpec]:
    return dict(_nodes.get(name, {}))


def all_nodes() -> list[NodeSpec]:
    return [spec for name in sorted(_nodes) for spec in _nodes[name].values()]


def is_former(spec: NodeSpec) -> bool:
    """Whether it is kept only for the pipelines and records of earlier releases."""
    return spec.function.__module__.startswith(f"{BUILT_IN}.compat.")


def public_nodes() -> list[NodeSpec]:
    return [spec for spec in all_nodes() if not is_private(spec.name) and not is_former(spec)]


def reference_to(spec: NodeSpec) -> str:
    """The shortest name that means this node and no other."""
    return spec.name if _nodes[spec.name].keys() <= {spec.package} else f"{spec.package}:{spec.name}"
