"""`check`, `nodes` and `pipelines`."""

from typing import Annotated

from typer import Argument

from fringeflow.cli import arguments as a
from fringeflow.errors import PipelineError

Name = Annotated[str | None, Argument(help="Describe this one.")]


def check(pipeline: a.PipelineName, settings: a.Settings = None, plugins: a.Plugins = None) -> None:
    """List all the faults of a pipeline, and try each plugin's node on a small frame, whole and in tiles."""
    from fringeflow.engine.tile_faults import tiling_fault

    graph = a.load_graph(pipeline, a.parse_settings(settings), plugins)
    if faults := [f"{step.where}: {fault}" for step in graph.needed_steps() if (fault := tiling_fault(step))]:
        raise PipelineError("\n".join(faults))
    print(f"{pipeline}: OK. {len(graph.steps)} nodes; outputs: {', '.join(graph.outputs)}.")


def nodes(name: Name = None, plugins: a.Plugins = None) -> None:
    """List the nodes, or describe one."""
    from fringeflow.graph.catalog import find_node
    from fringeflow.report import describe

    a.load_plugins(plugins)
    print(describe.node_text(find_node(name)) if name else describe.node_list())


def pipelines(name: Name = None, plugins: a.Plugins = None) -> None:
    """List the pipelines, or describe one."""
    from fringeflow.report import describe

    a.load_plugins(plugins)
    print(describe.pipeline_text(a.load_graph(name, {}, plugins)) if name else describe.pipeline_list())
