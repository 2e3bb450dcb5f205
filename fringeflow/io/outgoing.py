"""What the writers share. Each takes an array that it reads as `image[*frame, rows, columns]`."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


class Band(NamedTuple):
    frame: tuple[int, ...]
    rows: slice

    def of(self, image: Any) -> Any:
        return image[(*self.frame, self.rows, slice(None))]


# A writer that sets its file up and returns these lets several workers fill it: bands, and what writes some of them.
Filling = tuple[Sequence[Any], Callable[[Any, Sequence[Any]], None]]


def bands(shape: tuple[int, ...], multiple: int = 1, frame: tuple[int, ...] | None = None) -> list[Band]:
    """Of a few megapixels each, in storage order."""
    rows = max(1, 2**22 // shape[-1] // multiple) * multiple
    frames = np.ndindex(shape[:-2]) if frame is None else [frame]
    return [Band(each, slice(top, top + rows)) for each in frames for top in range(0, shape[-2], rows)]


def row_bands(image: Any, multiple: int = 1, frame: tuple[int, ...] | None = None) -> Iterator[tuple[int, Any]]:
    """The top row and the pixels of each band."""
    return ((band.rows.start, band.of(image)) for band in bands(image.shape, multiple, frame))


def fill_raw(path: Path, starts: Sequence[int], dtype: Any, tile: int | None, image: Any, some: Sequence[Band]) -> None:
    """Put bands in their places in a file where each frame runs on from its start, by rows or by square tiles."""
    width = -(-image.shape[-1] // (tile or 1)) * (tile or 1)
    with path.open("rb+") as file:
        for band in some:
            pixels = np.asarray(band.of(image), dtype)
            if tile:
                pixels = np.pad(pixels, [(0, -length % tile) for length in pixels.shape])
                pixels = pixels.reshape(-1, tile, width // tile, tile).swapaxes(1, 2)
            number = int(np.ravel_multi_index(band.frame, image.shape[:-2])) if band.frame else 0
            file.seek(starts[number] + band.rows.start * width * pixels.itemsize)
            file.write(np.ascontiguousarray(pixels).data)  # not tofile, which does not say that the disk is full
        file.flush()
        os.fsync(file.fileno())


def frame_files(path: Path, shape: tuple[int, ...]) -> list[Path]:
    """Where a file holds one frame, a stack becomes numbered files."""
    return [path.with_stem(path.stem + "".join(f"-{at:04d}" for at in frame)) for frame in np.ndindex(shape[:-2])]
