"""What every reader returns, and the checks that they share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError, shape_text, suggest
from fringeflow.io.labels import Labels
from fringeflow.machine import available_memory

MAX_PIXELS = 2**36
MAX_DECODED_BYTES = 2**32
Index = tuple[slice, ...]


@dataclass
class Stored:
    """An array as the file holds it. `axes` has a letter an axis (Y, X, S or C for colour), if the format says.

    `piece` is the shape of the strips or chunks, if a window of one costs as much to read as all of it.
    `parts` are the other files that hold its data, and `options` names the reading options that its format obeyed.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], NDArray[Any]]
    axes: str | None = None
    frames_last: bool = False
    has_alpha: bool = False
    notes: list[str] = field(default_factory=list)
    piece: tuple[int, ...] | None = None
    parts: list[Path] = field(default_factory=list)
    options: tuple[str, ...] = ()
    times: list[float] | None = None  # of the frames, in seconds
    labels: Labels | None = None  # if fringeflow wrote it
    conventions: Labels = Labels()  # what any other program says, by units and coordinates
    is_in_memory: bool = False
    close: Callable[[], None] | None = None  # if it holds its file open
    files_read: Callable[[Index], list[Path]] | None = None  # if it is a folder

    @classmethod
    def in_memory(cls, array: NDArray[Any], **details: Any) -> "Stored":
        return cls(array.shape, array.dtype, array.__getitem__, is_in_memory=True, **details)

    @classmethod
    def picture(cls, array: NDArray[Any], notes: list[str] | None = None) -> "Stored":
        has_alpha = array.ndim == 3 and array.shape[2] in (2, 4)
        return cls.in_memory(array, axes="YXS"[: array.ndim], has_alpha=has_alpha, notes=notes or [])


def require_room(shape: tuple[int, ...], itemsize: int) -> None:
    """Refuse, from the header alone, what would have to be decoded in one piece and cannot be held."""
    if math.prod(shape) * itemsize > min(MAX_DECODED_BYTES, available_memory() // 2):
        raise InputError(
            f"the header claims {shape_text(shape)} pixels in one piece, more than can be held in memory. "
            "If that is right, save the image as tiled TIFF, Zarr, HDF5 or .npy, which are read by window."
        )


def require_length(path: Path, needed: int) -> None:
    if (size := path.stat().st_size) < needed:
        raise InputError(f"the file is truncated: its header claims pixels up to byte {needed}, but it has {size}.")


def rotation_note(orientation: Any) -> list[str]:
    if orientation in (None, 0, 1):
        return []
    return ["its EXIF rotation is not applied: rows and columns are those that the sensor recorded."]


def choose_variable(shapes: Mapping[str, tuple[int, ...]], wanted: str | None) -> str:
    """The array that the user named, or else the only image."""
    if wanted is not None:
        if wanted.strip("/") not in shapes:
            raise InputError(f"it has no numeric variable '{wanted}'. {suggest(wanted, shapes)}")
        return wanted.strip("/")
    images = [name for name, shape in shapes.items() if sum(length > 1 for length in shape) >= 2]
    if len(images) == 1:
        return images[0]
    listed = ", ".join(f"'{name}' ({shape_text(shapes[name]) or 'a number'})" for name in list(images or shapes)[:30])
    if images:
        raise InputError(f"it holds {len(images)} images: {listed}. Choose one with --variable.")
    raise InputError(f"it holds no image, which needs 2 dimensions{f', only {listed}' if listed else ''}.")


def mapped_reader(
    path: Path, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...], order: Literal["C", "F"] = "C"
) -> Callable[[Index], NDArray[Any]]:
    """Reads windows of uncompressed data, a band at a time: mapped pages count as memory until they are unmapped."""
    require_length(path, offset + math.prod(shape) * dtype.itemsize)
    if order == "F":
        transposed = mapped_reader(path, offset, dtype, shape[::-1])
        return lambda index: transposed(index[::-1]).T

    def read(index: Index) -> NDArray[Any]:
        spans = [range(*part.indices(length)) for part, length in zip(index, shape, strict=True)]
        window = np.empty([len(span) for span in spans], dtype)
        axis = next((axis for axis, span in enumerate(spans) if len(span) > 1), 0)
        band = max(1, 2**24 // (math.prod(shape[axis + 1 :]) * dtype.itemsize))
        outer = np.ravel_multi_index([span.start for span in spans[:axis]], shape[:axis]) if axis and window.size else 0
        for start in range(0, len(spans[axis]) if window.size else 0, band):
            rows = spans[axis][start : start + band]
            first = offset + (int(outer) * shape[axis] + rows.start) * math.prod(shape[axis + 1 :]) * dtype.itemsize
            mapped = np.memmap(path, dtype, "r", first, (len(rows), *shape[axis + 1 :]))
            window[(0,) * axis][start : start + band] = mapped[(slice(None), *index[axis + 1 :])]
        return window

    return read
