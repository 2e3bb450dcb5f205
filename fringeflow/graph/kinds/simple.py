"""The kinds whose function is called once for a window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fringeflow.graph.kinds.base import Kind, Params, Rule, derive, require_pixel_outputs
from fringeflow.graph.region import When

if TYPE_CHECKING:
    from fringeflow.graph.spec import NodeSpec


@dataclass(frozen=True, kw_only=True)
class Local(Kind):
    """Pointwise, or with a halo; without any pixels, a function of numbers."""

    name = "local"
    halo: Rule = 0

    def check(self, spec: "NodeSpec") -> None:
        if spec.has_pixels:
            super().check(spec)


@dataclass(frozen=True, kw_only=True)
class Iterated(Local):
    keyword = "rounds"
    rounds: Rule

    def check(self, spec: "NodeSpec") -> None:
        if not spec.has_pixels or len(spec.outputs) > 1:
            raise TypeError("rounds needs a local node with one output")
        super().check(spec)


@dataclass(frozen=True, kw_only=True)
class FrameWindow(Local):
    keyword = "frames"
    frames: Rule

    def when(self, params: Params) -> When | None:
        if (extent := derive(self.frames, params)) is None:
            return None
        if extent == "all":
            return When("all")
        before, after = (extent, extent) if isinstance(extent, int) else extent
        return When("window", -max(before, 0), max(after, 0))

    def check(self, spec: "NodeSpec") -> None:
        if isinstance(self.frames, str) and self.frames != "all":
            raise TypeError('frames is a number, a pair or "all"')
        super().check(spec)


@dataclass(frozen=True, kw_only=True)
class ChosenFrame(Local):
    keyword = "frame"
    frame: Rule

    def when(self, params: Params) -> When | None:
        return None if (number := derive(self.frame, params)) is None else When("chosen", number)


@dataclass(frozen=True, kw_only=True)
class Running(Local):
    keyword = "running"
    running: str | Mapping[str, str]

    def carried(self, spec: "NodeSpec") -> dict[str, str]:
        return {self.running: next(iter(spec.outputs))} if isinstance(self.running, str) else dict(self.running)

    def check(self, spec: "NodeSpec") -> None:
        for port, output in self.carried(spec).items():
            if port not in spec.optional_ports or output not in spec.outputs:
                raise TypeError(f"running needs an optional port ('{port}') and an output ('{output}')")
        super().check(spec)


@dataclass(frozen=True, kw_only=True)
class Source(Kind):
    name, keyword = "source", "shape"
    shape: Rule
    halo: Rule = 0

    def check(self, spec: "NodeSpec") -> None:
        if spec.takes_pixels:
            raise TypeError("a source (shape=...) has no pixel ports")
        if not spec.region_argument:
            raise TypeError("a source needs a keyword-only argument `region: Region`")
        require_pixel_outputs(spec)


@dataclass(frozen=True, kw_only=True)
class Reduction(Kind):
    name, keyword = "reduction", "merge"
    merge: Callable[[Any, Any], Any]
    finish: Callable[..., Any] | None = None
    halo: Rule = 0

    def check(self, spec: "NodeSpec") -> None:
        if not spec.takes_pixels:
            super().check(spec)
        if any(port.has_pixels for port in spec.outputs.values()):
            raise TypeError("a reduction gives Scalar, Spectrum or Table outputs")
        if self.halo and not spec.region_argument:
            raise TypeError("a reduction with a halo needs `region: Region`, to count only `region.keep`")


@dataclass(frozen=True, kw_only=True)
class Whole(Kind):
    name, keyword = "whole", "whole"
    whole: bool
    halo: Rule = 0

    def check(self, spec: "NodeSpec") -> None:
        if not spec.takes_pixels:
            super().check(spec)
