"""How each kind of result is coloured, in every picture that has a scale."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fringeflow.io.preview import display_range

_MAPS = {
    "phase": "viridis", "measurement": "viridis", "frequency": "viridis", "confidence": "magma",
    "uncertainty": "inferno",
    "wrapped phase": "twilight", "complex": "twilight", "orientation": "twilight",
}  # fmt: skip
_GREYED = ("phase", "measurement", "wrapped phase")
RELIABLE = 0.5  # the confidence above which a result counts
NO_DATA = "#f0abfc"  # in no colour map


class Scale(NamedTuple):
    colours: str  # a matplotlib map
    low: float
    high: float


def kind_of(name: str, port: str, units: str) -> str:
    """The port's type, unless the output's name or its units say more."""
    if (last := name.replace("/", ".").rpartition(".")[2]) in ("confidence", "uncertainty"):
        return last
    return "measurement" if port == "image" and units else port


def colours_of(kind: str) -> str:
    return _MAPS.get(kind, "gray")


def unreliable(kind: str, confidence: NDArray[Any] | None) -> NDArray[np.bool_] | None:
    return confidence <= RELIABLE if confidence is not None and kind in _GREYED else None


def scale_of(values: NDArray[Any], kind: str, confidence: NDArray[Any] | None = None) -> Scale:
    """Unreliable pixels have no say in the range, unless all are."""
    if confidence is not None and kind in (*_GREYED, "uncertainty") and (confidence > RELIABLE).any():
        values = values[confidence > RELIABLE]
    low, high = (0, 1) if kind == "confidence" else display_range(values, "phase" if kind == "measurement" else kind)
    return Scale(colours_of(kind), 0.0 if kind == "uncertainty" else float(low), float(high))


def coloured(levels: NDArray[np.uint8], colours: str, greyed: NDArray[np.bool_] | None = None) -> NDArray[np.uint8]:
    """RGB. Greyed pixels keep a trace of their lightness."""
    from matplotlib import colormaps

    pixels = colormaps[colours](levels, bytes=True)[..., :3]
    if greyed is not None:
        pixels[greyed] = 150 + pixels[greyed].mean(axis=-1, keepdims=True) / 5
    return pixels
