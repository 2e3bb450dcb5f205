"""A map in a figure: with axes, a colour bar, and a legend for what is missing or unreliable."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from fringeflow.report.colours import NO_DATA, RELIABLE, scale_of
from fringeflow.units import Spacing

_HATCH = "////"


def unit_text(units: str) -> str:
    return units.replace("um", "\u00b5m")


def extent_of(shape: tuple[int, ...], spacing: Spacing | None = None, origin: tuple[int, int] = (0, 0)) -> list[float]:
    """Left, right, bottom and top, at the pixels' outer edges."""
    (top, left), (height, width), (down, across) = origin, shape[-2:], spacing.steps() if spacing else (1, 1)
    return [(left - 0.5) * across, (left + width - 0.5) * across, (top + height - 0.5) * down, (top - 0.5) * down]


def draw_map(
    axes: Axes,
    values: NDArray[Any],
    kind: str,
    extent: list[float],
    units: str = "",
    confidence: NDArray[Any] | None = None,
) -> list[Artist]:
    """Returns the entries that the figure's legend needs."""
    scale, legend = scale_of(values, kind, confidence), list[Artist]()
    colours = colormaps[scale.colours].with_extremes(bad=NO_DATA)
    left, right, bottom, top = extent
    picture = axes.imshow(values, colours, vmin=scale.low, vmax=scale.high, extent=(left, right, bottom, top))
    if units:
        axes.figure.colorbar(picture, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=unit_text(units))
    if np.isnan(values).any():
        legend.append(Patch(color=NO_DATA, label="no data"))
    if confidence is not None and min(values.shape) > 1 and (is_low := confidence <= RELIABLE).any():
        across, down = np.linspace(left, right, values.shape[1]), np.linspace(top, bottom, values.shape[0])
        axes.contourf(across, down, is_low.astype(float), [0.5, 1.5], colors=[(1, 1, 1, 0.7)], hatches=[_HATCH])
        legend.append(Patch(facecolor="white", edgecolor="black", hatch=_HATCH, label="unreliable"))
    axes.set(xlim=(left, right), ylim=(bottom, top))
    return legend
