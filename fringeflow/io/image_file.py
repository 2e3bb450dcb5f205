"""A file as an array of intensities (..., y, x) that is read by window."""

import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError, shape_text
from fringeflow.graph.ports import precision_fault
from fringeflow.hashing import file_hash, hash_of, stamp
from fringeflow.io.axes import find_axes
from fringeflow.io.colour import automatic_channel, requested_channel
from fringeflow.io.opening import open_stored, reading
from fringeflow.io.options import ReadOptions
from fringeflow.io.ordering import order_notes
from fringeflow.io.stored import MAX_PIXELS, Stored

_MEANT_FOR = {
    "channel": "an image with several colours or bands",
    "variable": "a file that holds several arrays",
    "frame_axis": "an array of three or more dimensions",
    "decimal": "a text matrix",
    "frames": "a video, a stack, or files read as one --series",
    "crop": "input files",
    "mask": "input files",
}
_last_unpickled: dict[tuple[Any, ...], Stored] = {}
_reopening = threading.Lock()


class ImageFile:
    """Index it with an integer or a slice for every axis. It pickles without its pixels.

    `piece` is the rows and columns that its file decodes at once. `parts` are the other files that it reads, and
    `options_used` the reading options that had a meaning for it.
    """

    piece: tuple[int, int]
    shape: tuple[int, ...]
    ndim: int
    dtype: np.dtype[Any]
    parts: list[Path]
    _mask: "ImageFile | None"

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options = path.absolute(), options
        with reading(path):
            self._stamps = {self.path: stamp(self.path)}
            self._newest = _newest_change(self.path.rglob("*")) if self.path.is_dir() else 0
            stored = open_stored(self.path, options)
            try:
                self._adopt(stored)
            except BaseException:
                self.close()
                raise
            self._stamps |= {file: stamp(file) for file in self.parts}
        if options.mask:
            self._mask = self._open_mask()
            self.piece, self.parts = _largest_piece([self, self._mask]), self.parts + self._mask.parts

    @classmethod
    def of(cls, stored: Stored, options: ReadOptions) -> "ImageFile":
        """For an array that has no file."""
        image = cls.__new__(cls)
        image.path, image.options = Path("the array"), options
        image._stamps = {}
        image._adopt(stored)
        return image

    def _adopt(self, stored: Stored) -> None:
        self._stored: Stored | None = stored
        self._mask, self.labels = None, stored.labels or stored.conventions
        self.parts, self.options_used = stored.parts, {"crop", "mask", *stored.options}
        self._describe(stored)
        self._choose_channel(stored)
        self.options_used |= {"frame_axis"} if len(stored.shape) > 2 else set()
        self.precision_fault = None
        if stored.dtype.itemsize >= 4 and self.dtype.char in "dD":
            middle = [slice(max(n // 2 - 128, 0), n // 2 + 128) for n in self.shape[-2:]]
            self.precision_fault = precision_fault(self._window([slice(0, 1)] * (self.ndim - 2) + middle))

    def _describe(self, stored: Stored) -> None:
        if stored.dtype.kind not in "biufc":
            raise InputError(f"it holds {stored.dtype} values, not numbers.")
        if math.prod(stored.shape) > MAX_PIXELS:
            raise InputError(f"the header claims {shape_text(stored.shape)} pixels, over the limit of {MAX_PIXELS}.")
        self.notes = list(stored.notes)
        self._axes = axes = find_axes(stored, self.options)
        self._full = (stored.shape[axes.y], stored.shape[axes.x])
        self.rows, self.columns = (self._crop(axis, part) for axis, part in enumerate(self.options.crop_slices()))
        counts = [stored.shape[axis] for axis in axes.frames]
        self.numbers = self.options.chosen_frames(counts[0]) if counts else range(1)
        self.times = [stored.times[number] for number in self.numbers] if stored.times and counts else None
        self.options_used |= {"frames"} if counts else set()
        self.shape = (*[len(self.numbers)][: len(counts)], *counts[1:], len(self.rows), len(self.columns))
        self.ndim = len(self.shape)
        self.piece = (stored.piece[axes.y], stored.piece[axes.x]) if stored.piece else (1, 1)
        self.dtype = np.result_type(stored.dtype, np.float32)

    def _crop(self, axis: int, part: slice) -> range:
        kept = range(self._full[axis])[part]
        if not kept or any(abs(bound or 0) > self._full[axis] for bound in (part.start, part.stop)):
            raise InputError(f"--crop {self.options.crop} is empty or outside its {shape_text(self._full)} pixels.")
        return kept

    def _choose_channel(self, stored: Stored) -> None:
        self._channel: int | None = 0
        self._uses_alpha = False
        if self._axes.colour is None:
            return
        self.options_used.add("channel")
        count = stored.shape[self._axes.colour]
        starts = [{max(0, len(span) * n // 4 - 512) for n in (1, 2, 3)} for span in (self.rows, self.columns)]
        middle = len(self.numbers) // 2  # a film may start in the dark
        first = [slice(middle, middle + 1), *[slice(0, 1)] * self.ndim][: len(self._axes.frames)]
        samples = [
            self._window([*first, slice(top, top + 1024), slice(left, left + 1024)])[(0,) * len(first)]
            for top in starts[0]
            for left in starts[1]
        ]
        # Some cameras leave a fourth byte at zero; that is padding, not a wholly transparent image.
        self._uses_alpha = stored.has_alpha and any(sample[..., -1].any() for sample in samples)
        self._colours = count - (stored.has_alpha or (count == 4 and not np.ptp(samples[0][..., 3])))
        if self.options.channel and (self._colours > 1 or self.options.channel.isdecimal()):
            self._channel = requested_channel(self.options.channel, count)
        else:
            self._channel, note = automatic_channel([sample[..., : self._colours] for sample in samples])
            self.notes += [note] if note else []

    def _open_mask(self) -> "ImageFile":
        path = Path(str(self.options.mask))
        mask = ImageFile(path, ReadOptions())
        if mask.shape == self._full and self.options.crop:
            return ImageFile(path, ReadOptions(crop=self.options.crop))
        if mask.shape != self.shape[-2:]:
            raise InputError(
                f"the mask {path} has shape {shape_text(mask.shape)}, but {self.path} has {shape_text(self._full)}."
            )
        return mask

    def _window(self, index: Sequence[slice]) -> NDArray[Any]:
        """(frames..., y, x, channel)"""
        if self._axes.frames:
            numbers = self.numbers[index[0]]
            parts = [numbers] if numbers.step == 1 else [range(number, number + 1) for number in numbers]
            windows = [self._stored_window([slice(part.start, part.stop), *index[1:]]) for part in parts]
            return windows[0] if len(windows) == 1 else np.concatenate(windows)
        return self._stored_window(index)

    def _stored_window(self, index: Sequence[slice]) -> NDArray[Any]:
        stored, axes = self._stored or self._reopen(), self._axes
        rows, columns = self.rows[index[-2]], self.columns[index[-1]]
        order = [*axes.frames, axes.y, axes.x]
        by_axis = dict(
            zip(order, [*index[:-2], slice(rows.start, rows.stop), slice(columns.start, columns.stop)], strict=True)
        )
        wanted = tuple(by_axis.get(axis, slice(None)) for axis in range(len(stored.shape)))
        window = np.asarray(stored.read(wanted))
        if stored.files_read and _newest_change(stored.files_read(wanted)) > self._newest:
            raise InputError("it has changed since it was opened. Open it again.")
        window = np.moveaxis(window, order, range(len(order)))
        return window.reshape(*window.shape[: len(order)], -1).astype(self.dtype)

    def __getitem__(self, index: tuple[int | slice, ...]) -> NDArray[Any]:
        slices = [part if isinstance(part, slice) else slice(part, part + 1) for part in index]
        try:
            with reading(self.path):
                window = self._window(slices)
        finally:
            if not (self._stored and self._stored.is_in_memory):
                self._refuse_change()
        pixels = window[..., : self._colours].mean(axis=-1) if self._channel is None else window[..., self._channel]
        if self._uses_alpha:
            pixels[window[..., -1] == 0] = np.nan
        if self._mask:
            pixels[..., np.nan_to_num(self._mask[slices[-2], slices[-1]]) == 0] = np.nan
        return pixels[tuple(slice(None) if isinstance(part, slice) else 0 for part in index)]

    def close(self) -> None:
        """Let go of the file, which on Windows cannot be moved until then. Reading opens it again."""
        if self._stored and self._stored.close:
            self._stored.close()

    @property
    def is_unchanged(self) -> bool:
        try:
            self._refuse_change()
        except InputError:
            return False
        return not self._mask or self._mask.is_unchanged

    def content_hash(self) -> str:
        """Of all that decides its pixels, and not of its name."""
        with reading(self.path):
            files = [file_hash(file) for file in self._stamps]
        self._refuse_change()
        if self._newest and _newest_change(self.path.rglob("*")) > self._newest:
            raise InputError(f"{self.path} has changed since it was opened. Open it again.")
        options = asdict(replace(self.options, mask=None, pixel_size=None))
        return hash_of([files, self.path.suffix.lower(), options, self._mask and self._mask.content_hash()])

    def _refuse_change(self) -> None:
        for file, earlier in self._stamps.items():
            if not file.exists() or stamp(file) != earlier:
                raise InputError(f"{file} has changed since it was opened. Open it again.")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_stored": None}

    def _reopen(self) -> Stored:
        # Every task on a worker gets its own copy of this object; they share one decoded file.
        key = (*self._stamps.items(), replace(self.options, mask=None))
        with _reopening:
            if key not in _last_unpickled:
                if len(_last_unpickled) >= 8:
                    del _last_unpickled[next(iter(_last_unpickled))]
                _last_unpickled[key] = open_stored(self.path, self.options)
            return _last_unpickled[key]

    def released(self) -> "ImageFile":
        """Without what it has decoded, so that a long series of files takes no memory."""
        self.close()
        self._stored = None
        if self._mask:
            self._mask.released()
        return self


class FileStack:
    """Several files of one shape as the frames of a stack."""

    times = None

    def __init__(self, files: Sequence[ImageFile], numbers: range) -> None:
        first, self.numbers = files[0], numbers
        for file in files:
            if file.shape != first.shape or file.ndim != 2:
                raise InputError(
                    "the frames of a stack must be single images of one shape, but "
                    f"{first.path} is {shape_text(first.shape)} and {file.path} is {shape_text(file.shape)}."
                )
        self.files, self.rows, self.columns, self.labels = files, first.rows, first.columns, first.labels
        self.shape, self.ndim = (len(files), *first.shape), 3
        self.piece = _largest_piece(files)
        self.dtype = np.result_type(*(file.dtype for file in files))
        self.parts = [part for file in files for part in file.parts]
        self.options_used = {"frames"}.union(*(file.options_used for file in files))
        self.precision_fault = first.precision_fault
        self.notes = list(dict.fromkeys(note for file in files for note in file.notes))

    def __getitem__(self, index: tuple[int | slice, ...]) -> NDArray[Any]:
        if isinstance(index[0], slice):
            return np.stack([file[index[1:]] for file in self.files[index[0]]])
        return self.files[index[0]][index[1:]]

    def close(self) -> None:
        """Its files were released."""

    def content_hash(self) -> str:
        return hash_of([file.content_hash() for file in self.files])


def _newest_change(files: Iterable[Path]) -> int:
    return max((max(stamp(file)[1:]) for file in files if file.exists()), default=0)


def _largest_piece(files: Sequence[ImageFile]) -> tuple[int, int]:
    return max((file.piece for file in files), key=max)


def open_files(
    paths: Sequence[Path], options: ReadOptions, known: dict[Path, ImageFile] | None = None
) -> ImageFile | FileStack:
    """`known` keeps the frames of a stack, so that the next call need not decode them again."""
    if len(paths) == 1:
        return ImageFile(paths[0], options)
    numbers = options.chosen_frames(len(paths))
    opened, of_frame = {} if known is None else known, replace(options, frames=None)
    for path in (paths[number] for number in numbers):
        if path not in opened or not opened[path].is_unchanged:
            opened[path] = ImageFile(path, of_frame).released()
    stack = FileStack([opened[paths[number]] for number in numbers], numbers)
    stack.notes += order_notes(paths) if known is None else []
    return stack


def frame_coordinates(source: ImageFile | FileStack, options: ReadOptions) -> dict[str, tuple[list[Any], str]]:
    """Values and units, where they say more than the order of the frames does."""
    found: dict[str, tuple[list[Any], str]] = {"time": (source.times, "s")} if source.times else {}
    return ({"frame": (list(source.numbers), "")} if source.ndim > 2 and (found or options.frames) else {}) | found


def refuse_idle_options(
    options: ReadOptions, sources: Iterable[ImageFile | FileStack], excused: Iterable[str] = ()
) -> None:
    """An option that no input obeyed was probably meant for other data."""
    sources = list(sources)
    for name in sorted(_MEANT_FOR.keys() - set(excused).union(*(source.options_used for source in sources))):
        if (value := getattr(options, name)) is not None:
            which = (sources[0].files[0] if isinstance(sources[0], FileStack) else sources[0]).path if sources else None
            raise InputError(
                f"--{name.replace('_', '-')} {value} does not apply"
                f"{f' to {which}' if which else ', as no file is read'}: "
                f"it is for {_MEANT_FOR[name]}. Leave it out."
            )
