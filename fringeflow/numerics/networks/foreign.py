"""A user's own ONNX model, which turns one square image into another."""

from pathlib import Path
from typing import Any

import numpy as np

from fringeflow.errors import FringeflowError, InputError
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.networks.runtime import session

_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}


def _cause(error: Exception) -> str:
    return " ".join(str(error).rpartition(" : ")[2].split())[:300]


def _load(path: Path) -> Any:
    try:
        return session(path)
    except FringeflowError:
        raise
    except Exception as error:  # ONNX Runtime's exceptions share no base class
        raise InputError(
            f"{path.name} cannot be loaded: {_cause(error)}. It must be an ONNX model in one file, with its weights "
            "inside, that uses only standard operators."
        ) from None


def _laid_out(image: Array, wanted: list[Any], name: str) -> tuple[Array, bool]:
    """The image in the model's shape, and whether channels come last. A model for colour gets grey in each."""
    if not 2 <= len(wanted) <= 4:
        raise InputError(f"{name} takes the shape {wanted}, but should take (batch, channel, y, x) or (batch, y, x).")
    channels_last = len(wanted) == 4 and wanted[3] in (1, 3) and wanted[1] not in (1, 3)
    sides = {side for side in (wanted[1:3] if channels_last else wanted[-2:]) if isinstance(side, int)}
    if len(sides) > 1:
        raise InputError(f"{name} takes only the shape {wanted}, but blocks are square. Export it with free sizes.")
    if sides - {len(image)}:
        raise InputError(f"{name} takes the shape {wanted}, but `block` is {len(image)}. Set block to {sides.pop()}.")
    if len(wanted) < 4:
        return image.reshape((1,) * (len(wanted) - 2) + image.shape), False
    planes = np.repeat(image[None, None], 3 if wanted[3 if channels_last else 1] == 3 else 1, axis=1)
    return planes.transpose(0, 2, 3, 1) if channels_last else planes, channels_last


def run_model(path: Path, image: Array, output: str | None, channel: int) -> Array:
    model = _load(path)
    inputs, outputs = model.get_inputs(), [each.name for each in model.get_outputs()]
    if len(inputs) != 1 or inputs[0].type not in _TYPES:
        takes = ", ".join(f"{each.name} ({each.type})" for each in inputs)
        raise InputError(f"{path.name} takes {takes or 'nothing'}, but should take one tensor of floats.")
    if output is not None and output not in outputs:
        raise InputError(f"{path.name} has no output '{output}'. It has {', '.join(outputs)}.")
    given, channels_last = _laid_out(image, inputs[0].shape or [1, 1, None, None], path.name)
    try:
        (result,) = model.run([output or outputs[0]], {inputs[0].name: given.astype(_TYPES[inputs[0].type], "C")})
    except Exception as error:
        raise InputError(f"{path.name} failed on a block of shape {given.shape}: {_cause(error)}.") from None
    planes = np.moveaxis(result, 3, 1) if channels_last and np.ndim(result) == 4 else np.asarray(result)
    if planes.shape[-2:] != image.shape:
        raise InputError(f"{path.name} gave the shape {np.shape(result)} for {given.shape}. It must keep the size.")
    planes = planes.reshape(-1, *image.shape)
    if channel >= len(planes):
        raise InputError(f"`channel` is {channel}, but those of {path.name} run from 0 to {len(planes) - 1}.")
    return planes[channel].astype(np.float32)
