"""Everything that is known about one node."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from fringeflow.graph.kinds.base import Kind, Params, Rule, derive, finished
from fringeflow.graph.kinds.patches import Field, Patches
from fringeflow.graph.kinds.simple import Local, Reduction, Running, Source
from fringeflow.graph.parameters import Parameter
from fringeflow.graph.ports import STACK, PortType
from fringeflow.graph.region import Region, When


def is_private(name: str) -> bool:
    """Of a node type, a pipeline or a step; for a step, also if one that includes it is."""
    return any(part.startswith("_") for part in name.split("/"))


@dataclass(eq=False)
class NodeSpec:
    name: str
    function: Callable[..., Any]
    form: Kind
    ports: dict[str, PortType]
    optional_ports: frozenset[str]
    parameters: dict[str, Parameter]
    outputs: dict[str, PortType]
    result_type: type | None
    region_argument: str | None
    returned: dict[str, PortType]  # the fields that the function gives for one patch
    returned_type: type | None
    bytes_per_pixel: int = 32
    depth: int | None = None
    columns: tuple[str, ...] = ()
    check: Rule = None
    units: Rule = None
    expects: Mapping[str, Rule] = field(default_factory=dict)  # port -> its unit
    cite: tuple[str, ...] = ()
    half_of: "NodeSpec | None" = None

    @property
    def package(self) -> str:
        return self.function.__module__.partition(".")[0].removeprefix("fringeflow_file_").partition("__")[0] or "main"

    @property
    def help(self) -> str:
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        return " ".join(self.help.partition("\n\n")[0].split())

    @property
    def takes_pixels(self) -> bool:
        return any(port.has_pixels for port in self.ports.values())

    @property
    def has_pixels(self) -> bool:
        return self.takes_pixels or any(port.has_pixels for port in self.outputs.values())

    @property
    def kind(self) -> str:
        return self.form.name if self.has_pixels else "scalar"

    def halo(self, params: Params) -> int:
        return int(self.form.margin(params))

    def when(self, params: Params) -> When | None:
        return self.form.when(params)

    def shape(self, params: Params) -> tuple[int, int] | None:
        """Of the image, if it is a source."""
        return derive(self.form.shape, params) if isinstance(self.form, Source) else None

    @property
    def carried(self) -> dict[str, str]:
        """port -> the output whose value at the previous frame it gets"""
        return self.form.carried(self) if isinstance(self.form, Running) else {}

    @property
    def connectable(self) -> dict[str, PortType]:
        return {port: kind for port, kind in self.ports.items() if port not in self.carried}

    @property
    def fields(self) -> dict[str, Field]:
        whole = self.half_of or self
        return whole.form.fields(whole) if isinstance(whole.form, Patches) else {}

    def call(self, values: Params, params: Params, region: Region | None) -> Any:
        position = {self.region_argument: region} if self.region_argument else {}
        return self.function(*(values.get(port) for port in self.ports), **params, **position)

    def apply(self, values: Params, params: Params, region: Region | None) -> Any:
        """Run it on one window. A reduction gives its partial result."""
        return self.call(values, params, region) if self.half_of else self.form.apply(self, values, params, region)

    def half(self, first: bool, wanted: Collection[str] | None = None) -> "NodeSpec":
        """The engine runs a node on patches as two: one for each patch, then a pointwise one for the blended fields.

        Without a `finish`, which may read any field, the second takes only those that are `wanted`.
        """
        assert isinstance(form := self.form, Patches)
        fields = self.fields
        if first:
            outputs = {name: each.port for name, each in fields.items()}
            return replace(self, outputs=outputs, result_type=self.returned_type, depth=form.planes, half_of=self)
        ports = {name: STACK if each.rule == "layers" else each.port for name, each in fields.items()}
        second = replace(
            self, function=lambda *blended, **params: form.outputs_from(self, blended, params), form=Local(),
            ports=ports, region_argument=None, bytes_per_pixel=4 * (form.planes or len(ports)), half_of=self,
        )  # fmt: skip
        if wanted is None or form.finish or not self.result_type:
            return second
        ports, outputs = ({name: each[name] for name in each if name in wanted} for each in (ports, self.outputs))
        return replace(second, function=lambda *blended, **_: blended, ports=ports, outputs=outputs)

    def merge(self, first: Any, second: Any) -> Any:
        assert isinstance(self.form, Reduction)
        return self.form.merge(first, second)

    def finish(self, merged: Any, params: Params) -> Any:
        return finished(self.form.finish if isinstance(self.form, Reduction) else None, merged, params)

    def by_output(self, result: Any) -> dict[str, Any]:
        if self.result_type is None:
            return dict.fromkeys(self.outputs, result)
        if not isinstance(result, tuple) or len(result) != len(self.outputs):
            raise TypeError(f"it returned {type(result).__name__}, not a {self.result_type.__name__}")
        return dict(zip(self.outputs, result, strict=True))

    def pixels_in(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {port: value for port, value in values.items() if value is not None and self.ports[port].has_pixels}
