"""Simulated inputs for speckle steps, carriers, time averages and flaws."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Image, Phase, Region, Stack, node
from fringeflow.nodes._shared import IN_DEGREES, Seed
from fringeflow.nodes.simulation import Grain, Length, object_fields
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.simulation.pupil import pupil_reach, through_pupil
from fringeflow.numerics.simulation.random_fields import uniform

Correlation = Annotated[float, Field(ge=0, le=1, description="Of the speckle between the states.")]
_GAIN = 32  # grey levels for the mean intensity of either beam; about one speckle in fifty then saturates


def _two_states(phase: Array, grain: float, correlation: float, seed: int, region: Region) -> tuple[Array, Array]:
    surface, _, other = object_fields(phase, region, grain, seed)
    moved = through_pupil(correlation * surface + np.sqrt(1 - correlation**2) * other, grain)
    return through_pupil(surface, grain), moved * np.exp(1j * phase)


def _exposed(field: Array, seed: int, stream: int, region: Region) -> Array:
    """With a smooth reference beam, a noise of one grey level, and 8 bits."""
    noise = np.sqrt(12) * (uniform(seed, 10 + stream, *region.coordinates()) - 0.5)
    return np.rint(np.clip(_GAIN * np.abs(field + 1) ** 2 + noise, 0, 255))


class SteppedStates(NamedTuple):
    before: Stack
    after: Stack


@node(halo=pupil_reach, depth=4, bytes_per_pixel=260)
def stepped_speckle(
    phase: Phase,
    *,
    degrees: Annotated[
        float, Field(description="The true step between the four frames.", json_schema_extra=IN_DEGREES)
    ] = 90,
    grain: Grain = 2,
    correlation: Correlation = 0.9,
    seed: Seed = 0,
    region: Region,
) -> SteppedStates:
    """Four raw 8-bit speckle frames before a change of phase, and four after it."""
    steps = np.exp(1j * np.radians(degrees) * np.arange(4))
    states = enumerate(_two_states(phase, grain, correlation, seed, region))
    return SteppedStates(
        *(np.array([_exposed(field * steps[k], seed, 4 * n + k, region) for k in range(4)]) for n, field in states)
    )


class Holograms(NamedTuple):
    before: Image
    after: Image


@node(halo=pupil_reach, bytes_per_pixel=220)
def off_axis_holograms(
    phase: Phase,
    *,
    frequency: Annotated[tuple[float, float], Field(description="The carrier, [down, across], in cycles a pixel.")] = (
        0.25,
        0.25,
    ),
    grain: Grain = 5,
    correlation: Correlation = 0.95,
    rough: Annotated[bool, Field(description="False: a smooth part, which gives plain carrier fringes.")] = True,
    seed: Seed = 0,
    region: Region,
) -> Holograms:
    """8-bit image-plane holograms before and after a change of phase."""
    y, x = region.coordinates()
    states = _two_states(phase, grain, correlation, seed, region) if rough else (0 * phase + 1, np.exp(1j * phase))
    carrier = np.exp(2j * np.pi * (frequency[0] * y + frequency[1] * x))
    return Holograms(*(_exposed(field * carrier, seed, n, region) for n, field in enumerate(states)))


@node(shape=lambda height, width: (height, width))
def plate_mode(
    *,
    height: Length = 256,
    width: Length = 256,
    half_waves: Annotated[tuple[float, float], Field(description="Of the mode, down and across.")] = (1, 2),
    peak: Annotated[float, Field(ge=0, description="The greatest argument of J0, in radians.")] = 14,
    region: Region,
) -> Phase:
    """The amplitude of one mode of a simply supported plate."""
    y, x = (
        np.sin(np.pi * n * (at + 0.5) / length)
        for n, at, length in zip(half_waves, region.coordinates(), region.image_shape, strict=True)
    )
    return peak * np.abs(y * x)


@node(bytes_per_pixel=48)
def add_butterfly(
    phase: Phase,
    *,
    row: Annotated[float, Field(description="Of its centre.")] = 100,
    column: Annotated[float, Field(description="Of its centre.")] = 150,
    radius: Annotated[float, Field(gt=0, description="From its centre to the peak of either lobe, in pixels.")] = 7,
    strength: Annotated[float, Field(description="That peak, in radians.")] = 1.5,
    region: Region,
) -> Phase:
    """Add the shearogram of a Gaussian blister, sheared along x."""
    y, x = ((at - centre) / radius for at, centre in zip(region.coordinates(), (row, column), strict=True))
    return phase + strength * x * np.exp(np.maximum(1 - x * x - y * y, -60) / 2)
