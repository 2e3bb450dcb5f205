"""What all kinds of node have. A kind's fields are the keywords of `@node` that it takes."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

from fringeflow.graph.region import Region, When

if TYPE_CHECKING:
    from fringeflow.graph.spec import NodeSpec

Params = Mapping[str, Any]
Rule = Any  # a constant, or a function of some of the node's parameters, by name


@cache
def argument_names(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)


def derive(rule: Rule, params: Params) -> Any:
    return rule(**{name: params[name] for name in argument_names(rule)}) if callable(rule) else rule


def finished(finish: Callable[..., Any] | None, merged: Any, params: Params) -> Any:
    return finish(merged, **{name: params[name] for name in argument_names(finish)[1:]}) if finish else merged


@dataclass(frozen=True, kw_only=True)
class Kind:
    name: ClassVar[str]
    keyword: ClassVar[str] = ""  # that chooses it

    def margin(self, params: Params) -> Any:
        """Pixels that it needs round those that it makes."""
        return derive(getattr(self, "halo", 0), params) or 0

    def when(self, params: Params) -> When | None:
        """The frames of its ports that it reads, unless that is just its own."""
        return None

    def check(self, spec: "NodeSpec") -> None:
        """Raise TypeError if the function's signature does not suit this kind."""
        if not spec.takes_pixels:
            raise TypeError("it has no pixel port, so declare it as a source with shape=...")
        require_pixel_outputs(spec)

    def check_parameters(self, params: Params) -> None:
        """Raise ValueError if the rules come to nonsense for these."""
        halo = derive(getattr(self, "halo", 0), params)
        if not float(halo).is_integer() or halo < 0:
            raise ValueError(f"its halo comes to {halo!r}, but should be a whole number of pixels, 0 or more")

    def apply(self, spec: "NodeSpec", values: Params, params: Params, region: Region | None) -> Any:
        return spec.call(values, params, region)


def require_pixel_outputs(spec: "NodeSpec") -> None:
    if not all(port.has_pixels for port in spec.outputs.values()):
        raise TypeError("one number for the image would differ from tile to tile: declare merge=... or whole=True")
