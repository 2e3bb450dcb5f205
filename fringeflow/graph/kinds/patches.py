"""Patches that a node lays out itself. Each gives named fields, which are blended where patches overlap."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fringeflow.graph.kinds.base import Kind, Params, finished
from fringeflow.graph.ports import IMAGE, ORIENTATION, STACK, WRAPPED_PHASE, PortType
from fringeflow.graph.region import Region

if TYPE_CHECKING:
    from fringeflow.graph.spec import NodeSpec

Layout = Callable[[int], Sequence[tuple[int, int]]]
Span = tuple[int, int]
LAYERS = 4
_RULES = ("fade", "nearest", "layers")
_CYCLES = {WRAPPED_PHASE: 1, ORIENTATION: 2}  # in a full circle; these are blended as phasors


@lru_cache(64)
def patch_spans(layout: Layout, length: int) -> list[Span]:
    spans = [(int(start), int(stop)) for start, stop in layout(length)]
    in_order = all(a < c <= b < d for (a, b), (c, d) in pairwise(spans))
    if not (spans and in_order and spans[0][0] == 0 and spans[-1][1] == length):
        raise ValueError(f"its patches should cover 0 to {length} in order, but they are {spans!r:.200}")
    return spans


class _Place(NamedTuple):
    """Of one patch along one axis."""

    number: int
    fade: NDArray[np.float32]  # the weights of all patches sum to 1
    leads: NDArray[np.bool_]  # where it has the most weight


def _is_crowded(spans: list[Span]) -> bool:
    """Whether three patches meet."""
    return any(first[1] > third[0] for first, third in zip(spans, spans[2:], strict=False))


@lru_cache(16)
def _places(layout: Layout, length: int) -> dict[Span, _Place]:
    def rise(count: int) -> NDArray[Any]:
        return np.sin(np.pi / 2 * (np.arange(count) + 0.5) / max(count, 1)) ** 2

    spans, fades = patch_spans(layout, length), []
    total, best, leader = np.zeros(length, np.float32), np.zeros(length, np.float32), np.zeros(length, int)
    for number, (start, stop) in enumerate(spans):
        before = spans[number - 1][1] - start if number else 0
        after = stop - spans[number + 1][0] if stop < length else 0
        fade = np.ones(stop - start, np.float32)
        fade[:before] *= rise(before)
        fade[len(fade) - after :] *= rise(after)[::-1]
        leader[start:stop][fade > best[start:stop]] = number
        total[start:stop], best[start:stop] = total[start:stop] + fade, np.maximum(best[start:stop], fade)
        fades.append(fade)
    total = total if _is_crowded(spans) else np.ones(length, np.float32)
    return {
        span: _Place(number, fades[number] / total[slice(*span)], leader[slice(*span)] == number)
        for number, span in enumerate(spans)
    }


def _add_faded(total: NDArray[Any], part: NDArray[Any], down: NDArray[Any], across: NDArray[Any]) -> None:
    """Most of a patch has the weight 1, and is spared the products."""
    (top, bottom), (left, right) = (
        (whole[0], whole[-1] + 1) if len(whole := np.flatnonzero(fade == 1)) else (0, 0) for fade in (down, across)
    )
    total[top:bottom, left:right] += part[top:bottom, left:right]
    for rows, columns in np.s_[:top, :], np.s_[bottom:, :], np.s_[top:bottom, :left], np.s_[top:bottom, right:]:
        total[rows, columns] += down[rows, None] * across[columns] * part[rows, columns]


class Field(NamedTuple):
    """One of the arrays that a patch gives, and how it is blended."""

    port: PortType
    rule: str
    layout: Layout
    planes: int = 0  # of a stack that is summed

    def check(self, value: Any, shape: tuple[int, int]) -> None:
        if np.shape(value) != (wanted := (self.planes, *shape) if self.planes else shape):
            raise ValueError(f"it returned shape {np.shape(value)} for a patch, but should return {wanted}")

    def blended(
        self, window: tuple[Span, Span], pieces: Iterable[tuple[tuple[Span, Span], Any]], image_shape: tuple[int, int]
    ) -> NDArray[Any]:
        """The pixels of a window, from the patches that touch it."""
        shape, cycles = (
            [stop - start for start, stop in window],
            _CYCLES.get(self.port) if self.rule == "fade" else None,
        )
        if self.rule == "layers":
            if any(_is_crowded(patch_spans(self.layout, length)) for length in image_shape):
                raise ValueError("patches that are kept in layers may overlap only their neighbours")
            total = np.full((LAYERS, *shape), np.nan, np.float32)
        else:
            total = np.zeros(
                (self.planes, *shape) if self.planes else shape, "complex64" if cycles else self.port.dtype
            )
        for spans, piece in pieces:
            common = [(max(a, c), min(b, d)) for (a, b), (c, d) in zip(spans, window, strict=True)]
            within, into = (
                tuple(slice(a - start, b - start) for (a, b), (start, _) in zip(common, outer, strict=True))
                for outer in (spans, window)
            )
            row, column = (_places(self.layout, length)[span] for span, length in zip(spans, image_shape, strict=True))
            part = np.asarray(piece[(..., *within)])
            if self.rule == "sum":
                total[:, into[0], into[1]] += part
            elif self.rule == "layers":
                total[row.number % 2 * 2 + column.number % 2][into] = part
            elif self.rule == "nearest":
                np.copyto(total[into], part, where=np.outer(row.leads[within[0]], column.leads[within[1]]))
            else:
                part = np.cos(cycles * part) + 1j * np.sin(cycles * part) if cycles else part
                _add_faded(total[into], part, row.fade[within[0]], column.fade[within[1]])
        if not cycles:
            return total
        return np.angle(total) if cycles == 1 else np.angle(total) / 2 % np.float32(np.pi)


@dataclass(frozen=True, kw_only=True)
class Patches(Kind):
    name, keyword = "patches", "patches"
    patches: Layout
    finish: Callable[..., Any] | None = None
    blend: Mapping[str, str] = field(default_factory=dict)
    planes: int | None = None  # in place of fields: so many arrays, which are summed

    def fields(self, spec: "NodeSpec") -> dict[str, Field]:
        if self.planes:
            return {"out": Field(STACK, "sum", self.patches, self.planes)}
        found = {}
        for name, port in spec.returned.items():
            rule = self.blend.get(name, "fade" if np.dtype(port.dtype).kind in "fc" else "nearest")
            found[name] = Field(IMAGE if rule == "layers" else port, rule, self.patches)
        return found

    def check(self, spec: "NodeSpec") -> None:
        super().check(spec)
        if self.planes and (not self.finish or self.blend):
            raise TypeError("planes need finish, and take no blend")
        for name, rule in self.blend.items():
            if name not in spec.returned or rule not in _RULES:
                raise TypeError(f"blend takes {{field: rule}} with a rule from {_RULES}, not {{{name!r}: {rule!r}}}")
        for name, each in self.fields(spec).items() if not self.planes else ():
            port = spec.returned[name]
            if not port.has_pixels or (port == STACK) != (each.rule == "layers"):
                raise TypeError(f"the field '{name}' must be one map; it is a Stack if, and only if, kept in layers")
            if each.rule == "fade" and np.dtype(port.dtype).kind not in "fc":
                raise TypeError(f"the field '{name}' holds whole numbers, which cannot be cross-faded")

    def by_field(self, spec: "NodeSpec", result: Any, shape: tuple[int, int]) -> dict[str, NDArray[Any]]:
        """What one patch returned, checked."""
        fields = self.fields(spec)
        if spec.returned_type and not (isinstance(result, tuple) and len(result) == len(fields)):
            raise TypeError(f"it returned {type(result).__name__}, not a {spec.returned_type.__name__}")
        values = dict(zip(fields, result if spec.returned_type else [result], strict=True))
        for name, value in values.items():
            fields[name].check(value, shape)
        return {name: np.asarray(value, fields[name].port.dtype) for name, value in values.items()}

    def outputs_from(self, spec: "NodeSpec", blended: Sequence[Any], params: Params) -> Any:
        return finished(self.finish, spec.returned_type(*blended) if spec.returned_type else blended[0], params)

    def apply(self, spec: "NodeSpec", values: Params, params: Params, region: Region | None) -> Any:
        assert region is not None
        return self.outputs_from(spec, self.blended(spec, values, params, region), params)

    def blended(self, spec: "NodeSpec", values: Params, params: Params, region: Region) -> list[NDArray[Any]]:
        """All in one go, as for a direct call. The engine has a task for each patch."""
        (y, x), (height, width) = region.origin, region.shape
        results = list(self._each_patch(spec, values, params, region))
        window = (y, y + height), (x, x + width)
        return [
            each.blended(window, ((spans, fields[name]) for spans, fields in results), region.image_shape)
            for name, each in self.fields(spec).items()
        ]

    def _each_patch(
        self, spec: "NodeSpec", values: Params, params: Params, region: Region
    ) -> Iterator[tuple[Any, Any]]:
        touching = (
            [span for span in patch_spans(self.patches, length) if span[0] < kept.stop and span[1] > kept.start]
            for length, kept in zip(region.image_shape, map(region.kept, (0, 1)), strict=True)
        )
        y, x = region.origin
        for (top, bottom), (left, right) in product(*touching):
            window, alone = (
                np.s_[..., top - y : bottom - y, left - x : right - x],
                Region.whole((bottom - top, right - left)),
            )
            pixels = {port: value[window].copy() for port, value in spec.pixels_in(values).items()}
            result = spec.call(
                {**values, **pixels}, params, Region((top, left), alone.shape, region.image_shape, alone.keep)
            )
            yield ((top, bottom), (left, right)), self.by_field(spec, result, alone.shape)
