"""A layer's values along a drawn line."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fringeflow_napari.pictures import Picture


def along(picture: Picture, line: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Distances a pixel apart, and the nearest values, since wrapped ones cannot be interpolated."""
    ends = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])
    distances = np.arange(int(ends[-1]) + 1)
    points = np.stack([np.interp(distances, ends, axis) for axis in line.T], axis=1)
    indices = np.rint((points - picture.corner) / picture.step).astype(int)
    inside = ((indices >= 0) & (indices < picture.pixels.shape)).all(axis=1)
    values = np.full(len(distances), np.nan)
    values[inside] = picture.pixels[tuple(indices[inside].T)]
    return distances, values


class Profile(FigureCanvasQTAgg):
    def __init__(self) -> None:
        super().__init__(Figure(figsize=(6, 1.8), layout="constrained"))
        self.axes = self.figure.subplots()
        self.setMinimumHeight(170)
        self.mpl_connect("motion_notify_event", self._read_out)

    def plot(self, picture: Picture | None, line: NDArray[Any], doubtful: Picture | None) -> None:
        self.axes.clear()
        if picture:
            distances, values = along(picture, line)
            self.axes.plot(distances, values, linewidth=1)
            if doubtful and (veiled := along(doubtful, line)[1] > 0).any():
                shade = {"color": "0.85", "transform": self.axes.get_xaxis_transform(), "label": "doubtful"}
                self.axes.fill_between(distances, 0, 1, where=veiled, **shade)
                self.axes.legend()
            self.axes.set(xlabel="pixels along the line", ylabel=picture.label)
        self.draw_idle()

    def _read_out(self, event: Any) -> None:
        if event.xdata is not None and self.axes.lines:
            values = self.axes.lines[0].get_ydata()
            at = int(np.clip(round(event.xdata), 0, len(values) - 1))
            self.setToolTip(f"{values[at]:.5g} at {at} px")
