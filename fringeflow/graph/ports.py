"""Port types: what flows along an edge of the graph."""

import types
import typing
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class PortType:
    name: str
    has_pixels: bool = True
    dtype: str = "float32"
    units: str = ""
    also_accepts: tuple[str, ...] = ()

    def accepts(self, other: "PortType") -> bool:
        return other.name == self.name or other.name in self.also_accepts


IMAGE = PortType("image", also_accepts=("phase", "map"))
ORIENTATION = PortType("orientation", units="rad", also_accepts=("map",))
FREQUENCY = PortType("frequency", units="cycles/pixel", also_accepts=("map",))
PHASE = PortType("phase", units="rad", also_accepts=("map",))
WRAPPED_PHASE = PortType("wrapped phase", units="rad", also_accepts=("phase", "map"))
MASK = PortType("mask", dtype="bool")
ANY_MAP = PortType("map", also_accepts=("image", "orientation", "frequency", "phase", "wrapped phase", "mask"))
STACK = PortType("stack")
SCALAR = PortType("scalar", has_pixels=False, dtype="float64")
SPECTRUM = PortType("spectrum", has_pixels=False, dtype="float64")
TABLE = PortType("table", has_pixels=False, dtype="float64")

Image = Annotated[NDArray[Any], IMAGE]
Orientation = Annotated[NDArray[Any], ORIENTATION]
Frequency = Annotated[NDArray[Any], FREQUENCY]
Phase = Annotated[NDArray[Any], PHASE]
WrappedPhase = Annotated[NDArray[Any], WRAPPED_PHASE]
Mask = Annotated[NDArray[np.bool_], MASK]
AnyMap = Annotated[NDArray[Any], ANY_MAP]
Stack = Annotated[NDArray[Any], STACK]
Scalar = Annotated[float, SCALAR]
Spectrum = Annotated[NDArray[Any], SPECTRUM]
Table = Annotated[NDArray[Any], TABLE]


def port_type_of(annotation: Any) -> PortType | None:
    """The port type in an annotation such as `Image` or `Image | None`."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return next(filter(None, map(port_type_of, typing.get_args(annotation))), None)
    return next((mark for mark in getattr(annotation, "__metadata__", ()) if isinstance(mark, PortType)), None)


def as_port_value(value: Any, port: PortType) -> Any:
    """A private copy of `value` in the port's dtype, so that a node cannot harm what others read."""
    if port == SCALAR:
        return float(value)
    if port == MASK and np.asarray(value).dtype.kind == "f":
        return np.nan_to_num(value) != 0
    return np.array(value, dtype=port.dtype, order="C")


def as_pixels(values: Any) -> NDArray[np.float32]:
    """Incoming values as float32, with masked and infinite ones as NaN."""
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float32), np.nan)
        pixels = np.asarray(values, dtype=np.float32)
    if np.asarray(values).dtype.kind == "f" and (infinite := np.isinf(pixels)).any():
        pixels = np.where(infinite, np.float32(np.nan), pixels)
    return pixels
