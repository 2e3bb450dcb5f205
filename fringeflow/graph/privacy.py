"""What a pipeline keeps to itself, and how it is named from outside."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from fringeflow.graph import registry
from fringeflow.graph.arguments import absolute
from fringeflow.graph.catalog import installed_pipelines
from fringeflow.graph.model import Graph, Ref, Sealed
from fringeflow.graph.outline import Given, Outline
from fringeflow.graph.spec import NodeSpec, is_private
from fringeflow.graph.yaml_io import Document
from fringeflow.hashing import file_hash, hash_of

_FORMER = Path(__file__).parents[1] / "compat"


def is_former(used: NodeSpec | Document) -> bool:
    if isinstance(used, NodeSpec):
        return registry.is_former(used)
    return bool(used.path and used.path.is_relative_to(_FORMER))


def has_private_parts(document: Document) -> bool:
    return hides_nodes(Outline(document, []))


def hides_nodes(outline: Outline) -> bool:
    nodes = outline.nodes.items()
    uses = (Path(entry.use.value.rpartition(":")[2]).name for _, entry in nodes if entry.use)
    return any(map(is_private, [*(name for name, _ in nodes), *uses]))


def sources_in(outline: Outline) -> Iterator[str]:
    fed = (given for entry in outline.nodes.values() for given in entry.sources.values())
    return (str(given.value) for given in (*fed, *outline.outputs.values(), *outline.results.values()))


def is_offered(outline: Outline, name: str) -> bool:
    """Whether a setting or a source starts with something that this pipeline has."""
    first = name.replace("/", ".").partition(".")[0]
    return first in outline.nodes or name in (*outline.params, *outline.inputs, *outline.results)


def may_use_former_names(outline: Outline, settings: Collection[str], wanted: Collection[str]) -> bool:
    is_unknown = any(not is_offered(outline, name) for name in (*settings, *wanted, *sources_in(outline)))
    return is_unknown and hides_nodes(outline) and not is_former(outline.document)


def reference_to(document: Document) -> str:
    """By which `use:` finds it from anywhere."""
    assert document.path
    if document.package and (document.path.stem in installed_pipelines() or is_former(document)):
        return f"{document.package}:{document.path.stem}"
    return str(document.path.absolute())


def sealed(outline: Outline, graph: Graph, settings: Mapping[str, Given]) -> Sealed:
    """With the value of each of its parameters, and each other setting that it was given."""
    files = graph.data_files()

    def located(value: Any, folder: Path) -> Any:
        if isinstance(value, list):
            return [located(item, folder) for item in value]
        return (
            str(absolute(folder, value))
            if files and isinstance(value, str) and absolute(folder, value) in files
            else value
        )

    given = outline.params | dict(settings)
    values = {name: located(each.value, each.folder) for name, each in given.items()}
    digest = hash_of([file_hash(path) for path in graph.documents if path.is_file()])
    inputs = {name: Ref("", name) for name in graph.inputs}
    return Sealed(reference_to(outline.document), digest, values, inputs, graph.outputs)
