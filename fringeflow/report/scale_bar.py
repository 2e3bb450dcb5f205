"""The scale of a grey picture, as a file to go beside it."""

from html import escape

import numpy as np


def scale_svg(name: str, low: float, high: float, units: str) -> str:
    ticks = "".join(
        f'<path d="M{x:g} 44v6" stroke="black"/><text x="{x:g}" y="64">{value:.4g}</text>'
        for x, value in zip(np.linspace(40, 360, 5), np.linspace(low, high, 5), strict=True)
    )
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="400" height="92" font-family="sans-serif" font-size="13" '
        'text-anchor="middle"><linearGradient id="grey"><stop stop-color="black"/><stop offset="1" stop-color="white"/>'
        '</linearGradient><rect width="400" height="92" fill="white"/>'
        f'<text x="200" y="16">{escape(name)}, {escape(units)}</text>'
        f'<rect x="40" y="24" width="320" height="20" fill="url(#grey)" stroke="black"/>{ticks}'
        '<text x="200" y="84">linear in the grey level; transparent is no data</text></svg>\n'
    )
