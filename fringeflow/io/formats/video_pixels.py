"""From a decoded video frame to its values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_BLACK, _WHITE = 16, 235  # the video levels, of 8 bits
_OVERSHOOT, _STRAYS = 8, 0.005  # lossy codecs pass the video levels by a few, and further in this share of pixels
_UNSTATED, _FULL = 0, 2  # FFmpeg's colour ranges


def _plane(frame: Any, number: int) -> NDArray[Any]:
    plane, bits = frame.planes[number], frame.format.components[0].bits
    dtype = np.dtype("u1" if bits <= 8 else "<>"[frame.format.is_big_endian] + ("f4" if bits == 32 else "u2"))
    rows = np.frombuffer(plane, dtype, plane.height * abs(plane.line_size) // dtype.itemsize).reshape(plane.height, -1)
    return rows[:, : plane.width].astype(dtype.newbyteorder("="))


def _planar(frame: Any) -> Any:
    """None unless it is YUV. Webcams interleave the planes."""
    name = frame.format.name
    if name.startswith(("yuyv", "uyvy", "yvyu", "nv12", "nv21")):
        return frame.reformat(format="yuv420p" if name.startswith("nv") else "yuv422p")
    return frame if name.startswith("yuv") and frame.format.is_planar else None


def has_unstated_range(frame: Any) -> bool:
    return frame.color_range == _UNSTATED and not frame.format.name.startswith("yuvj") and _planar(frame) is not None


def passes_video_levels(frame: Any) -> bool:
    luma = _plane(_planar(frame), 0) >> (frame.format.components[0].bits - 8)
    return bool(((luma < _BLACK - _OVERSHOOT) | (luma > _WHITE + _OVERSHOOT)).mean() > _STRAYS)


def pixels_of(frame: Any, is_full_range: bool) -> NDArray[Any]:
    """(y, x) for grey or indices, and otherwise (y, x, red green blue). Nothing is scaled to another depth."""
    name, bits = frame.format.name, frame.format.components[0].bits
    if name == "pal8":
        return frame.to_ndarray()[0]
    if name.startswith("gray"):
        return frame.to_ndarray() if name == "gray" else _plane(frame, 0)
    if name.startswith("gbr"):
        return np.dstack([_plane(frame, number) for number in (2, 0, 1)])
    if (planar := _planar(frame)) is not None:
        luma, *chroma = (_plane(planar, number) for number in range(3))
        if all((each == 2 ** (bits - 1)).all() for each in chroma):
            if not (is_full_range or name.startswith("yuvj") or frame.color_range == _FULL):
                luma = np.rint((luma / 2 ** (bits - 8) - _BLACK) / (_WHITE - _BLACK) * (2**bits - 1))
                # Where the range is a guess, a wrong guess must lose nothing.
                luma = (luma if frame.color_range == _UNSTATED else luma.clip(0, 2**bits - 1)).astype(np.float32)
            return np.dstack([luma] * 3)
    levels = {"src_color_range": _FULL, "dst_color_range": _FULL} if is_full_range else {}
    colours = frame.reformat(format="rgb24" if bits <= 8 else "rgb48le", **levels).to_ndarray()
    return colours if bits <= 8 else colours >> (16 - bits)
