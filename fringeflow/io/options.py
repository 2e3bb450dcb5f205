"""How to read a file, where the file alone does not say."""

import re
from dataclasses import dataclass

from fringeflow.errors import InputError, suggest

CHANNELS = {"red": 0, "green": 1, "blue": 2, "alpha": 3, "r": 0, "g": 1, "b": 2}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}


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

    def spacing(self) -> tuple[float, str] | None:
        """The pixel size and its unit, which may be empty."""
        if self.pixel_size is None:
            return None
        text = re.sub("[\u00b5\u03bc]", "u", self.pixel_size.strip())
        match = re.fullmatch(r"(\d*\.?\d+(?:[eE][-+]?\d{1,2})?)\s*(m|cm|mm|um|nm|)", text)
        if not match or float(match[1]) <= 0:
            raise InputError(f"--pixel-size {self.pixel_size}: give a positive number and a unit, such as 0.05mm.")
        return float(match[1]), match[2]
