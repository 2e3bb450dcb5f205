"""Which axes of a stored array are rows, columns, colours and frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fringeflow.errors import InputError, shape_text
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored

_NAMES = {
    "Y": ("y", "row", "rows", "height", "lat", "latitude"),
    "X": ("x", "col", "column", "columns", "width", "lon", "longitude"),
    "C": ("c", "band", "channel", "color", "colour", "rgb"),
}


@dataclass
class Axes:
    """Axes in none of these roles have length one."""

    frames: list[int]
    y: int
    x: int
    colour: int | None = None


def axis_letters(names: Sequence[object]) -> str | None:
    """For `Stored.axes`, if the names of the dimensions tell rows from columns."""
    letters = "".join(next((key for key in _NAMES if str(name).lower() in _NAMES[key]), "T") for name in names)
    return letters if letters.count("Y") == letters.count("X") == 1 else None


def image_axes(names: Sequence[object]) -> list[int]:
    """The places of y and x among the dimensions, if there are two."""
    letters = axis_letters(names)
    return [letters.index(letter) for letter in "YX"] if letters else list(range(len(names)))[-2:]


def find_axes(stored: Stored, options: ReadOptions) -> Axes:
    shape, letters = stored.shape, stored.axes
    long = [axis for axis, length in enumerate(shape) if length > 1]
    if stored.labels and options.frame_axis is None and len(shape) > 1 and not letters:
        y = 0 if stored.frames_last else len(shape) - 2
        return Axes([axis for axis in range(len(shape)) if axis not in (y, y + 1)], y, y + 1)
    if len(long) < 2 or 0 in shape:
        raise InputError(f"it has shape ({shape_text(shape)}), but an image needs 2 dimensions longer than 1.")
    frame_axis = options.frame_axis
    if frame_axis is not None and len(shape) > 2:
        if not -len(shape) <= frame_axis < len(shape):
            raise InputError(f"--frame-axis {frame_axis}: its shape, {shape_text(shape)}, has no such axis.")
        frame_axis %= len(shape)
        rest = [axis for axis in long if axis != frame_axis]
        if len(rest) == 2 or (len(rest) == 3 and shape[rest[2]] <= 4):
            return Axes([frame_axis], *rest)
    elif letters and not ("Q" in letters and len(long) == 3 and "S" not in letters):  # Q: the writer did not say
        colour = letters.find("C" if "S" not in letters and options.channel else "S")
        frames = [axis for axis in long if letters[axis] not in "YX" and axis != colour]
        return Axes(frames, letters.index("Y"), letters.index("X"), colour if colour in long else None)
    elif len(long) == 2:
        return Axes([], *long)
    elif len(long) == 3:
        return _three_axes(stored, long, options)
    raise InputError(
        f"it has shape {shape_text(shape)}, but an image has 2 dimensions and a stack has 3. "
        "For a stack with colours on the last axis, give --frame-axis."
    )


def _three_axes(stored: Stored, long: list[int], options: ReadOptions) -> Axes:
    first, middle, last = (stored.shape[axis] for axis in long)
    if last <= 4 and (options.channel or _is_grey_as_colour(stored, long[2])):
        return Axes([], *long)
    if stored.frames_last:
        is_doubtful = last == 3 or 2 * first < min(middle, last)
    else:
        is_doubtful = last <= 4 or 2 * last < min(first, middle)
    if is_doubtful and not stored.frames_last and (options.channel or "").isdecimal():
        return Axes([], *long)
    if is_doubtful:
        raise InputError(
            f"its shape, {shape_text(stored.shape)}, is ambiguous. Say which axis counts frames with "
            f"--frame-axis {long[0]} or --frame-axis {long[2]}, or choose a colour with --channel."
        )
    return Axes([long[2]], long[0], long[1]) if stored.frames_last else Axes([long[0]], long[1], long[2])


def _is_grey_as_colour(stored: Stored, axis: int) -> bool:
    if stored.shape[axis] < 3:
        return False
    middle = tuple(slice(max(length // 2 - 512, 0), length // 2 + 512) for length in stored.shape)
    red, green, blue, *alpha = np.moveaxis(stored.read(middle), axis, 0)
    is_opaque = not alpha or (alpha[0] == alpha[0].flat[0]).all()
    return is_opaque and np.array_equal(red, green, equal_nan=True) and np.array_equal(red, blue, equal_nan=True)
