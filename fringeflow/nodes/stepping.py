"""Phase from several frames."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, InputError, Region, Stack, Table, WrappedPhase, node
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius
from fringeflow.numerics.phase import phase_steps

_BLUR = 0.8
_MOST_SAMPLES = 2**16


def _steps(parts: list[Array], degrees: list[float] | float | None) -> Table:
    samples = np.concatenate(parts, axis=1)
    if len(samples) < 3:
        raise InputError(f"phase stepping needs three or more frames, but there are {len(samples)}.")
    if isinstance(degrees, list) and len(degrees) != len(samples):
        raise InputError(f"there are {len(samples)} frames but {len(degrees)} steps. Give one step for each frame.")
    if degrees is not None:
        return np.array(degrees) if isinstance(degrees, list) else degrees * np.arange(len(samples))
    found = phase_steps.find_steps(samples)
    if found is None:
        raise InputError("the steps cannot be found, since the frames show no moving fringes. Give them in degrees.")
    return np.degrees(found).round(4)


def _listed(first: list[Array], second: list[Array]) -> list[Array]:
    return first + second


@node(halo=gaussian_radius(_BLUR), merge=_listed, finish=_steps, units="degree")
def find_phase_steps(
    frames: Stack,
    *,
    degrees: Annotated[
        list[float] | float | None, Field(description="Each frame's shift, or one equal step; null: find them.")
    ] = None,
    region: Region,
) -> list[Array]:
    """The phase shift of each frame, in degrees. Found shifts start at 0 and rise; their direction cannot be known."""
    stride = math.ceil(math.sqrt(math.prod(region.image_shape) / _MOST_SAMPLES))
    lattice = tuple(
        slice(keep.start + -region.kept(axis).start % stride, keep.stop, stride)
        for axis, keep in enumerate(region.keep)
    )
    samples = np.array([(gaussian(frame, _BLUR) + 0 * frame)[lattice].ravel() for frame in frames], float)
    return [samples[:, np.isfinite(samples).all(axis=0)]]


class Solved(NamedTuple):
    wrapped: WrappedPhase
    modulation: Image


@node
def solve_phase_steps(frames: Stack, steps: Table) -> Solved:
    """Least squares for frames a + b cos(phase + step), pixel by pixel. `modulation` is b, in grey levels."""
    weights = phase_steps.solver(np.radians(steps))
    if weights is None:
        raise InputError(
            f"the steps {steps.tolist()} are too alike to give a phase. They are in degrees; three must differ."
        )
    cosine, sine = (
        sum(np.float32(w) * (frame - frames[0]) for w, frame in zip(row, frames, strict=True)) for row in weights
    )
    return Solved(np.arctan2(sine, cosine), np.hypot(sine, cosine))


@node(bytes_per_pixel=12)
def subtract_frames(before: Image, after: Image) -> Image:
    """Correlation fringes: the modulus of the difference of two speckle frames."""
    return np.abs(after - before)
