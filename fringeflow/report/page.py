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
    units: str
    levels: list[str]  # each of the panel's frames in grey, for the curves


@dataclass
class Panel:
    title: str
    picture: str
    lines: str | None = None
    bar: ColourBar | None = None
    frames: Sequence[str] = ()  # of a series in colour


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


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def cell(value: Any) -> str:
        return f'<td class="number">{value:.4g}</td>' if isinstance(value, float) else f"<td>{escape(str(value))}</td>"

    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    return f"<table><tr>{head}</tr>" + "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows) + "</table>"


def _colour_bar(bar: ColourBar | None) -> str:
    if bar is None:
        return ""
    labels = (f"{value:.3g} {bar.units}".strip() for value in (bar.low, (bar.low + bar.high) / 2, bar.high))
    return (
        "".join(f'<img class="levels" alt="" hidden src="{each}">' for each in bar.levels)
        + f'<img class="bar" data-low="{bar.low}" data-high="{bar.high}" alt="colour scale" src="{bar.picture}">'
        f'<div class="ticks">{"".join(f"<span>{escape(label)}</span>" for label in labels)}</div>'
    )


def viewer(panels: Sequence[Panel], shape: tuple[int, ...], frames: Sequence[str] = ()) -> str:
    """Pictures that zoom and pan together, and their profile along one row. `frames` name those of a series."""
    height, width = shape[-2:]
    figures = "".join(
        f'<figure><div class="view" style="aspect-ratio:{width}/{height}"><div class="sheet">'
        f'<img class="picture" alt="" src="{panel.picture}">'
        + (f'<img class="lines" alt="" src="{panel.lines}">' if panel.lines else "")
        + "".join(f'<img class="frame" alt="" hidden src="{each}">' for each in panel.frames)
        + '<div class="row"></div><div class="column"></div></div></div>'
        + f"{_colour_bar(panel.bar)}<figcaption>{escape(panel.title)}</figcaption></figure>"
        for panel in panels
    )
    return (
        '<p class="controls"><label><input id="lines" type="checkbox" checked> overlay</label>'
        '<button id="reset">reset zoom</button> Scroll to zoom, drag to pan, click to choose a row.</p>'
        + (
            f'<p class="controls"><input id="slider" type="range" aria-label="frame" min="0" max="{len(frames) - 1}" '
            f'value="{len(frames) - 1}" data-names="{escape("|".join(frames))}"><span id="frame"></span></p>'
            if frames
            else ""
        )
        + f'<div id="panels" data-height="{height}" data-width="{width}">{figures}</div>'
        '<h2>Profile along row <span id="row"></span></h2>'
        "<p>Each curve is scaled like its picture. Click a caption to hide or show its curve.</p>"
        '<svg id="profile"></svg>'
        + (
            '<h2>History of the point <span id="point"></span></h2><p id="values"></p><svg id="history"></svg>'
            if frames
            else ""
        )
    )
