"""Simulated phase fields and speckled frames, with their truth."""

import math
import threading
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Frequency, Image, InputError, Mask, Orientation, Phase, Region, WrappedPhase, node
from fringeflow.nodes._shared import ZHANG_2009, Seed
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import keep_missing
from fringeflow.numerics.simulation.phase_fields import gradient, make_field
from fringeflow.numerics.simulation.pupil import pupil_reach, through_pupil
from fringeflow.numerics.simulation.random_fields import speckle_field, uniform

Length = Annotated[int, Field(ge=2, le=1_000_000, description="In pixels.")]
Grain = Annotated[float, Field(ge=1, le=32, description="Speckle size in pixels; at 1, pixels are independent.")]


class Truth(NamedTuple):
    phase: Phase
    frequency: Frequency
    orientation: Orientation


def _geometry(slope_y: Array, slope_x: Array) -> tuple[Array, Array]:
    """The frequency and orientation of the fringes of a phase with this gradient."""
    return np.hypot(slope_y, slope_x) / (2 * np.pi), (np.arctan2(slope_y, slope_x) + np.pi / 2) % np.pi


@node(shape=lambda height, width: (height, width), bytes_per_pixel=96)
def simulate_phase(
    *,
    field: Annotated[
        Literal["rings", "egg-crate", "chirp", "plate", "shearogram", "defect", "lobes", "crack"],
        Field(description="The shape of the phase."),
    ] = "rings",
    height: Length = 256,
    width: Length = 256,
    period: Annotated[
        float | None, Field(ge=2, description="The shortest period in pixels; null: the paper's, or else 12.")
    ] = None,
    defect_sigma: Annotated[float, Field(gt=0, description="Size of the defect, in pixels.")] = 15,
    seed: Seed = 0,
    region: Region,
) -> Truth:
    """A phase field, with its true frequency and orientation.

    `rings` and `egg-crate` are Eq. 10 and 12 of Li and Zhang (2009), and `chirp` is Eq. 18 of Zhang et al. (2009).
    The seed places and rotates the others: a loaded `plate`, the `shearogram` of a bulge, a `defect` in tilt fringes,
    several `lobes`, and a `crack`.
    """
    function, (y, x) = make_field(field, (height, width), period, seed, defect_sigma), region.coordinates()
    maps = (function(y, x), *_geometry(*gradient(function, y, x)))
    return Truth(*(values.astype(np.float32) for values in maps))


def object_fields(phase: Array, region: Region, grain: float, seed: int) -> tuple[Array, Array, Array]:
    """The surface's field on a window grown by the pupil's reach, the phase there, and an independent field."""
    reach, (top, left), (height, width) = pupil_reach(grain), region.origin, region.shape
    y, x = np.arange(top - reach, top + height + reach)[:, None], np.arange(left - reach, left + width + reach)[None, :]
    grown = np.pad(np.nan_to_num(phase).astype(float), reach, "reflect", reflect_type="odd")
    return speckle_field(seed, 0, y, x), grown, speckle_field(seed, 1, y, x)


class Exposures(NamedTuple):
    noisy: Image
    clean: Image
    before: Image
    after: Image
    wrapped: WrappedPhase


@node(halo=pupil_reach, bytes_per_pixel=200)
def subtraction_speckle(
    phase: Phase,
    *,
    grain: Grain = 1,
    correlation: Annotated[float, Field(ge=0, le=1, description="Of the speckle between the exposures.")] = 1,
    pupil: Annotated[bool, Field(description="Deform before the pupil, so that dense fringes decorrelate.")] = False,
    squared: Annotated[bool, Field(description="Square the difference, instead of taking its modulus.")] = False,
    seed: Seed = 0,
    region: Region,
) -> Exposures:
    """Two exposures with a smooth reference beam, and their difference: dark where the phase is a multiple of 2 pi.

    Speckles above one pixel come from a round pupil. `clean` is the mean of `noisy` without decorrelation,
    and `wrapped` is the noisy phase difference of the two fields.
    """
    surface, grown, other = object_fields(phase, region, grain, seed)
    moved = correlation * surface + np.sqrt(1 - correlation**2) * other
    first = through_pupil(surface, grain)
    second = (
        through_pupil(moved * np.exp(1j * grown), grain) if pupil else through_pupil(moved, grain) * np.exp(1j * phase)
    )
    before, after = np.abs(first + 1) ** 2, np.abs(second + 1) ** 2
    noisy = (after - before) ** 2 if squared else np.abs(after - before)
    clean = 4 * (1 - np.cos(phase)) if squared else 4 / np.sqrt(np.pi) * np.abs(np.sin(phase / 2))
    maps = (noisy, clean, before, after, np.angle(second * first.conj()))
    return Exposures(*(keep_missing(values.astype(np.float32), phase) for values in maps))


class Frame(NamedTuple):
    noisy: Image
    clean: Image


@node(halo=pupil_reach, bytes_per_pixel=160)
def time_average_speckle(phase: Phase, *, grain: Grain = 1, seed: Seed = 0, region: Region) -> Frame:
    """Time-averaged fringes of a vibration whose phase amplitude is `phase`. They follow |J0|: nodes are brightest."""
    from scipy.special import j0

    field = through_pupil(object_fields(phase, region, grain, seed)[0], grain)
    contrast = 4 * np.abs(j0(phase))
    return Frame((contrast * np.abs(field.real)).astype(np.float32), (contrast / np.sqrt(np.pi)).astype(np.float32))


@node(cite=[ZHANG_2009], bytes_per_pixel=64)
def mixed_noise_fringes(
    phase: Phase,
    *,
    background: Annotated[float, Field(description="P of Eq. 6.")] = 150,
    amplitude: Annotated[float, Field(description="Q of Eq. 6.")] = 100,
    additive: Annotated[float, Field(ge=0, description="The additive noise is uniform from 0 to this.")] = 50,
    seed: Seed = 0,
    region: Region,
) -> Frame:
    """Cosine fringes with uniform multiplicative and additive noise: Eq. 6 of Zhang et al. (2009)."""
    y, x = region.coordinates()
    noisy = background + amplitude * uniform(seed, 0, y, x) * np.cos(phase) + additive * uniform(seed, 1, y, x)
    return Frame(noisy.astype(np.float32), background + additive / 2 + amplitude / 2 * np.cos(phase))


@node
def uneven_illumination(
    image: Image,
    *,
    falloff: Annotated[float, Field(ge=0, lt=1, description="The share of light lost half an image away.")] = 0.6,
    seed: Seed = 0,
    region: Region,
) -> Image:
    """Multiply by a Gaussian beam whose centre the seed moves."""
    centre = np.random.default_rng([seed, 1]).uniform(0.35, 0.65, 2)
    y, x = (2 * (at / n - c) for at, n, c in zip(region.coordinates(), region.image_shape, centre, strict=True))
    return (image * (1 - falloff) ** (y**2 + x**2)).astype(np.float32)


@node(bytes_per_pixel=12)
def digitise(
    image: Image,
    *,
    full_scale: Annotated[float, Field(gt=0, description="The value that saturates the camera.")] = 10,
    bits: Annotated[int, Field(ge=1, le=24, description="The camera's depth.")] = 8,
) -> Image:
    """Round to a camera's grey levels."""
    return np.rint(np.clip(image / full_scale, 0, 1) * (2**bits - 1))


class Scene(NamedTuple):
    noisy: Image
    clean: Image
    phase: Phase
    frequency: Frequency
    orientation: Orientation
    part: Mask


_LARGEST_LAB_FRAME = 4096**2  # pixels; it is drawn whole
_drawing = threading.Lock()


@lru_cache(1)
def _lab_scene(shape: tuple[int, int], seed: int, lab: str) -> Scene:
    from fringeflow.numerics.simulation.lab import lab_frame

    with one_thread():
        frame = lab_frame(shape, seed, kind=None if lab == "any" else lab)
    return Scene(
        np.rint(255 * frame.noisy), 255 * frame.clean, frame.phase, *_geometry(*np.gradient(frame.phase)), frame.part
    )


@node(bytes_per_pixel=64)
def lab_scene(
    noisy: Image,
    clean: Image,
    phase: Phase,
    frequency: Frequency,
    orientation: Orientation,
    *,
    lab: Annotated[
        Literal["any", "subtraction", "time-average", "phase-cosine", "interferogram", "fringeless"] | None,
        Field(description="Draw a frame of this kind from a random laboratory, by its size and seed alone."),
    ] = None,
    seed: Seed = 0,
    region: Region,
) -> Scene:
    """A frame from a random laboratory in place of the one given, which passes through if `lab` is null.

    The seed picks the parts, load, flaws, speckle, lighting, marks and camera. `part` is where there are fringes;
    `--save scene.part` writes it in `simulate`.
    """
    if lab is None:
        return Scene(noisy, clean, phase, frequency, orientation, np.isfinite(phase))
    if min(region.image_shape) < 32 or math.prod(region.image_shape) > _LARGEST_LAB_FRAME:
        raise InputError("a laboratory frame needs sides of 32 pixels or more, and has at most 4096 x 4096 pixels.")
    with _drawing:
        scene = _lab_scene(region.image_shape, seed, lab)
    return Scene(*(each[region.coordinates()] for each in scene))
