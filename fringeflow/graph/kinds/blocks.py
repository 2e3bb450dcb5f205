"""Overlapping, blended blocks on a grid that is anchored to image coordinates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.graph.kinds.base import Kind, Params, Rule, derive
from fringeflow.graph.region import Region

if TYPE_CHECKING:
    from fringeflow.graph.spec import NodeSpec

Array = NDArray[Any]


@dataclass(frozen=True, kw_only=True)
class Blocks(Kind):
    name, keyword = "block", "block"
    block: Rule
    overlap: Rule = 0
    halo: Rule = 0  # the block's size stands in for it

    def margin(self, params: Params) -> Any:
        return derive(self.block, params) or 0

    def check_parameters(self, params: Params) -> None:
        super().check_parameters(params)
        if not 0 <= 2 * derive(self.overlap, params) <= derive(self.block, params):
            raise ValueError("its overlap should be at most half of its block")

    def apply(self, spec: "NodeSpec", values: Params, params: Params, region: Region | None) -> Any:
        def on_block(blocks: Mapping[str, Any], where: Region) -> list[Any]:
            return list(spec.by_output(spec.call({**values, **blocks}, params, where)).values())

        assert region is not None
        size, overlap = derive(self.block, params), derive(self.overlap, params)
        blended = blend_blocks(on_block, spec.pixels_in(values), region, size, overlap)
        ports = spec.outputs.values()
        if any(port.dtype == "int32" for port in ports):
            raise TypeError("labels cannot be cross-faded. Declare it with patches=...")
        results = [array > 0.5 if port.dtype == "bool" else array for array, port in zip(blended, ports, strict=True)]
        return spec.result_type(*results) if spec.result_type else results[0]


def blend_blocks(
    function: Callable[[Mapping[str, Array], Region], list[Array]],
    arrays: Mapping[str, Array],
    region: Region,
    size: int,
    overlap: int,
) -> list[Array]:
    """Apply `function` to each square block that touches the kept part, and cross-fade the results.

    Block k starts at k * (size - overlap) - overlap. The image is mirrored where a block passes its edge.
    """
    fade = _fade(size, overlap)
    weight = np.outer(fade, fade)
    totals: list[Array] = []
    for top, rows, into_rows, from_rows in _spans(region, 0, size, overlap):
        for left, columns, into_columns, from_columns in _spans(region, 1, size, overlap):
            blocks = {name: np.array(array[..., rows, :][..., columns], order="C") for name, array in arrays.items()}
            where = Region((top, left), (size, size), region.image_shape, (slice(0, size), slice(0, size)))
            results = function(blocks, where)
            totals = totals or [np.zeros(region.shape, np.float32) for _ in results]
            for total, result in zip(totals, results, strict=True):
                if np.shape(result) != (size, size):
                    raise ValueError(f"it returned shape {np.shape(result)} for a block of shape {(size, size)}")
                total[into_rows, into_columns] += (result * weight)[from_rows, from_columns]
    return totals


def _fade(size: int, overlap: int) -> Array:
    rise = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / max(overlap, 1)) ** 2
    return np.concatenate([rise, np.ones(size - 2 * overlap), rise[::-1]]).astype(np.float32)


def _spans(region: Region, axis: int, size: int, overlap: int) -> list[tuple[int, Any, slice, slice]]:
    """For each block along an axis: its start, what it reads, where its result goes, and which part of it."""
    step, kept, origin, length = size - overlap, region.kept(axis), region.origin[axis], region.image_shape[axis]
    spans = []
    for start in range(kept.start // step * step - overlap, kept.stop, step):
        reads: Any = slice(start - origin, start + size - origin)
        if start < 0 or start + size > length:
            cycle = np.arange(start, start + size) % (2 * length)
            reads = np.minimum(cycle, 2 * length - 1 - cycle) - origin
        first, last = max(start, kept.start), min(start + size, kept.stop)
        spans.append((start, reads, slice(first - origin, last - origin), slice(first - start, last - start)))
    return spans
