"""`open_image`: a file as a lazy, labelled array."""

import logging
import os
import uuid
from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from fringeflow.errors import InputError
from fringeflow.io.finding import find_files
from fringeflow.io.image_file import frame_coordinates, open_files, refuse_idle_options
from fringeflow.io.labels import coordinates
from fringeflow.io.options import ReadOptions
from fringeflow.machine import from_home
from fringeflow.windowed import offer_windowed_source

PathLike = str | os.PathLike[str]


def open_image(
    path: PathLike | Sequence[PathLike],
    *,
    channel: str | int | None = None,
    variable: str | None = None,
    frame_axis: int | None = None,
    crop: str | tuple[slice, slice] | None = None,
    mask: PathLike | None = None,
    pixel_size: str | float | None = None,
    decimal: str | None = None,
    frames: str | slice | None = None,
) -> xr.DataArray:
    """Open an image, a stack or a video with dims (..., y, x). Several files, a folder or a glob become frames.

    Values are those stored, as floats; NaN means no data. The options are those of `fringeflow run`.
    """
    if isinstance(crop, tuple):
        if len(crop) != 2 or not all(isinstance(part, slice) and part.step in (None, 1) for part in crop):
            raise InputError("crop should be two slices without a step, such as np.s_[128:896, :].")
        crop = ",".join(f"{part.start or ''}:{'' if part.stop is None else part.stop}" for part in crop)
    if isinstance(frames, slice):
        frames = ":".join("" if part is None else str(part) for part in (frames.start, frames.stop, frames.step))
    options = ReadOptions(
        None if channel is None else str(channel),
        variable,
        frame_axis,
        crop,
        None if mask is None else str(from_home(mask).absolute()),
        None if pixel_size is None else str(pixel_size),
        decimal,
        frames,
    )
    paths = find_files([path] if isinstance(path, str | os.PathLike) else path)
    if not paths:
        raise InputError("no files were given.")
    source = open_files(paths, options)
    refuse_idle_options(options, [source])
    for note in source.notes:
        logging.getLogger("fringeflow").warning(f"{paths[0]}: {note}")
    name, axes = f"open-image-{uuid.uuid4().hex}", source.ndim - 2
    meta = np.empty((0,) * source.ndim, source.dtype)
    data = da.from_array(_Sliceable(source), (*(1,) * axes, 2048, 2048), name=name, meta=meta, fancy=False)
    offer_windowed_source(name, source)
    given, stored = options.spacing(), source.labels.spacing
    spans = coordinates(given.along(stored) if given else stored, source.rows, source.columns)
    coords = {dim: (dim, values, {"units": unit} if unit else {}) for dim, (values, unit) in spans.items()}
    frame_dims = ["frame"] if axes == 1 else [f"frame_{axis}" for axis in range(axes)]
    for key, (values, unit) in frame_coordinates(source, options).items():
        coords[key] = (frame_dims[0], values, {"units": unit} if unit else {})
    attrs = {"units": source.labels.units} if source.labels.units else {}
    return xr.DataArray(data, coords, [*frame_dims, "y", "x"], paths[0].stem, attrs)


class _Sliceable:
    """Dask fuses a user's later slicing into the read, so any basic index may arrive here."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self.shape, self.dtype, self.ndim = source.shape, source.dtype, source.ndim

    def __getitem__(self, index: tuple[int | slice | None, ...]) -> Any:
        real = [part for part in index if part is not None]
        real += [slice(None)] * (self.ndim - len(real))
        spans = [np.arange(length)[part] for part, length in zip(real, self.shape, strict=True)]
        if any(span.size == 0 for span in spans):
            return np.broadcast_to(np.zeros((), self.dtype), self.shape)[index]
        window = self.source[tuple(slice(int(span.min()), int(span.max()) + 1) for span in spans)]
        steps = (
            part if part is None else slice(None, None, part.step) if isinstance(part, slice) else 0 for part in index
        )
        return window[tuple(steps)]
