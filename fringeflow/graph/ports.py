"""Port types: what flows along an edge of the graph."""

import types
import typing
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

_COARSEST = 1e-3  # of the values' range: the most that single precision may lose


@dataclass(frozen=True)
class PortType:
    name: str
    has_pixels: bool = True
    dtype: str = "float32"
    units: str = ""
    also_accepts: tuple[str, ...] = ()

    def accepts(self, other: "PortType") -> bool:
        return other.name == self.name or other.name in self.also_accepts


IMAGE = PortType("image", also_accepts=("phase", "labels", "map"))
ORIENTATION = PortType("orientation", units="rad", also_accepts=("map",))
FREQUENCY = PortType("frequency", units="cycles/pixel", also_accepts=("map",))
PHASE = PortType("phase", units="rad", also_accepts=("map",))
WRAPPED_PHASE = PortType("wrapped phase", units="rad", also_accepts=("phase", "map"))
MASK = PortType("mask", dtype="bool")
LABELS = PortType("labels", dtype="int32")
ANY_MAP = PortType(
    "map", also_accepts=("image", "orientation", "frequency", "phase", "wrapped phase", "mask", "labels")
)
COMPLEX = PortType("complex", dtype="complex64", also_accepts=("image", "phase", "wrapped phase", "map"))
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
Labels = Annotated[NDArray[np.int32], LABELS]
AnyMap = Annotated[NDArray[Any], ANY_MAP]
Complex = Annotated[NDArray[Any], COMPLEX]
Stack = Annotated[NDArray[Any], STACK]
Scalar = Annotated[float, SCALAR]
Spectrum = Annotated[NDArray[Any], SPECTRUM]
Table = Annotated[NDArray[Any], TABLE]


def port_type_of(annotation: Any) -> PortType | None:
    """The port type in an annotation such as `Image` or `Image | None`."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return next(filter(None, map(port_type_of, typing.get_args(annotation))), None)
    return next((mark for mark in getattr(annotation, "__metadata__", ()) if isinstance(mark, PortType)), None)


def as_port_value(value: Any, port: PortType, is_spare: bool = False) -> Any:
    """In the port's dtype. Unless it `is_spare` it is copied, so that a node cannot harm what others read."""
    if port == SCALAR and not np.ndim(value):
        return float(value)
    if port == MASK and np.asarray(value).dtype.kind == "f":
        return np.nan_to_num(value) != 0
    if port == LABELS and np.asarray(value).dtype.kind == "f":
        value = np.nan_to_num(value)
    if port == COMPLEX and not np.iscomplexobj(value):
        port = IMAGE  # real values stay real, so that a node can tell
    return (np.asarray if is_spare else np.array)(value, dtype=port.dtype, order="C")


def as_pixels(values: Any) -> NDArray[Any]:
    """Incoming values in single precision, with masked and infinite ones as NaN."""
    dtype = np.complex64 if np.iscomplexobj(values) else np.float32
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(dtype), np.nan)
        pixels = np.asarray(values, dtype=dtype)
    if np.asarray(values).dtype.kind in "fc" and (infinite := np.isinf(pixels)).any():
        pixels = np.where(infinite, dtype(np.nan), pixels)
    return pixels


def precision_fault(sample: NDArray[Any]) -> str | None:
    """Why single precision cannot hold values like these, if it cannot."""
    if sample.dtype.itemsize <= 2 or sample.dtype in (np.float32, np.complex64):
        return None
    sample = np.ma.compressed(sample[tuple(slice(None, None, -(-length // 40) or 1) for length in sample.shape)])
    values = np.ravel(sample.real[np.isfinite(sample)]).astype(float)
    if not values.size:
        return None
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], method="nearest")
    with np.errstate(over="ignore", under="ignore"):
        lost = np.quantile(np.abs(values.astype(np.float32) - values), 0.75, method="nearest")
    if high > low and lost > _COARSEST * (high - low):
        return (
            f"its values lie within {high - low:.3g} of {middle:.9g}, which nodes cannot resolve: they compute in "
            "single precision. Subtract that offset, or change the unit, first."
        )
    return None
