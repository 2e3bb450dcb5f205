"""Everything that is known about one node."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal

from fringeflow.graph.parameters import Parameter
from fringeflow.graph.ports import STACK, PortType
from fringeflow.graph.region import Region, When

Kind = Literal["local", "block", "patches", "source", "reduction", "whole", "scalar"]


@cache
def argument_names(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)


def derive(rule: Any, params: Mapping[str, Any]) -> Any:
    """A declared constant, or the result of a function of some of the parameters."""
    return rule(**{name: params[name] for name in argument_names(rule)}) if callable(rule) else rule


@dataclass(eq=False)
class NodeSpec:
    name: str
    function: Callable[..., Any]
    kind: Kind
    ports: dict[str, PortType]
    optional_ports: frozenset[str]
    parameters: dict[str, Parameter]
    outputs: dict[str, PortType]
    result_type: type | None
    region_argument: str | None
    rules: dict[str, Any] = field(default_factory=dict)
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

    def rule(self, name: str, params: Mapping[str, Any]) -> Any:
        return derive(self.rules.get(name), params)

    def halo(self, params: Mapping[str, Any]) -> int:
        return int(self.rule("block" if self.kind == "block" else "halo", params) or 0)

    def when(self, params: Mapping[str, Any]) -> When | None:
        """The frames of its ports that it reads, unless that is just its own."""
        if (chosen := self.rule("frame", params)) is not None:
            return When("chosen", chosen)
        if (reach := self.rule("frames", params)) is None:
            return None
        if reach == "all":
            return When("all")
        before, after = (reach, reach) if isinstance(reach, int) else reach
        return When("window", -max(before, 0), max(after, 0))

    @property
    def carried(self) -> dict[str, str]:
        """port -> the output whose value at the previous frame it gets"""
        return self.rules.get("running") or {}

    @property
    def connectable(self) -> dict[str, PortType]:
        return {port: kind for port, kind in self.ports.items() if port not in self.carried}

    def apply(self, values: Mapping[str, Any], params: Mapping[str, Any], region: Region | None) -> Any:
        """Call the function on one window. A reduction gives its partial result."""
        if self.kind == "block":
            assert region is not None
            return self._apply_to_blocks(values, params, region)
        if self.kind == "patches" and not self.half_of:
            assert region is not None
            return self.finish(self.sum_patches(values, params, region), params)
        return self._call(values, params, region)

    def half(self, first: bool) -> "NodeSpec":
        """The engine runs a node on patches as two: one for each patch, then a pointwise one for their sums."""
        if first:
            rules = {**self.rules, "depth": self.rules["planes"]}
            return replace(self, outputs={"out": STACK}, result_type=None, rules=rules, half_of=self)
        return replace(
            self, function=lambda sums, **params: self.finish(sums, params), kind="local", ports={"sums": STACK},
            region_argument=None, rules={**self.rules, "bytes_per_pixel": 4 * self.rules["planes"]}, half_of=self,
        )  # fmt: skip

    def finish(self, merged: Any, params: Mapping[str, Any]) -> Any:
        finish = self.rules.get("finish")
        if finish is None:
            return merged
        return finish(merged, **{name: params[name] for name in argument_names(finish)[1:]})

    def by_output(self, result: Any) -> dict[str, Any]:
        if self.result_type is None:
            return dict.fromkeys(self.outputs, result)
        if not isinstance(result, tuple) or len(result) != len(self.outputs):
            raise TypeError(f"it returned {type(result).__name__}, not a {self.result_type.__name__}")
        return dict(zip(self.outputs, result, strict=True))

    def _call(self, values: Mapping[str, Any], params: Mapping[str, Any], region: Region | None) -> Any:
        position = {self.region_argument: region} if self.region_argument else {}
        return self.function(*(values.get(port) for port in self.ports), **params, **position)

    def sum_patches(self, values: Mapping[str, Any], params: Mapping[str, Any], region: Region) -> Any:
        from fringeflow.graph.patches import sum_patches

        def on_patch(window: tuple[slice, slice], where: Region) -> Any:
            pixels = {port: value[(..., *window)].copy() for port, value in self._pixels(values).items()}
            return self._call({**values, **pixels}, params, where)

        return sum_patches(on_patch, region, self.rules["patches"], self.rules["planes"])

    def _pixels(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {port: value for port, value in values.items() if value is not None and self.ports[port].has_pixels}

    def _apply_to_blocks(self, values: Mapping[str, Any], params: Mapping[str, Any], region: Region) -> Any:
        from fringeflow.graph.blocks import blend_blocks

        def on_block(blocks: Mapping[str, Any], where: Region) -> list[Any]:
            return list(self.by_output(self._call({**values, **blocks}, params, where)).values())

        size, overlap = self.rule("block", params), self.rule("overlap", params) or 0
        blended = blend_blocks(on_block, self._pixels(values), region, size, overlap)
        results = [
            array > 0.5 if port.dtype == "bool" else array
            for array, port in zip(blended, self.outputs.values(), strict=True)
        ]
        return self.result_type(*results) if self.result_type else results[0]
