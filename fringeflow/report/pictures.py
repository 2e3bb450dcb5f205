"""Previews as PNG data, to be placed inside a page."""

import base64
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fringeflow.io.preview import display_range, reduced, spread_frames, to_grey
from fringeflow.report import colours
from fringeflow.report.page import ColourBar, Panel

PREVIEW_SIDE, _SERIES_SIDE = 1024, 400
MOST_FRAMES = 40


def first_frame(image: Any, kind: str = "image", side: int = PREVIEW_SIDE) -> NDArray[np.float32]:
    return reduced(image, (0,) * (len(image.shape) - 2), side, kind)


def picture(image: Any, kind: str = "image", side: int = PREVIEW_SIDE) -> str:
    values = first_frame(image, kind, side)
    grey = to_grey(values, *display_range(values, kind))
    return _data_uri(np.dstack([grey, np.where(np.isnan(values), 0, 255)]) if np.isnan(values).any() else grey)


def panel(
    title: str, image: Any, kind: str = "image", units: str = "", confidence: Any = None, is_series: bool = False
) -> Panel:
    """In the colours of its kind, on one scale for all frames; grey where a measurement's `confidence` is low."""
    frames, side = (
        (spread_frames(image.shape, MOST_FRAMES), _SERIES_SIDE)
        if is_series
        else ([(0,) * (len(image.shape) - 2)], PREVIEW_SIDE)
    )
    values = np.array([reduced(image, frame, side, kind) for frame in frames])
    sure = None
    if confidence is not None:
        sure = np.array([reduced(confidence, (*frame, 0, 0)[: len(confidence.shape) - 2], side) for frame in frames])
    scale = colours.scale_of(values, kind, sure)
    greyed, pictures, greys = colours.doubtful(kind, sure), [], []
    for number, each in enumerate(values):
        levels, opacity = to_grey(each, scale.low, scale.high), np.where(np.isnan(each), 0, 255)
        greys.append(_data_uri(np.dstack([levels, opacity]) if np.isnan(each).any() else levels))
        if scale.colours != "gray":
            shown = colours.coloured(levels, scale.colours, None if greyed is None else greyed[number])
            pictures.append(_data_uri(np.dstack([shown, opacity])))
    title += " (grey: doubtful)" if greyed is not None and greyed.any() else ""
    bar = _data_uri(colours.coloured(np.arange(256, dtype=np.uint8)[None], scale.colours))
    has_bar = bool(pictures) or is_series
    return Panel(
        title,
        (pictures or greys)[0],
        bar=ColourBar(bar, scale.low, scale.high, units, greys) if has_bar else None,
        frames=pictures if is_series else [],
    )


def line_overlay(mask: Any) -> str:
    """Red on the lines, and clear elsewhere."""
    return _data_uri((first_frame(mask, "mask") > 0)[..., None] * np.array([255, 40, 40, 255]))


def outline_overlay(labels: Any) -> str:
    """Red round each labelled area."""
    from scipy import ndimage

    inside = first_frame(labels) > 0
    ring = ndimage.binary_dilation(inside, iterations=1 + max(inside.shape) // 300) & ~inside
    return _data_uri(ring[..., None] * np.array([255, 40, 40, 255]))


def _data_uri(pixels: NDArray[Any]) -> str:
    data = io.BytesIO()
    Image.fromarray(pixels.astype(np.uint8)).save(data, "PNG")
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
