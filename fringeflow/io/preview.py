"""Small grey pictures of results, made without loading them whole."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.io.labels import Labels
from fringeflow.io.outgoing import row_bands

_ANGLES = (-np.pi, np.pi)
_FIXED_RANGES = {"mask": (0.0, 1.0), "orientation": (0.0, np.pi), "wrapped phase": _ANGLES, "complex": _ANGLES}


def reduced(image: Any, frame: tuple[int, ...], side: int, kind: str = "image") -> NDArray[np.float32]:
    """One frame, shrunk by a whole factor to at most `side` pixels. Lines survive and angles are not averaged."""
    factor = -(-max(image.shape[-2:]) // side)
    result = np.empty([-(-length // factor) for length in image.shape[-2:]], np.float32)
    for top, band in row_bands(image, factor, frame):
        if np.iscomplexobj(band):
            band, kind = np.angle(band), "wrapped phase"
        band, rows = np.asarray(band, np.float32), slice(top // factor, -(-(top + len(band)) // factor))
        if factor == 1 or kind in ("orientation", "wrapped phase"):
            result[rows] = band[::factor, ::factor]
            continue
        valid = np.isfinite(band)
        total, count = (_block_sums(values, factor) for values in (np.where(valid, band, 0), valid))
        result[rows] = total > 0 if kind == "mask" else np.where(count > 0, total / np.maximum(count, 1), np.nan)
    return result


def last_frame(image: Any) -> tuple[int, ...]:
    return tuple(length - 1 for length in image.shape[:-2])


def spread_frames(shape: tuple[int, ...], most: int) -> list[tuple[int, ...]]:
    """Evenly, from the first to the last."""
    frames = list(np.ndindex(shape[:-2]))
    return [frames[round(at)] for at in np.linspace(0, len(frames) - 1, min(most, len(frames)))]


def _block_sums(values: NDArray[Any], factor: int) -> NDArray[np.float32]:
    for axis in (0, 1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], factor), axis, dtype=np.float32)
    return values


def display_range(values: NDArray[Any], kind: str = "image") -> tuple[float, float]:
    """Percentiles, so that hot pixels and burnt-in text do not turn the rest black."""
    if kind in _FIXED_RANGES:
        return _FIXED_RANGES[kind]
    sample = values.ravel()[:: 1 if kind == "phase" else 1 + values.size // 2**21 * 2]
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return 0.0, 1.0
    if kind == "phase":
        return float(sample.min()), float(sample.max())
    sample = sample.astype(float)
    low, bulk_low, bulk_high, high = np.percentile(sample, [0.2, 3, 97, 99.8])
    reach = 0.75 * (bulk_high - bulk_low)
    if reach > 0:
        return max(low, bulk_low - reach), min(high, bulk_high + reach)
    return sample.min(), sample.max()


def to_grey(values: NDArray[Any], low: float, high: float) -> NDArray[np.uint8]:
    if high <= low:
        return np.full(values.shape, 128, np.uint8)
    grey = np.empty(values.shape, np.uint8)
    for top, band in row_bands(values):
        scaled = np.clip(np.nan_to_num(band, nan=low), low, high) - np.float32(low)
        grey[top : top + len(band)] = np.rint(scaled / np.float32(high - low) * 255).clip(0, 255)
    return grey


def for_looking(labels: Labels, shape: tuple[int, ...], reduced_shape: tuple[int, ...]) -> Labels:
    """Those of a picture: its grey levels have no units, and its pixels may be larger."""
    factor = round(max(shape[-2:]) / max(reduced_shape))
    return Labels(spacing=labels.spacing and labels.spacing._replace(size=labels.spacing.size * factor))
