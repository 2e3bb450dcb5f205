"""Reading the input for the screen: all of it coarsely, and the part in view finely."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from fringeflow_napari.pictures import Picture, one_frame, snapped
from fringeflow_napari.recipe import Box, Source, open_whole, overlap
from fringeflow_napari.worker import Compute

_MOST_PIXELS = 2048  # along a side: about a screen


@dataclass
class Opened:
    shape: tuple[int, ...]


class InputView:
    """Its methods run on one worker thread."""

    def __init__(self, name: str, source: Source, read: Mapping[str, Any]) -> None:
        self.name, self.source, self.read = name, source, read
        self._overview: tuple[tuple[int, ...], Picture] | None = None

    @cached_property
    def _image(self) -> xr.DataArray:
        return open_whole(self.source, self.read)

    def pictures(self, frame: tuple[int, ...], view: Box, compute: Compute) -> Iterator[Any]:
        yield Opened(self._image.shape)
        whole = (0, self._image.shape[-2], 0, self._image.shape[-1])
        box = overlap(snapped(view, _MOST_PIXELS // 8), whole)
        if box and _step(box) < _step(whole):
            yield self._picture(f"{self.name}, detail", frame, box, compute)
        if not self._overview or self._overview[0] != frame:
            self._overview = frame, self._picture(self.name, frame, whole, compute)
        yield self._overview[1]

    def _picture(self, name: str, frame: tuple[int, ...], box: Box, compute: Compute) -> Picture:
        (top, bottom, left, right), step = box, _step(box)
        part = one_frame(self._image, frame)[top:bottom:step, left:right:step]
        # A view would keep its whole chunk in memory.
        return Picture(name, compute(part.map_blocks(lambda block: block.copy()))[0], (top, left), step)


def _step(box: Box) -> int:
    return -(-max(box[1] - box[0], box[3] - box[2]) // _MOST_PIXELS)
