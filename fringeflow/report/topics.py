"""Pipelines and nodes grouped by what a user wants to do, in the order of the listings and the reference."""

from fringeflow.graph import registry
from fringeflow.graph.catalog import public_pipelines
from fringeflow.graph.spec import NodeSpec

_PARTS = "Building blocks"
# heading -> folder in pipelines/
_PIPELINE_TOPICS = {
    "Measure displacement, as `fringeflow measure` does": "measure",
    "Clean a fringe frame": "fringes",
    "Measure phase": "phase",
    "Follow a series in time": "series",
    "Find flaws and strain": "inspection",
    "Filter by one classical method": "filters",
    "Simulate and score": "trials",
    "Repeat a paper's experiment": "papers",
    _PARTS: "parts",
}
# heading -> modules in fringeflow/nodes/
_NODE_TOPICS = {
    "Run a trained network": ("networks",),
    "Filter fringes": ("diffusion", "gabor", "shrinkage", "windows"),
    "Find orientation and centre lines": ("orientation", "skeleton"),
    "Measure phase and displacement": (
        "measurement",
        "stepping",
        "wrapped",
        "recordings.fields",
        "recordings.vibration",
    ),
    "Follow a series in time": ("recordings.frames", "recordings.series"),
    "Find flaws and strain": ("inspection.defects", "inspection.strain"),
    "Simulate": ("simulation", "recordings.simulators"),
    "Score a result": ("scores",),
    "Adjust and measure grey levels": ("levels", "statistics"),
}


def _in_order(found: dict[str, list], headings: list[str]) -> dict[str, list]:
    """Each plugin has a group of its own, just before the building blocks."""
    order = [*headings[:-1], *sorted(set(found) - set(headings)), _PARTS]
    return {heading: found[heading] for heading in order if heading in found}


def pipelines_by_topic() -> dict[str, list[tuple[str, str]]]:
    """heading -> (package, name)"""
    heading_of = {folder: heading for heading, folder in _PIPELINE_TOPICS.items()}
    found: dict[str, list[tuple[str, str]]] = {}
    for name, owners in public_pipelines().items():
        for package, path in owners.items():
            heading = heading_of[path.parent.name] if package == registry.BUILT_IN else f"From {package}"
            found.setdefault(heading, []).append((package, name))
    return _in_order(found, list(_PIPELINE_TOPICS))


def nodes_by_topic() -> dict[str, list[NodeSpec]]:
    heading_of = {
        f"fringeflow.nodes.{module}": heading for heading, modules in _NODE_TOPICS.items() for module in modules
    }
    found: dict[str, list[NodeSpec]] = {}
    for spec in registry.public_nodes():
        found.setdefault(heading_of.get(spec.function.__module__, f"From {spec.package}"), []).append(spec)
    return _in_order(found, [*_NODE_TOPICS, _PARTS])
