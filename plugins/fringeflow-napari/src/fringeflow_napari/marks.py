"""The layers that the user draws on."""

from typing import Any

import napari
import numpy as np
from napari.layers import Layer, Shapes
from numpy.typing import NDArray
from qtpy.QtCore import QObject, Signal

from fringeflow_napari.mask import Outline
from fringeflow_napari.recipe import PLACES, Box, Drawn

# name -> drawing mode, colour, help
TOOLS = {
    "crop": ("add_rectangle", "yellow", "Drag a rectangle. Only this is read."),
    "keep": ("add_polygon", "lime", "Outline the part. The rest has no data."),
    "leave out": ("add_polygon", "red", "Outline a hole, a clamp or a glint."),
    "fixed point": ("add", "cyan", "Click where the part stood still. The phase is 0 there."),
    "sign hint": ("add", "magenta", "Click where the phase is higher than at the fixed point."),
    "profile": ("add_line", "orange", "Drag a line to plot the top layer along it."),
}
_ELLIPSE_CORNERS = 256


class Marks(QObject):
    changed = Signal()

    def __init__(self, viewer: napari.Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        self._layers: dict[str, Layer] = {}
        viewer.layers.events.removed.connect(self._forget)

    def layer(self, name: str) -> Layer:
        if name not in self._layers:
            mode, colour, _ = TOOLS[name]
            size = 3 / self._viewer.scene.camera.zoom  # on screen
            if mode == "add":
                layer = self._viewer.add_points(ndim=2, name=name, border_width=0.15)
                layer.current_face_color, layer.current_border_color, layer.current_size = colour, "black", 5 * size
            else:
                layer = self._viewer.add_shapes(ndim=2, name=name, edge_color=colour, face_color=[0] * 4, opacity=1)
                layer.current_edge_width = size
            layer.events.data.connect(self._edited)
            self._layers[name] = layer
        return self._layers[name]

    def start(self, name: str) -> None:
        layer = self._viewer.layers.selection.active = self.layer(name)
        layer.mode = TOOLS[name][0]

    def draw_crop(self, box: Box) -> None:
        self.layer("crop").add_rectangles(np.reshape(box, (2, 2)).T - 0.5)

    def drawn(self) -> Drawn:
        """Of several crops or points, the last counts."""
        crop = None
        for outline in self._outlines("crop")[-1:]:
            (top, left), (bottom, right) = np.ceil([np.min(outline, 0), np.max(outline, 0)]).astype(int).tolist()
            crop = top, bottom, left, right
        points = {place: self._data(name) for place, name in PLACES.items()}
        places = {place: (round(data[-1][0]), round(data[-1][1])) for place, data in points.items() if len(data)}
        return Drawn(crop, self._outlines("keep"), self._outlines("leave out"), places)

    def line(self) -> NDArray[Any] | None:
        return np.asarray(lines[-1]) if len(lines := self._data("profile")) else None

    def _data(self, name: str) -> Any:
        return self._layers[name].data if name in self._layers else ()

    def _outlines(self, name: str) -> tuple[Outline, ...]:
        layer = self._layers.get(name)
        shapes = zip(layer.data, layer.shape_type, strict=True) if isinstance(layer, Shapes) else ()
        outlines = (_ellipse(corners) if kind == "ellipse" else corners for corners, kind in shapes)
        return tuple(tuple(map(tuple, outline.tolist())) for outline in outlines if len(outline) > 2)

    def _edited(self, event: Any) -> None:
        if str(event.action) in ("added", "changed", "removed"):  # not while a shape is half drawn
            self.changed.emit()

    def _forget(self, event: Any) -> None:
        for name in [name for name, layer in self._layers.items() if layer is event.value]:
            del self._layers[name]
            self.changed.emit()


def _ellipse(corners: NDArray[Any]) -> NDArray[Any]:
    """napari keeps an ellipse as the corners of its box."""
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_CORNERS, endpoint=False)[:, None]
    return (
        corners.mean(0) + (np.cos(angles) * (corners[1] - corners[0]) + np.sin(angles) * (corners[3] - corners[0])) / 2
    )
