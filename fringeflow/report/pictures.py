"""Previews as PNG data, to be placed inside a page."""

import base64
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fringeflow.io.preview import display_range, reduced, to_grey

PREVIEW_SIDE = 1024


def first_frame(image: Any, kind: str = "image", side: int = PREVIEW_SIDE) -> NDArray[np.float32]:
    return reduced(image, (0,) * (len(image.shape) - 2), side, kind)


def picture(image: Any, kind: str = "image", side: int = PREVIEW_SIDE) -> str:
    values = first_frame(image, kind, side)
    grey = to_grey(values, *display_range(values, kind))
    return _data_uri(np.dstack([grey, np.where(np.isnan(values), 0, 255)]) if np.isnan(values).any() else grey)


def line_overlay(mask: Any) -> str:
    """Red on the lines, and clear elsewhere."""
    return _data_uri((first_frame(mask, "mask") > 0)[..., None] * np.array([255, 40, 40, 255]))


def _data_uri(pixels: NDArray[Any]) -> str:
    data = io.BytesIO()
    Image.fromarray(pixels.astype(np.uint8)).save(data, "PNG")
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
