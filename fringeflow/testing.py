"""The plugin author's test kit."""

from collections.abc import Callable, Mapping
from typing import Any

from fringeflow.engine.node_trial import NodeTrial
from fringeflow.graph.arguments import bind_parameters
from fringeflow.graph.outline import Given
from fringeflow.graph.spec import NodeSpec

__all__ = ["check_node"]


def check_node(function: Callable[..., Any], inputs: Mapping[str, Any] | None = None, /, **params: Any) -> None:
    """Raise AssertionError, with the remedy, unless the node gives the same result however the image is tiled.

    It finds a halo that is too small, statistics taken per tile, a changed input, a result that varies between
    calls or with the order of the frames, and a wrong shape. Keywords are the node's parameters. Ports get noisy
    test data, except those given in `inputs`.
    """
    spec = getattr(function, "spec", None)
    if not isinstance(spec, NodeSpec):
        raise AssertionError(f"{function!r} is not a node. Decorate it with @node.")
    faults: list[str] = []
    settings = {name: Given(value, "check_node") for name, value in params.items()}
    params = bind_parameters(spec, settings, f"node '{spec.name}'", "check_node", faults)
    if faults:
        raise AssertionError("\n".join(faults))
    NodeTrial(spec, params, inputs or {}).check()
