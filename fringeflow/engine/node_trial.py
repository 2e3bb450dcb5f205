"""Trying a node on a small frame, whole and in tiles, to see whether it does what it declares."""

import copy
from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from fringeflow.engine.boxes import Box, Tiling
from fringeflow.graph.kinds.patches import Patches
from fringeflow.graph.kinds.series import over_frames
from fringeflow.graph.ports import PortType, as_port_value
from fringeflow.graph.region import Region
from fringeflow.graph.spec import NodeSpec

_TOLERANCE = 1e-4  # of the output's range
_SEARCHED_HALO = 64
_SPECTRUM_LENGTH = 46


class TilesShow(AssertionError):
    pass


class NodeTrial:
    """Unless it `is_strict`, a node may change its input, which the engine copies for it."""

    def __init__(
        self, spec: NodeSpec, params: dict[str, Any], given: Mapping[str, Any], absent: Collection[str] = (),
        is_strict: bool = True,
    ) -> None:  # fmt: skip
        self.spec, self.params, self.halo, self.is_strict = spec, params, spec.halo(params), is_strict
        self.is_timed = bool(spec.carried or spec.when(params))
        side = 2 * (self.halo + (_SEARCHED_HALO if spec.kind == "local" else 0)) + 61
        shapes = [np.shape(value)[-2:] for port, value in given.items() if spec.ports[port].has_pixels]
        self.shape = spec.shape(params) or (shapes[0] if shapes else (side, side + 6))
        self.image = Box(0, self.shape[0], 0, self.shape[1])
        self.values = {
            port: given.get(port) if port in (*given, *absent) else self._series(port, kind, number)
            for number, (port, kind) in enumerate(spec.connectable.items())
        }

    def _series(self, port: str, kind: PortType, number: int) -> Any:
        """Test data: several frames of it, for a node that looks across them."""
        if not self.is_timed:
            return self._sample(port, kind, number)
        when = self.spec.when(self.params)
        frames = [
            self._sample(port, kind, number + 9 * n) for n in range(4 + (abs(when.first) + when.last if when else 0))
        ]
        return None if frames[0] is None else np.array(frames)

    def fail(self, message: str, kind: type[AssertionError] = AssertionError) -> AssertionError:
        return kind(f"node '{self.spec.name}' {message}")

    def check(self) -> None:
        whole = self._result([self.image])
        if _difference(whole, self._result([self.image]), whole) > 0:
            raise self.fail(
                "is not deterministic: two calls gave different results. Keep no state between calls, and key random "
                "numbers on a seed parameter and on `region.coordinates()`."
            )
        if self.is_timed:
            self._check_frames()
        if self.spec.kind == "reduction":
            tiles = Tiling.regular(self.shape, (self.shape[0] // 3 + 4, self.shape[1] // 2 + 9))
            if _difference(whole, self._result([tiles.box(index) for index in tiles]), whole) > _TOLERANCE:
                raise self.fail(
                    "gives another result when tiles are merged. Return sums and counts rather than per-tile "
                    "statistics such as means, and divide in `finish`. With a halo, count only `region.keep`.",
                    TilesShow,
                )
        elif isinstance(self.spec.form, Patches):
            self._check_finish(self.spec.form)
        elif self.spec.kind in ("local", "block", "source") and not (self.spec.carried and self.halo):
            self._check_tiles(whole)

    def _check_frames(self) -> None:
        """Frames reach a node in any order and on any worker, so it may remember nothing of those that it has seen."""
        calls: list[tuple[tuple[Any, ...], dict[str, Any], Any]] = []

        def recording(*ports: Any, **others: Any) -> Any:
            calls.append((copy.deepcopy(ports), others, self.spec.function(*ports, **others)))
            return calls[-1][2]

        region = Region.whole(self.shape)
        over_frames(replace(self.spec, function=recording), self._arguments(self.image), self.params, region)
        for ports, others, result in reversed(calls):
            expected = self.spec.by_output(result)
            if _difference(expected, self.spec.by_output(self.spec.function(*ports, **others)), expected) > 0:
                raise self.fail(
                    "depends on the frames that it saw before, and so on how they are grouped. Declare what it needs "
                    "with @node(frames=...) or @node(running=...), and keep no state of your own."
                )

    def _check_finish(self, form: Patches) -> None:
        """Patches are the same at any tile size, but their blended fields reach `finish` by tile."""
        fields = form.blended(self.spec, self._arguments(self.image), self.params, Region.whole(self.shape))
        tile = (..., slice(1, 9), slice(2, 9))
        found, whole = (
            self.spec.by_output(form.outputs_from(self.spec, [each[part].copy() for each in fields], self.params))
            for part in (tile, ...)
        )
        if _difference({name: array[tile] for name, array in whole.items()}, found, whole) > _TOLERANCE:
            raise self.fail("has a `finish` that looks beyond each pixel. Move that work to a node of its own.")

    def _check_tiles(self, whole: dict[str, Any]) -> None:
        height, width = self.shape
        y, x = height // 2, width // 2
        tiles = [Box(y - 8, y + 9, x - 11, x + 12), Box(0, 7, 0, 13), Box(height - 5, height, width - 3, width)]
        tiles = [tile.overlap(self.image) for tile in [*tiles, Box(y, y + 1, x + 1, x + 2)]]

        def holds(halo: int) -> bool:
            expected = [
                {name: array[(..., *tile.within(self.image))] for name, array in whole.items()} for tile in tiles
            ]
            return all(
                _difference(e, self._result([t], halo), whole) <= _TOLERANCE
                for e, t in zip(expected, tiles, strict=True)
            )

        if holds(self.halo):
            return
        wider = range(self.halo + 1, self.halo + _SEARCHED_HALO + 1)
        if self.spec.kind == "local" and holds(wider[-1]):
            needed = wider[bisect_left(wider, True, key=holds)]
            raise self.fail(
                f"has too small a halo: it declares {self.halo}, but needs at least {needed} with "
                "these parameters. Increase it with @node(halo=...), as a function of the parameters.",
                TilesShow,
            )
        raise self.fail(
            "depends on the tile that it is given, even with a much wider halo. If it uses per-tile statistics (a "
            "mean, range or threshold), compute those in a reduction node and take them through a Scalar port. If it "
            "uses pixel positions, take `region: Region`. If it needs the whole image, declare @node(whole=True).",
            TilesShow,
        )

    def _result(self, tiles: list[Box], halo: int | None = None) -> dict[str, Any]:
        results = [self._apply(tile, self.halo if halo is None else halo) for tile in tiles]
        if self.spec.kind != "reduction":
            return results[0]
        return self.spec.by_output(self.spec.finish(reduce(self.spec.merge, results), self.params))

    def _arguments(self, window: Box) -> dict[str, Any]:
        return {
            port: as_port_value(
                np.asarray(value)[(..., *window.within(self.image))] if kind.has_pixels else value, kind
            )
            for (port, value), kind in zip(self.values.items(), self.spec.connectable.values(), strict=True)
            if value is not None
        }

    def _apply(self, tile: Box, halo: int) -> Any:
        spec, window = self.spec, tile.grown(halo, self.shape)
        given = self._arguments(window)
        region = Region((window.top, window.left), window.shape, self.shape, tile.within(window))
        try:
            result = (
                over_frames(spec, given, self.params, region)
                if self.is_timed
                else spec.apply(given, self.params, region)
            )
        except ValueError as error:
            if "returned shape" not in str(error):
                raise
            raise self.fail(f"returns the wrong shape: {error}. Return an array of the block's shape.") from None
        for port, original in self._arguments(window).items():
            if self.is_strict and not np.array_equal(given[port], original, equal_nan=True):
                raise self.fail(f"changes its input '{port}'. Work on a copy, or write `x = x + 1` for `x += 1`.")
        if spec.kind == "reduction":
            return result
        outputs = spec.by_output(result)
        for name, kind in spec.outputs.items():
            if kind.has_pixels:
                when = spec.when(self.params)
                leading = (kind.name == "stack") + (self.is_timed and not (when and when.collapses))
                if (shape := np.shape(outputs[name]))[leading:] != window.shape:
                    raise self.fail(
                        f"returns the wrong shape: {shape} for an input of shape {window.shape}. Return an array "
                        "of one frame's shape, halo included; the engine trims it."
                    )
                outputs[name] = np.asarray(outputs[name])[(..., *region.keep)]
        return outputs

    def _sample(self, port: str, kind: PortType, number: int) -> Any:
        """Noisy fringes whose brightness and extremes differ from place to place, as per-tile statistics will."""
        from scipy.ndimage import gaussian_filter

        random = np.random.default_rng(number)
        y, x = np.indices(self.shape)
        phase = 0.3 * x + 0.2 * y + 6 * np.sin(x / 31 + number) * np.cos(y / 43)
        smooth = gaussian_filter(random.normal(size=self.shape), 3)
        image = (1 + x / x.size**0.5) * 40 * (1.2 + np.cos(phase)) * random.uniform(0.3, 1, self.shape) + 10 * y / len(
            y
        )
        image[0, -1], image[-1, 0] = 1.2 * image.max(), 0.1
        samples = {
            "orientation": (phase / 9 + 3 * smooth) % np.pi,
            "frequency": np.clip(0.08 + smooth / 2, 0.02, 0.25),
            "phase": phase + smooth,
            "wrapped phase": np.angle(np.exp(1j * (phase + random.normal(0, 0.5, self.shape)))),
            "complex": image * np.exp(1j * (phase + random.normal(0, 0.5, self.shape))),
            "mask": smooth > 0,
            "labels": y // 20 * 100 + x // 30,
            "stack": np.array([image * (1 + 0.5 * np.cos(phase + step * np.pi / 2)) for step in range(4)]),
            "scalar": 20.0 * number + 1,
            "spectrum": np.full(_SPECTRUM_LENGTH, 100.0),
        }
        if kind.name == "table" and port not in self.spec.optional_ports:
            raise self.fail(
                f"has a table port, for which there is no test data. Call check_node(f, {{'{port}': ...}})."
            )
        return None if kind.name == "table" else samples.get(kind.name, image)


def _as_floats(values: Any) -> Any:
    return np.array([np.real(values), np.imag(values)], float) if np.iscomplexobj(values) else np.asarray(values, float)


def _difference(expected: Mapping[str, Any], found: Mapping[str, Any], whole: Mapping[str, Any]) -> float:
    """The largest, as a share of the whole output's range (or of its size, if it is flat)."""
    worst = 0.0
    for name in expected:
        first, second, everything = (_as_floats(each[name]) for each in (expected, found, whole))
        finite = np.isfinite(first)
        if first.shape != second.shape or not np.array_equal(first[~finite], second[~finite], equal_nan=True):
            return np.inf
        if finite.any():
            values = everything[np.isfinite(everything)]
            error = np.nan_to_num(np.abs(first[finite] - second[finite]), nan=np.inf).max()
            worst = max(worst, error / (np.ptp(values) or np.abs(values).max() or 1))
    return worst
