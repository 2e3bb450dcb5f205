"""How to read a file, where the file alone does not say."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fringeflow.errors import InputError, suggest

if TYPE_CHECKING:
    from fringeflow.units import Spacing

CHANNELS = {"red": 0, "green": 1, "blue": 2, "alpha": 3, "r": 0, "g": 1, "b": 2}


@dataclass(frozen=True)
class ReadOptions:
    channel: str | None = None
    variable: str | None = None
    frame_axis: int | None = None
    crop: str | None = None
    mask: str | None = None
    pixel_size: str | None = None
    decimal: str | None = None
    frames: str | None = None

    def __post_init__(self) -> None:
        if (
            self.channel is not None
            and not self.channel.isdecimal()
            and self.channel.lower() not in (*CHANNELS, "mean")
        ):
            raise InputError(f"--channel {self.channel}: use red, green, blue, mean or a number from 0.")
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal {self.decimal}: {suggest(self.decimal, ['point', 'comma'])}")
        self.crop_slices()
        self.spacing()
        self._frame_slice()

    def _frame_slice(self) -> slice:
        match = re.fullmatch(
            r"(-?\d{1,12})?:(-?\d{1,12})?(?::([1-9]\d{0,11})?)?", (self.frames or ":").replace(" ", "")
        )
        if not match:
            raise InputError(f"--frames {self.frames}: write START:STOP or START:STOP:STEP, from 0, such as 10:200:2.")
        return slice(*(None if bound is None else int(bound) for bound in match.groups()))

    def chosen_frames(self, count: int) -> range:
        part = self._frame_slice()
        if not range(count)[part] or any(abs(bound or 0) > count for bound in (part.start, part.stop)):
            raise InputError(f"--frames {self.frames} is empty or outside its {count} frames.")
        return range(count)[part]

    def crop_slices(self) -> tuple[slice, slice]:
        match = re.fullmatch(r"(-?\d+)?:(-?\d+)?,(-?\d+)?:(-?\d+)?", (self.crop or ":,:").replace(" ", ""))
        if not match:
            raise InputError(f"--crop {self.crop}: write TOP:BOTTOM,LEFT:RIGHT in pixels, such as 128:896,0:1024.")
        top, bottom, left, right = (None if bound is None else int(bound) for bound in match.groups())
        return slice(top, bottom), slice(left, right)

    def spacing(self) -> "Spacing | None":
        if self.pixel_size is None:
            return None
        from fringeflow.units import METRES, Spacing, quantity  # it loads NumPy, which --help does without

        size, unit = quantity(self.pixel_size) or (0, "")
        if size <= 0 or unit not in ("", *METRES):
            raise InputError(f"--pixel-size {self.pixel_size}: give a positive number and a unit, such as 0.05mm.")
        return Spacing(size, unit)
