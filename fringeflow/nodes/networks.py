"""Trained networks: our own two, and any of the user's."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import DataFile, Frequency, Image, Orientation, Region, Stack, WrappedPhase, node
from fringeflow.nodes._shared import spans
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.overlaps import even_spans
from fringeflow.numerics.kernels.smoothing import fill_missing, keep_missing
from fringeflow.numerics.networks import foreign
from fringeflow.numerics.networks.fringes import Sight, see
from fringeflow.numerics.networks.wrapped import WrappedSight, see_wrapped
from fringeflow.numerics.phase import phase_blocks

_PATCH, _OVERLAP = 1024, 128  # pixels; a patch is all that a network sees of the widest fringes


def _patches(length: int) -> list[tuple[int, int]]:
    return even_spans(length, _PATCH, _OVERLAP)


def _faded(planes: tuple[Array, ...], image: Array, region: Region) -> Array:
    stack = np.array(planes, np.float32)
    stack *= phase_blocks.fade(*spans(region), _OVERLAP)
    return keep_missing(stack, image)


class SeenFringes(NamedTuple):
    fringes: Image
    clean: Image
    error: Image
    part: Image
    confidence: Image
    time_averaged: Image
    frequency: Frequency
    orientation: Orientation
    sight: Stack


def _seen_fringes(sums: Array) -> SeenFringes:
    sight = Sight(*sums)
    chances = (np.clip(each, 0, 1) for each in (sight.part, sight.confidence, sight.time_averaged))
    orientation = (np.arctan2(sight.sin_2b, sight.cos_2b) + np.float32(np.pi)) / 2 % np.float32(np.pi)
    frequency = sight.slope / np.float32(2 * np.pi)
    return SeenFringes._make(
        [sight.fringes, sight.clean, np.sqrt(sight.variance), *chances, frequency, orientation, sums]
    )


@node(patches=_patches, planes=len(Sight._fields), finish=_seen_fringes, depth=len(Sight._fields), bytes_per_pixel=260)
def see_fringes(image: Image, *, region: Region) -> Array:
    """Find the fringes in a noisy frame with our own network, at any gain and offset.

    `fringes` is -cos(phase), and fades to 0 where it cannot be told; `error` is its standard deviation. `clean` is
    the frame without its noise. `part` is the chance that a pixel lies on a surface with fringes, `confidence` that
    `fringes` is also sound there, and `time_averaged` that they are Bessel fringes. `sight` is all of it, for
    `fit_phase_model`.
    """
    return _faded(see(image), image, region)


class SeenPhase(NamedTuple):
    filtered: WrappedPhase
    error: Image
    part: Image
    step: Image
    sight: Stack


def _seen_phase(sums: Array) -> SeenPhase:
    sight = WrappedSight(*sums)
    part, step = np.clip(sight.part, 0, 1), np.clip(sight.step, 0, 1)
    return SeenPhase(np.arctan2(sight.sine, sight.cosine), np.sqrt(sight.variance), part, step, sums)


@node(
    patches=_patches,
    planes=len(WrappedSight._fields),
    finish=_seen_phase,
    depth=len(WrappedSight._fields),
    bytes_per_pixel=480,
)
def see_wrapped_phase(phase: WrappedPhase, amplitude: Image | None = None, *, region: Region) -> Array:
    """Filter a noisy wrapped phase, smooth or rough, with our own network.

    `error` is the standard deviation of `filtered`, in radians. `part` is the chance that a pixel has a phase at all,
    and `step` that the true phase jumps by over pi to the next pixel down or across. `sight` is all of it, for
    `fit_wrapped_phase`. Pixels count by their `amplitude`.
    """
    return _faded(see_wrapped(phase, amplitude), phase, region)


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
