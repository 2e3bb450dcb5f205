"""netCDF-4: all results of one input in one file, as xarray.open_dataset reads it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from fringeflow.io.outgoing import Labels, row_bands


def write_all(
    path: Path,
    results: Mapping[str, tuple[Any, Labels]],
    frames: tuple[int, ...],
    coordinates: Mapping[str, tuple[Any, str]],
    title: str,
) -> None:
    """`results` are images, or arrays of one number a frame. `coordinates` are the values and units of y and x."""
    taken = set(results)

    def free(name: str) -> str:
        return free(f"{name}_") if name in taken else name

    frame_dims = [free("frame" if len(frames) == 1 else f"frame_{axis}") for axis in range(len(frames))]
    with h5netcdf.File(path, "w", locking=False) as file:
        file.attrs["pipeline"] = title
        file.dimensions.update(zip(frame_dims, frames, strict=True))
        for dim, (values, units) in coordinates.items():
            file.dimensions[dim] = len(values)
            file.create_variable(dim, (dim,), data=values).attrs.update({"units": units} if units else {})
        for name, (values, labels) in results.items():
            dims = [*frame_dims, *(free(f"{name}_plane"), "y", "x")[3 + len(frames) - len(values.shape) :]]
            file.dimensions.update(
                {dim: n for dim, n in zip(dims, values.shape, strict=True) if dim not in file.dimensions}
            )
            is_mask = values.dtype == bool
            variable = file.create_variable(name, dims, "i1" if is_mask else values.dtype)
            variable.attrs.update({"quantity": labels.kind, **({"units": labels.units} if labels.units else {})})
            variable.attrs.update({"dtype": "bool"} if is_mask else {})
            if len(dims) == len(frames):
                variable[...] = values
                continue
            for frame in np.ndindex(values.shape[:-2]):
                for top, band in row_bands(values, frame=frame):
                    variable[(*frame, slice(top, top + len(band)))] = band
