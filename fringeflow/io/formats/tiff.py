"""TIFF and BigTIFF, in tiles or strips, read and written by window."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from numpy.typing import NDArray

from fringeflow.errors import InputError, shape_text
from fringeflow.io.formats.tiff_values import as_intensities, no_data_value
from fringeflow.io.labels import Labels
from fringeflow.io.options import ReadOptions
from fringeflow.io.outgoing import Filling, bands, fill_raw
from fringeflow.io.stored import (
    Index,
    Stored,
    choose_variable,
    mapped_reader,
    require_length,
    require_room,
    rotation_note,
)

_TILE = 256
_TILED_ABOVE = 4096**2


def read(path: Path, options: ReadOptions) -> Stored:
    with _errors_raised(), tifffile.TiffFile(path) as file:
        len(file.pages)  # walks the chain of pages, where a truncation shows
        parts, variable = _ome_parts(file, path), options.variable if (options.variable or "").isdecimal() else None
        pages, shape, axes, offset = _choose_pages(file, variable)
        if None in pages:
            raise ValueError("some of its pages are missing")
        first = pages[0].keyframe
        if first.dtype is None:
            raise InputError(f"its {first.bitspersample}-bit sample format is not supported.")
        piece = None
        if offset is not None and not parts:
            _require_segments(path, first, first)
            reader = mapped_reader(path, offset, np.dtype(file.byteorder + first.dtype.char), shape)
        else:
            reader = _page_reader(pages, shape)
            sides = dict(zip("YX", _segment_shape(first), strict=True), S=first.samplesperpixel)
            piece = tuple(sides.get(axis, 1) for axis in axes)
        if "Y" not in axes or "X" not in axes:
            raise InputError(f"it has shape {shape_text(shape)}, but an image needs 2 dimensions.")
        stored = Stored(shape, first.dtype, reader, axes, notes=rotation_note(first.tags.valueof("Orientation")))
        stored.piece, stored.parts, stored.options = piece, parts, ("variable",) if variable else ()
        if labels := Labels.from_metadata((file.shaped_metadata or [None])[0]):
            stored.labels, stored.axes = labels, axes if "S" in axes else None
        stored.has_alpha = bool(first.extrasamples) and first.extrasamples[-1] != 0 and first.samplesperpixel in (2, 4)
        if no_data_value(first) is None and not all(all(page.databytecounts) for page in pages):
            stored.notes.append("some of its tiles were left out of the file, and are read as 0.")
        return as_intensities(stored, first, file.imagej_metadata if file.is_imagej else None, bool(options.channel))


def _ome_parts(file: Any, path: Path) -> list[Path]:
    """The other files of an OME-TIFF. This one may have been renamed, and is then known by its UUID."""
    if not file.is_ome:
        return []
    root = ElementTree.fromstring(file.ome_metadata)
    names = {each.get("FileName", "") for each in root.findall(".//{*}UUID") if each.text != root.get("UUID")}
    names |= {each.get("MetadataFile", "") for each in root.findall("{*}BinaryOnly")}
    parts = [path.parent / name for name in sorted(names - {"", path.name})]
    for part in parts:
        if not part.is_file():
            raise InputError(f"part of it is in {part}, which is missing. Copy it with this file.")
    return parts


@contextmanager
def _errors_raised() -> Iterator[None]:
    """tifffile logs a broken chain of pages and carries on with fewer frames."""
    thread, errors = threading.get_ident(), []

    def intercept(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(intercept)
    try:
        yield
    finally:
        logger.removeFilter(intercept)
    for message in errors:
        if "TiffTag" not in message:  # a camera's malformed private tag does no harm
            raise ValueError(message.rpartition("> ")[2])


def _choose_pages(file: Any, variable: str | None) -> tuple[list[Any], tuple[int, ...], str, int | None]:
    """Pages, shape and axes; and where the pixels start, if they are stored plainly in one run.

    Series of one shape are frames of one stack, and so are like pages however they are compressed. Thumbnails are
    passed over.
    """
    every = [series for series in file.series if not series.keyframe.is_reduced] or file.series
    if not every:
        raise ValueError("it has no pages")
    groups: dict[tuple[Any, ...], list[Any]] = {}
    for series in every:
        is_loose = series.kind == "generic" or (series.kind == "shaped" and len(series.shape) <= 3 and not variable)
        key = series.keyframe.shape if is_loose else series.shape
        groups.setdefault((key, series.dtype, series.keyframe.photometric), []).append(series)
    by_name = {str(number): group for number, group in enumerate(groups.values())}
    is_plain = len(by_name) == 1 and not variable
    group = by_name["0" if is_plain else choose_variable({name: g[0].shape for name, g in by_name.items()}, variable)]
    first = group[0]
    if len(group) == 1:
        return (
            list(first) if first.dataoffset is None or first.is_multifile else [first.keyframe],
            first.shape,
            first.axes,
            first.dataoffset,
        )
    pages = [page for series in group for page in series]
    if first.kind != "generic" and len({series.shape for series in group}) == 1:
        return pages, (len(group), *first.shape), "I" + first.axes, None
    return (
        sorted(pages, key=lambda page: page.treeindex),
        (len(pages), *first.keyframe.shape),
        "I" + first.keyframe.axes,
        None,
    )


def _require_segments(path: Path, page: Any, layout: Any) -> None:
    offsets, counts = page.dataoffsets, page.databytecounts
    is_short = layout.compression == 1 and all(counts) and sum(counts) * 8 < layout.size * layout.bitspersample
    if min(len(offsets), len(counts)) < math.prod(layout.chunked) or is_short:
        raise InputError(f"the header claims {shape_text(layout.shape)} pixels, more than the file holds data for.")
    require_length(path, max(offset + count for offset, count in zip(offsets, counts, strict=False)))


def _page_reader(pages: list[Any], shape: tuple[int, ...]) -> Callable[[Index], NDArray[Any]]:
    if math.prod(shape) != len(pages) * pages[0].keyframe.size:
        raise ValueError("some of its pages are missing")
    readers = [_segment_reader(Path(page.parent.filehandle.path), page) for page in pages]
    page_shape = pages[0].keyframe.shape
    # Axes of length one aside, the series is (page axes..., the shape of a page).
    outer = next(n for n in range(len(shape) + 1) if math.prod(shape[:n]) == len(pages))
    numbers = np.arange(len(pages)).reshape(shape[:outer])

    def read(index: Index) -> NDArray[Any]:
        inner = iter(part for part, length in zip(index[outer:], shape[outer:], strict=True) if length > 1)
        window = tuple(next(inner) if length > 1 else slice(0, 1) for length in page_shape)
        parts = [readers[number](window) for number in np.ravel(numbers[index[:outer]])]
        sizes = [len(range(*part.indices(length))) for part, length in zip(index, shape, strict=True)]
        return (parts[0] if len(parts) == 1 else np.stack(parts)).reshape(sizes)

    return read


def _segment_shape(page: Any) -> tuple[int, int]:
    return (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)


def _segment_reader(path: Path, page: Any) -> Callable[[Index], NDArray[Any]]:
    """Decodes only the tiles or strips that a window touches."""
    layout = page.keyframe
    _require_segments(path, page, layout)
    planes, depth, height, width, samples = layout.shaped
    if depth > 1:
        raise InputError("it is a volume TIFF. Save the frames as pages.")
    tall, wide = _segment_shape(layout)
    require_room((min(tall, height), wide), samples * layout.dtype.itemsize)
    left_out = np.nan if layout.dtype.kind == "f" and no_data_value(layout) is not None else layout.nodata
    down, across = -(-height // tall), -(-width // wide)
    offsets, counts, decode, tables = page.dataoffsets, page.databytecounts, layout.decode, page.jpegtables

    def read(index: Index) -> NDArray[Any]:
        by_axis = dict(zip(layout.axes, index, strict=True))
        (top, bottom, _), (left, right, _) = by_axis["Y"].indices(height), by_axis["X"].indices(width)
        window = np.full((planes, bottom - top, right - left, samples), left_out, layout.dtype)
        touched = product(range(planes), range(top // tall, -(-bottom // tall)), range(left // wide, -(-right // wide)))
        with path.open("rb") as file:
            for plane, row, column in touched:
                number = (plane * down + row) * across + column
                if not counts[number]:
                    continue
                file.seek(offsets[number])
                segment = decode(file.read(counts[number]), number, jpegtables=tables)[0][0]
                y, x = row * tall, column * wide
                part = segment[max(top - y, 0) : bottom - y, max(left - x, 0) : right - x]
                y, x = max(y - top, 0), max(x - left, 0)
                window[plane, y : y + part.shape[0], x : x + part.shape[1]] = part
        colours = by_axis.get("S", 0)
        return window[colours, :, :, 0] if planes > 1 else window[0, :, :, colours]

    return read


def write(path: Path, image: Any, labels: Labels) -> Filling:
    """Float32. Large images are tiled BigTIFF; small ones are plain, which every viewer opens."""
    height, width = image.shape[-2:]
    dtype = np.dtype(np.complex64 if image.dtype.kind == "c" else np.float32)
    is_tiled = height * width > _TILED_ABOVE
    settings: dict[str, Any] = {"photometric": "minisblack", "metadata": labels.as_metadata()}
    if labels.spacing and labels.spacing.unit:
        down, across = labels.spacing.steps("cm")
        settings |= {"resolution": (1 / abs(across), 1 / abs(down)), "resolutionunit": "CENTIMETER"}
    settings |= {"tile": (_TILE, _TILE)} if is_tiled else {"rowsperstrip": height}
    bigtiff = is_tiled or math.prod(image.shape) * dtype.itemsize > 2**31
    tifffile.imwrite(path, shape=image.shape, dtype=dtype, bigtiff=bigtiff, **settings)  # with room for the pixels
    with tifffile.TiffFile(path) as file:
        starts = [page.dataoffsets[0] for page in file.pages]
    return bands(image.shape, _TILE), partial(fill_raw, path, starts, dtype, _TILE if is_tiled else None)
