"""Previews as PNG data, to be placed inside a page."""

import base64
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fringeflow.io.preview import display_range, reduced, spread_frames, to_grey
from fringeflow.report import colours
from fringeflow.report.page import ColourBar, Curves, Panel

PREVIEW_SIDE, _SERIES_SIDE = 1024, 400
MOST_FRAMES = 40


def first_frame(image: Any, kind: str = "image", side: int = PREVIEW_SIDE) -> NDArray[np.float32]:
    return reduced(image, (0,) * (len(image.shape) - 2), side, kind)


def picture(image: Any, kind: str = "image", side: int = PREVIEW_SIDE) -> str:
    values = first_frame(image, kind, side)
    return _with_gaps(to_grey(values, *display_range(values, kind)), values)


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
    greyed, pictures = colours.unreliable(kind, sure), []
    for number, each in enumerate(values):
        shown = to_grey(each, scale.low, scale.high)
        if scale.colours != "gray":
            shown = colours.coloured(shown, scale.colours, None if greyed is None else greyed[number])
        pictures.append(_with_gaps(shown, each))
    title += " (grey: unreliable)" if greyed is not None and greyed.any() else ""
    bar = _data_uri(colours.coloured(np.arange(256, dtype=np.uint8)[None], scale.colours))
    return Panel(title, pictures, _curves(values), units, ColourBar(bar, scale.low, scale.high))


def _curves(values: NDArray[Any]) -> Curves:
    """Over the whole range, which the picture's scale is not."""
    low, high = display_range(values[np.isfinite(values)], "phase")
    levels = np.rint(np.nan_to_num((values.astype(float) - low) / (high - low or 1)) * 65535).astype(np.uint16)
    coded = np.stack([levels >> 8, levels & 255, np.zeros_like(levels)], axis=-1)
    return Curves([_with_gaps(*pair) for pair in zip(coded, values, strict=True)], float(low), float(high))


def _with_gaps(pixels: NDArray[Any], values: NDArray[Any]) -> str:
    is_gap = np.isnan(values)
    return _data_uri(np.dstack([pixels, np.where(is_gap, 0, 255)]) if is_gap.any() else pixels)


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
