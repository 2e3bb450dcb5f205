"""What a worker hands to the screen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fringeflow_napari.recipe import Box

_FIXED_LIMITS = {
    "wrapped phase": (-np.pi, np.pi),
    "complex": (-np.pi, np.pi),
    "orientation": (0, np.pi),
    "mask": (0, 1),
}


@dataclass
class Picture:
    """Every `step`th pixel of a box of the whole frame, from `corner`."""

    name: str
    pixels: NDArray[Any]
    corner: tuple[int, int]
    step: int = 1
    type: str = "image"
    units: str = ""
    colours: str = "gray"

    def __post_init__(self) -> None:
        if np.iscomplexobj(self.pixels):
            self.pixels, self.type, self.units, self.colours = np.angle(self.pixels), "complex", "rad", "twilight"
        self.pixels = np.asarray(self.pixels, np.float32)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.units})" if self.units else self.name

    def limits(self, trusted: NDArray[np.bool_] | None = None) -> tuple[float, float]:
        """Percentiles, so that hot pixels do not darken the rest. Only trusted pixels count, if there are any."""
        if self.type in _FIXED_LIMITS or self.name.endswith("confidence"):
            return _FIXED_LIMITS.get(self.type, (0, 1))
        every = (slice(None, None, max(1, max(self.pixels.shape) // 256)),) * 2
        sample = self.pixels[every]
        sample = sample[trusted[every]] if trusted is not None and trusted[every].any() else sample
        if not (sample := sample[np.isfinite(sample)]).size:
            return 0, 1
        for spared in (0 if self.type == "phase" else 0.2, 0):
            low, high = map(float, np.percentile(sample, [spared, 100 - spared]))
            if low < high:
                return low, high
        return low, low + max(abs(low), 1)


def one_frame(values: xr.DataArray, frame: tuple[int, ...], pixel_axes: int = 2) -> Any:
    """The sliders stand for the leading axes, in order."""
    lengths = values.shape[: values.ndim - pixel_axes]
    return values.data[tuple(min(at, length - 1) for at, length in zip(frame + (0,) * 8, lengths, strict=False))]


def snapped(box: Box, grid: int) -> Box:
    """Grown to the grid, so that a small pan asks for nothing new."""
    return box[0] // grid * grid, -(-box[1] // grid) * grid, box[2] // grid * grid, -(-box[3] // grid) * grid
