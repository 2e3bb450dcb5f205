"""netCDF-4: all results of one input in one file, as xarray.open_dataset reads it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from fringeflow.io.labels import Labels
from fringeflow.io.outgoing import row_bands


def write_all(
    path: Path,
    results: Mapping[str, tuple[Any, tuple[int, ...], Labels]],
    coordinates: Mapping[str, tuple[Any, str]],
    frame_coordinates: Mapping[str, tuple[Any, str]],
    title: str,
) -> None:
    """`results` are images or numbers, each with its axes of frames. Coordinates are values and their units."""

    def free(name: str) -> str:
        return free(f"{name}_") if name in results else name

    with h5netcdf.File(path, "w", locking=False) as file:
        file.attrs["pipeline"] = title
        if images := [name for name, (values, frames, _) in results.items() if len(values.shape) > len(frames)]:
            file.attrs["first_image"] = images[0]  # older releases of h5py do not keep the order
        for name, (values, units) in {**coordinates, **frame_coordinates}.items():
            dim = name if name in coordinates else free("frame")
            file.dimensions.update({} if dim in file.dimensions else {dim: len(values)})
            file.create_variable(free(name), (dim,), data=values).attrs.update({"units": units} if units else {})
        if "time" in frame_coordinates:
            file.attrs["coordinates"] = free("time")
        for name, (values, frames, labels) in results.items():
            dims = [free("frame" if len(frames) == 1 else f"frame_{axis}") for axis in range(len(frames))]
            dims += (free(f"{name}_plane"), "y", "x")[3 + len(frames) - len(values.shape) :]
            file.dimensions.update(
                {dim: n for dim, n in zip(dims, values.shape, strict=True) if dim not in file.dimensions}
            )
            is_mask = values.dtype == bool
            variable = file.create_variable(name, dims, "i1" if is_mask else values.dtype)
            variable.attrs.update({key: value for key, value in labels.as_metadata().items() if value != ""})
            variable.attrs.update({"dtype": "bool"} if is_mask else {})
            if len(dims) == len(frames):
                variable[...] = values
                continue
            for frame in np.ndindex(values.shape[:-2]):
                for top, band in row_bands(values, frame=frame):
                    variable[(*frame, slice(top, top + len(band)))] = band
