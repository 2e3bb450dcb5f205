"""summary.png: the input, the result, a profile and the verdict on one page."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fringeflow.report.colours import RELIABLE
from fringeflow.report.maps import draw_map, unit_text

SIDE = 900  # pixels of each map, at most
_WIDTH = 12.0  # inches, at 100 dpi


@dataclass
class Profile:
    """Along one row, at full size."""

    y: float
    values: NDArray[Any]
    confidence: NDArray[Any]
    uncertainty: NDArray[Any] | None


@dataclass
class Summary:
    title: str
    lines: Sequence[str]  # the verdict first
    is_usable: bool
    extent: list[float]
    length_unit: str
    given: NDArray[Any] | None
    name: str
    kind: str
    units: str
    values: NDArray[Any]
    confidence: NDArray[Any]
    profile: Profile


def telling_row(values: NDArray[Any], confidence: NDArray[Any]) -> float:
    """The row with the most reliable change, as a share of the height."""
    kept = np.ma.masked_where(~(confidence > RELIABLE) | np.isnan(values), values)
    spread = (kept.std(axis=1) * np.sqrt(kept.count(axis=1))).filled(0)
    return float((spread.argmax() + 0.5) / len(values)) if spread.any() else 0.5


def write_summary(path: Path, shown: Summary) -> None:
    left, right, bottom, top = shown.extent
    lines = [part for line in shown.lines[1:] for part in textwrap.wrap(line, 150)]
    heights = [0.75 + 0.2 * len(lines), float(np.clip(5 * abs((bottom - top) / (right - left)), 2, 6.5)) + 0.6, 2.6]
    figure = Figure((_WIDTH, sum(heights)), layout="constrained")
    axes = figure.subplot_mosaic("tt;ir;pp", height_ratios=heights)
    axes["t"].set_axis_off()
    axes["t"].set_title(shown.title, loc="left", fontsize=10, parse_math=False)
    text: dict[str, Any] = {"va": "top", "parse_math": False, "in_layout": False}
    colour = "black" if shown.is_usable else "firebrick"
    axes["t"].text(0, 1, unit_text(shown.lines[0]), fontsize=12, fontweight="bold", color=colour, **text)
    axes["t"].annotate("\n".join(lines), (0, 1), (0, -22), textcoords="offset points", fontsize=9.5, **text)
    if shown.given is not None:
        draw_map(axes["i"], shown.given, "image", shown.extent)
    legend = draw_map(axes["r"], shown.values, shown.kind, shown.extent, shown.units, shown.confidence)
    legend += axes["r"].plot([left, right], [shown.profile.y] * 2, "r--", linewidth=1, label="profile")
    for key, title in (("i", "input"), ("r", shown.name)):
        axes[key].set(
            title=title, xlabel=f"x, {unit_text(shown.length_unit)}", ylabel=f"y, {unit_text(shown.length_unit)}"
        )
    _draw_profile(axes["p"], shown)
    figure.legend(handles=legend + axes["p"].get_legend_handles_labels()[0], loc="outside lower center", ncols=6)
    figure.savefig(path, dpi=100)


def _draw_profile(axes: Axes, shown: Summary) -> None:
    """Unreliable stretches are drawn too, but without their error band, which would dwarf the rest."""
    profile, (left, right, *_) = shown.profile, shown.extent
    x, is_reliable = np.linspace(left, right, 2 * len(profile.values) + 1)[1::2], profile.confidence > RELIABLE
    if not is_reliable[np.isfinite(profile.values)].all():
        axes.plot(x, profile.values, ":", color="grey", label="unreliable on the profile")
    reliable = np.where(is_reliable, profile.values, np.nan)
    axes.plot(x, reliable, color="C0")
    if profile.uncertainty is not None:
        lower, upper = reliable - 2 * profile.uncertainty, reliable + 2 * profile.uncertainty
        axes.fill_between(x, lower, upper, color="C0", alpha=0.3, linewidth=0, label="\u00b1 2 standard deviations")
    unit = unit_text(shown.length_unit)
    axes.set(xlim=(left, right), xlabel=f"x, {unit}, at y = {profile.y:.4g} {unit}")
    axes.set_ylabel(", ".join(filter(None, (shown.name, unit_text(shown.units)))))
    axes.grid(alpha=0.3)
