"""Pictures as napari layers, in pixels of the whole frame."""

from collections.abc import Sequence
from typing import Any

import napari
import numpy as np
from napari.layers import Image
from napari.utils import Colormap
from vispy.gloo import get_current_canvas

from fringeflow_napari.pictures import Picture
from fringeflow_napari.recipe import Box
from fringeflow_napari.results import Results

_VEIL = Colormap([[0, 0, 0, 0], [0.7, 0.7, 0.7, 0.85]], name="veil")
_OVERLAY = Colormap([[0, 0, 0, 0], [1, 0.2, 0.1, 1]], name="overlay")  # centre lines are judged against the fringes


def _use_the_canvas_context(_: Any) -> None:
    """On removing a layer, napari sends drawing commands to whichever OpenGL context is current, and can crash."""
    if canvas := get_current_canvas():
        canvas.set_current()


class Layers:
    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        self.inputs: dict[str, Image] = {}
        self.results: dict[str, Image] = {}
        viewer.layers.events.removing.connect(_use_the_canvas_context)

    def view(self) -> Box:
        camera = self._viewer.scene.camera
        (row, column), (height, width) = camera.center[-2:], np.divide(self._viewer.canvas.size, 2 * camera.zoom)
        return round(row - height) + 1, round(row + height), round(column - width) + 1, round(column + width)

    def frame(self) -> tuple[int, ...]:
        return tuple(self._viewer.dims.current_step[:-2])

    def show_input(self, picture: Picture, frames: tuple[int, ...] = ()) -> None:
        """With `frames`, the one frame that is held stands for all, which gives napari's sliders."""
        self._show(self.inputs, picture, np.broadcast_to(picture.pixels, (*frames, *picture.pixels.shape)))

    def show_results(self, results: Results) -> None:
        pictures = [*results.pictures, *filter(None, [results.doubtful])]
        self.remove(self.results, [name for name in self.results if name not in [each.name for each in pictures]])
        trusted = np.isnan(results.doubtful.pixels) if results.doubtful else None
        for picture in results.pictures:
            self._show(self.results, picture, picture.pixels, trusted, _OVERLAY if picture.type == "mask" else None)
        if results.doubtful:
            self._show(self.results, results.doubtful, results.doubtful.pixels, colours=_VEIL)

    def remove(self, group: dict[str, Image], names: Sequence[str]) -> None:
        for layer in (group.pop(name) for name in names):
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)

    def topmost(self) -> Picture | None:
        ours = [*self.inputs.values(), *(layer for name, layer in self.results.items() if name != "doubtful")]
        seen = [layer for layer in self._viewer.layers if layer.visible and layer in ours]
        return seen[-1].metadata["picture"] if seen else None

    def _show(
        self, group: dict[str, Image], picture: Picture, data: Any, trusted: Any = None, colours: Colormap | None = None
    ) -> None:
        layer, limits, leading = group.get(picture.name), picture.limits(trusted), data.ndim - 2
        place = {"scale": (1,) * leading + (picture.step,) * 2, "translate": (0,) * leading + picture.corner}
        if layer is None or layer not in self._viewer.layers or layer.metadata["picture"].label != picture.label:
            self.remove(group, [picture.name] if layer else [])
            layer = group[picture.name] = Image(
                data,
                name=picture.label,
                rgb=False,
                colormap=colours or picture.colours,
                contrast_limits=limits,
                **place,
            )
            layer.colorbar.visible = picture.colours != "gray"
            layer.metadata["picture"] = picture
            self._insert(layer)
        elif layer.metadata["picture"] is not picture:
            is_automatic = tuple(layer.contrast_limits) == layer.metadata["limits"]
            layer.metadata["picture"], layer.data = picture, data
            for name, value in place.items():
                if tuple(getattr(layer, name)) != value:
                    setattr(layer, name, value)
            if not is_automatic:
                return
            layer.contrast_limits_range, layer.contrast_limits = limits, limits
        else:
            return
        layer.metadata["limits"] = tuple(layer.contrast_limits)

    def _insert(self, layer: Image) -> None:
        """From the bottom: the input, its detail, results, the veil, and what is drawn."""
        layers, active = self._viewer.layers, self._viewer.layers.selection.active
        below = [*self.inputs.values()] if layer.name.endswith(", detail") else []
        if layer in self.results.values():
            below = [*self.inputs.values(), *(each for name, each in self.results.items() if name != "doubtful")]
        layers.append(layer)
        layers.move(len(layers) - 1, max((at + 1 for at, each in enumerate(layers[:-1]) if each in below), default=0))
        if active is not None and not isinstance(active, Image):
            layers.selection.active = active  # so that drawing goes on
