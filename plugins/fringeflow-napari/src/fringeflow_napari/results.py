"""Computing the chosen results for the tiles in view."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fringeflow_napari.pictures import Picture, one_frame, snapped
from fringeflow_napari.recipe import Box, Recipe, overlap
from fringeflow_napari.worker import Compute

NODE = "node "  # before a node's name, since an output may have the same
WITHOUT_PIXELS = ("scalar", "spectrum", "table")
_TILE = 1024
_MOST_TILES = 25  # a 20-megapixel camera's frame
_MOST_ROWS = 5  # of a table, shown under the controls
_DOUBTFUL = 0.5  # the confidence below which a phase or a measurement is veiled, as in reports


@dataclass
class Results:
    pictures: list[Picture] = field(default_factory=list)
    doubtful: Picture | None = None
    numbers: dict[str, str] = field(default_factory=dict)
    shape: tuple[int, ...] = ()
    advice: str = ""


def choices(facts: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """The outputs, then the nodes from the outermost inwards."""
    nodes = sorted(facts["nodes"], key=lambda name: name.count("/"))
    return facts["outputs"] | {NODE + name: facts["nodes"][name] for name in nodes}


class ResultView:
    """One recipe's lazy results. Its methods run on one worker thread."""

    def __init__(self, recipe: Recipe, shown: Sequence[str], folder: Path, cache: Mapping[str, Any]) -> None:
        self.recipe, self.shown, self._folder, self._cache = recipe, shown, folder, cache
        self._last: tuple[Any, Results] | None = None

    @cached_property
    def _lazy(self) -> tuple[dict[str, xr.DataArray], dict[str, Any], tuple[int, int], tuple[int, ...]]:
        """The arrays, the facts about each, their corner in the whole frame, and their rows and columns."""
        recipe = self.recipe
        mask = repr([recipe.drawn.keep, recipe.drawn.leave_out, recipe.sources, recipe.read])
        pipeline, _, inputs, crop = recipe.prepare(
            self._folder / f"{hashlib.sha256(mask.encode()).hexdigest()[:16]}.tif"
        )
        facts = choices(pipeline.describe())
        exposed = {name: f"shown-node-{number}" for number, name in enumerate(self.shown) if name.startswith(NODE)}
        pipeline.output(**{output: name.removeprefix(NODE) for name, output in exposed.items()})
        is_small = all(max(image.shape[-2:]) <= _TILE for image in inputs.values())
        dataset = pipeline(**inputs, tile=None if is_small else _TILE, **self._cache)
        arrays = {name: dataset[exposed.get(name, name)] for name in facts if exposed.get(name, name) in dataset}
        shape = (dataset.sizes.get("y", 1), dataset.sizes.get("x", 1))
        return arrays, facts, (crop[0], crop[2]) if crop else (0, 0), shape

    def results(self, frame: tuple[int, ...], view: Box, compute: Compute) -> Iterator[Results]:
        _, _, (top, left), shape = self._lazy
        moved = (view[0] - top, view[1] - top, view[2] - left, view[3] - left)
        box = overlap(snapped(moved, _TILE), (0, shape[0], 0, shape[1]))
        if not self._last or self._last[0] != (frame, box):
            self._last = (frame, box), self._computed(frame, box, compute)
        yield self._last[1]

    def _computed(self, frame: tuple[int, ...], box: Box | None, compute: Compute) -> Results:
        arrays, facts, (top, left), shape = self._lazy
        found = Results(shape=shape)
        numbers = [name for name in self.shown if facts[name]["type"] in WITHOUT_PIXELS]
        maps = [name for name in self.shown if name not in numbers]
        if maps and box and (box[1] - box[0]) * (box[3] - box[2]) > _MOST_TILES * _TILE**2:
            box, found.advice = None, "Zoom in, or draw a crop, to see results."
        parts = {name: one_frame(arrays[name], frame, 0) for name in numbers}
        needs_veil = any(_is_measured(facts[name]) for name in maps) and "confidence" in arrays
        for name in [*maps, *["confidence"] * needs_veil] if box else ():
            parts[name] = one_frame(arrays[name], frame)[box[0] : box[1], box[2] : box[3]]
        values = dict(zip(parts, compute(*parts.values()), strict=True))
        found.numbers = {name: _text(values[name], facts[name]) for name in numbers}
        if box:
            corner = (top + box[0], left + box[2])
            found.pictures = [Picture(name, values[name], corner, **facts[name]) for name in maps]
            if needs_veil:
                veil = np.where(values["confidence"] < _DOUBTFUL, 1, np.nan)
                found.doubtful = Picture("doubtful", veil, corner, type="mask")
        return found


def _is_measured(result: Mapping[str, str]) -> bool:
    return result["type"] in ("phase", "wrapped phase") or (result["type"] == "image" and bool(result["units"]))


def _text(value: Any, facts: Mapping[str, Any]) -> str:
    value = np.asarray(value)
    value = np.asarray(value.item() if value.dtype == object else value)
    if "columns" not in facts:
        return f"{np.array2string(value, precision=5, threshold=200)} {facts['units']}".strip()
    rows = [
        ", ".join(f"{column} {number:.5g}" for column, number in zip(facts["columns"], row, strict=True))
        for row in value[:_MOST_ROWS]
    ]
    return "\n".join([f"{len(value)} row{'s' * (len(value) != 1)}", *rows, *["…"] * (len(value) > _MOST_ROWS)])
