"""Running a network of the user's."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from fringeflow import DataFile, Image, node
from fringeflow.numerics.kernels.smoothing import fill_missing, keep_missing
from fringeflow.numerics.networks import foreign


@node(block=lambda block: block, overlap=lambda overlap: overlap, bytes_per_pixel=24)
def onnx_model(
    image: Image,
    *,
    model: Annotated[DataFile, Field(description="The .onnx file, from the folder of the pipeline.")],
    block: Annotated[int, Field(ge=8, le=4096, description="The side of the squares that it gets, in pixels.")] = 256,
    overlap: Annotated[int, Field(ge=0, description="Pixels over which neighbouring squares are cross-faded.")] = 64,
    scaling: Annotated[
        Literal["none", "standard"], Field(description="standard: each square gets mean 0 and deviation 1, and back.")
    ] = "none",
    output: Annotated[str | None, Field(description="The name of the model's output; null: its first.")] = None,
    channel: Annotated[int, Field(ge=0, description="The channel of that output.")] = 0,
) -> Image:
    """Run your own ONNX model, which takes one image and gives one of the same size, on overlapping squares.

    Gaps are filled from their surroundings before the model sees them, and stay gaps. The model is only data: no
    operator library is loaded, and its hash goes into run.json.
    """
    filled = fill_missing(image)
    mean, deviation = (float(filled.mean()), float(filled.std())) if scaling == "standard" else (0.0, 1.0)
    result = foreign.run_model(Path(model), (filled - mean) / (deviation or 1), output, channel)
    return keep_missing(mean + deviation * result, image)
