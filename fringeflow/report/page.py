"""Self-contained HTML pages. Every function here escapes the text that it is given."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from importlib import resources
from typing import Any


@dataclass
class ColourBar:
    picture: str
    low: float
    high: float


@dataclass
class Bar:
    """A cell of a table, filled to this share."""

    share: float


@dataclass
class Curves:
    """Each frame's values, for the profile: 0 to 65535 in red and green, from `low` to `high`."""

    pictures: list[str]
    low: float
    high: float


@dataclass
class Panel:
    title: str
    frames: Sequence[str]  # pictures
    curves: Curves
    units: str = ""
    bar: ColourBar | None = None
    lines: str | None = None


def page(title: str, *sections: str) -> str:
    style, script = ((resources.files(__package__) / name).read_text("utf-8") for name in ("page.css", "page.js"))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{''.join(sections)}\n<script>{script}</script></body></html>\n"
    )


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, is_strong: bool = False) -> str:
    return f"<p><strong>{escape(text)}</strong></p>" if is_strong else f"<p>{escape(text)}</p>"


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, Bar):
            return f'<td><meter value="{value.share:.3f}"></meter></td>'
        return f'<td class="number">{value:.4g}</td>' if isinstance(value, float) else f"<td>{escape(str(value))}</td>"

    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    return f"<table><tr>{head}</tr>" + "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows) + "</table>"


def _colour_bar(bar: ColourBar | None, units: str) -> str:
    if bar is None:
        return ""
    labels = (f"{value:.3g} {units}".strip() for value in (bar.low, (bar.low + bar.high) / 2, bar.high))
    return (
        f'<img class="bar" alt="colour scale" src="{bar.picture}">'
        f'<div class="ticks">{"".join(f"<span>{escape(label)}</span>" for label in labels)}</div>'
    )


def _figure(panel: Panel, aspect: float) -> str:
    return (
        f'<figure data-low="{panel.curves.low}" data-high="{panel.curves.high}" data-units="{escape(panel.units)}">'
        f'<div class="axes"><div class="ticks y"></div><div class="view" style="aspect-ratio:{aspect:.5g}">'
        f'<div class="sheet"><img class="picture" alt="" src="{panel.frames[0]}">'
        + (f'<img class="lines" alt="" src="{panel.lines}">' if panel.lines else "")
        + "".join(f'<img class="frame" alt="" hidden src="{each}">' for each in panel.frames if len(panel.frames) > 1)
        + "".join(f'<img class="levels" alt="" hidden src="{each}">' for each in panel.curves.pictures)
        + '<div class="row"></div><div class="column"></div></div></div><div class="ticks x"></div></div>'
        + f"{_colour_bar(panel.bar, panel.units)}<figcaption>{escape(panel.title)}</figcaption></figure>"
    )


def viewer(
    panels: Sequence[Panel], shape: tuple[int, ...], frames: Sequence[str] = (), extent: Sequence[float] = (),
    length_unit: str = "pixel", columns: int | None = None,
) -> str:  # fmt: skip
    """Pictures that zoom and pan together, and their profiles along one row. `frames` name those of a series."""
    height, width = shape[-2:]
    left, right, bottom, top = extent or (-0.5, width - 0.5, height - 0.5, -0.5)
    figures = "".join(_figure(panel, abs((right - left) / (bottom - top))) for panel in panels)
    style = f' style="grid-template-columns:repeat({columns},1fr)"' if columns else ""
    return (
        '<p class="controls"><label><input id="lines" type="checkbox" checked> overlay</label>'
        '<button id="reset">reset zoom</button><span><span class="swatch"></span> no data</span> '
        f"Axes: {escape(length_unit)}. Scroll to zoom, drag to pan, click to choose a row.</p>"
        + (
            f'<p class="controls"><input id="slider" type="range" aria-label="frame" min="0" max="{len(frames) - 1}" '
            f'value="{len(frames) - 1}" data-names="{escape("|".join(frames))}"><span id="frame"></span></p>'
            if frames
            else ""
        )
        + f'<div id="panels" data-height="{height}" data-width="{width}" data-extent="{left},{right},{bottom},{top}" '
        f'data-unit="{escape(length_unit)}"{style}>{figures}</div>'
        '<h2>Profile along row <span id="row"></span></h2>'
        '<p>Click a caption above to hide or show its curve.</p><div id="profile"></div>'
        + (
            '<h2>History of the point <span id="point"></span></h2><p id="values"></p><div id="history"></div>'
            if frames
            else ""
        )
    )
