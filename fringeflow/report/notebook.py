"""A result in a notebook: as a figure, and as a pandas table."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import dask
import numpy as np
import xarray as xr

from fringeflow.errors import InputError, quoted, suggest
from fringeflow.graph.ports import as_pixels
from fringeflow.io.preview import last_frame, reduced
from fringeflow.report.colours import kind_of, unreliable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SIDE = 1024  # pixels, beyond which a picture is reduced


def plot(result: Any, names: str | Sequence[str] | None = None, *, frame: int | None = None) -> "Figure":
    """Draw a pipeline's result, one of its variables or an array, with the first row at the top as on the camera.

    `names` chooses among the variables. Of a series it shows the last frame, or `frame`. A measurement is hatched
    where `confidence` is below 0.5. Returns the Matplotlib figure.
    """
    from matplotlib import pyplot

    from fringeflow.report.maps import draw_map, unit_text

    if not isinstance(result, xr.Dataset):
        array = result if isinstance(result, xr.DataArray) else xr.DataArray(result)
        result = array.to_dataset(name=array.name or "image")
    images = [str(name) for name, each in result.items() if each.ndim > 1 and each.dtype != object]
    chosen = images if names is None else [names] if isinstance(names, str) else list(names)
    for name in (name for name in chosen if name not in images):
        raise InputError(f"the result has no image '{name}'. {suggest(name, images)}")
    if not chosen:
        raise InputError("the result has no image to draw.")
    needed = dict.fromkeys([*chosen, *["confidence"] * ("confidence" in images)])
    shown = xr.Dataset({name: _one_frame(result[name], frame) for name in needed}).compute()
    kinds = {name: kind_of(name, _port_of(shown[name]), shown[name].attrs.get("units", "")) for name in needed}
    values = {name: reduced(as_pixels(shown[name].values), (), _SIDE, kinds[name]) for name in needed}
    columns, (height, width) = 2 if len(chosen) == 4 else min(len(chosen), 3), values[chosen[0]].shape
    rows, legend = math.ceil(len(chosen) / columns), dict[object, Any]()
    size = 4.6 * columns, (3.4 * min(height / width, 2) + 0.8) * rows
    figure = pyplot.figure(figsize=size, layout="constrained")
    for number, name in enumerate(chosen, 1):
        axes, image, confidence = figure.add_subplot(rows, columns, number), shown[name], values.get("confidence")
        (top, bottom), (left, right) = (_edges(image[dim].values) for dim in image.dims)
        confidence = None if unreliable(kinds[name], confidence) is None else confidence
        units = image.attrs.get("units", " " * (kinds[name] == "confidence"))
        entries = draw_map(axes, values[name], kinds[name], [left, right, bottom, top], units, confidence)
        legend |= {each.get_label(): each for each in entries}
        y, x = (
            f"{axis}, {unit_text(image[dim].attrs.get('units', 'pixel'))}"
            for axis, dim in zip("yx", image.dims, strict=True)
        )
        axes.set(title=name, xlabel=x, ylabel=y)
    if legend:
        figure.legend(handles=list(legend.values()), loc="outside upper right")
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)  # or a notebook shows it twice: as drawn, and as the cell's value
    return figure


def _one_frame(image: xr.DataArray, frame: int | None) -> xr.DataArray:
    index = last_frame(image)
    if frame is not None and index:
        if not -len(image) <= frame < len(image):
            raise InputError(f"there is no frame {frame} among {len(image)}, counted from 0.")
        index = (frame, *index[1:])
    return image[index].reset_coords(drop=True)


def _port_of(image: xr.DataArray) -> str:
    """As far as the values tell: a dataset does not keep the ports' types."""
    if image.dtype.kind in "bc":
        return "mask" if image.dtype.kind == "b" else "complex"
    if image.attrs.get("units") != "rad":
        return "image"
    return {"filtered": "wrapped phase", "orientation": "orientation"}.get(str(image.name), "phase")


def _edges(centres: Any) -> tuple[float, float]:
    step = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else 1
    return float(centres[0] - step / 2), float(centres[-1] + step / 2)


def to_dataframe(table: xr.DataArray | xr.Dataset) -> "pd.DataFrame":
    """Compute a table of a result, such as `result["defects"]`, as a pandas DataFrame with named columns.

    A result with one table may be given whole. The rows of a series follow each other, with their frame first.
    """
    import pandas as pd

    if isinstance(table, xr.Dataset):
        tables = [name for name, each in table.items() if each.dtype == object]
        if len(tables) != 1:
            raise InputError(f"the result has {len(tables)} tables among {quoted(table)}. Give one, as result[NAME].")
        table = table[tables[0]]
    if not isinstance(table, xr.DataArray) or table.dtype != object:
        raise InputError("this is no table of a pipeline's result.")
    columns, held, parts = table.attrs.get("columns"), np.asarray(dask.compute(table.data)[0]), []
    for index in np.ndindex(table.shape):
        rows = np.asarray(held[index], float)
        part = pd.DataFrame(rows.reshape(-1, len(columns)) if columns else rows, columns=columns)
        for position, (dim, at) in enumerate(zip(table.dims, index, strict=True)):
            part.insert(position, dim, table[dim].values[at], allow_duplicates=True)
        parts.append(part)
    return pd.concat(parts, ignore_index=True)
