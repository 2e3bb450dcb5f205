"""Previews as PNG data, to be placed inside a page."""

import base64
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fringeflow.io.preview import display_range, reduced, to_grey
from fringeflow.report import colours
from fringeflow.report.page import ColourBar, Panel

PREVIEW_SIDE = 1024


def first_frame(image: Any, kind: str = "image", side: int = PREVIEW_SIDE) -> NDArray[np.float32]:
    return reduced(image, (0,) * (len(image.shape) - 2), side, kind)


def picture(image: Any, kind: str = "image", side: int = PREVIEW_SIDE) -> str:
    values = first_frame(image, kind, side)
    grey = to_grey(values, *display_range(values, kind))
    return _data_uri(np.dstack([grey, np.where(np.isnan(values), 0, 255)]) if np.isnan(values).any() else grey)


def panel(title: str, image: Any, kind: str = "image", units: str = "", confidence: Any = None) -> Panel:
    """In the colours of its kind and with their scale; grey where a measurement's `confidence` is low."""
    values, sure = first_frame(image, kind), None if confidence is None else first_frame(confidence)
    scale, opacity = colours.scale_of(values, kind, sure), np.where(np.isnan(values), 0, 255)
    levels = to_grey(values, scale.low, scale.high)
    grey = _data_uri(np.dstack([levels, opacity]) if np.isnan(values).any() else levels)
    if scale.colours == "gray":
        return Panel(title, grey)
    greyed = colours.doubtful(kind, sure)
    shown = _data_uri(np.dstack([colours.coloured(levels, scale.colours, greyed), opacity]))
    bar = _data_uri(colours.coloured(np.arange(256, dtype=np.uint8)[None], scale.colours))
    title += " (grey: doubtful)" if greyed is not None and greyed.any() else ""
    return Panel(title, shown, bar=ColourBar(bar, scale.low, scale.high, units, grey))


def line_overlay(mask: Any) -> str:
    """Red on the lines, and clear elsewhere."""
    return _data_uri((first_frame(mask, "mask") > 0)[..., None] * np.array([255, 40, 40, 255]))


def _data_uri(pixels: NDArray[Any]) -> str:
    data = io.BytesIO()
    Image.fromarray(pixels.astype(np.uint8)).save(data, "PNG")
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
