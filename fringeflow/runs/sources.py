"""A graph meeting its open input files."""

from collections.abc import Mapping
from typing import Any

from fringeflow.graph.fitting import fitted
from fringeflow.graph.model import Graph
from fringeflow.identification import mismatch
from fringeflow.units import Spacing


def fitted_to_files(
    graph: Graph, sources: Mapping[str, Any], given: Spacing | None, earlier: Spacing | None = None
) -> Graph:
    """The pixel size of an `earlier` run, which is being repeated, counts as stored."""
    stored = [earlier] if earlier else [each.labels.spacing for each in sources.values() if each.labels.spacing]
    return fitted(graph, {name: each.labels.units for name, each in sources.items()}, given, stored)


def mismatches(graph: Graph, sources: Mapping[str, Any]) -> list[str]:
    """A sentence for each input that is plainly not of the kinds that the pipeline takes."""
    found = {name: mismatch(sources[name], kinds, graph.name) for name, kinds in graph.takes.items() if name in sources}
    return [f"input '{name}': " * (len(sources) > 1) + text for name, text in found.items() if text]
