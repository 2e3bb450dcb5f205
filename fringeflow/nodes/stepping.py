"""Phase from several frames."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import Complex, Image, InputError, Phase, Region, Scalar, Stack, Table, WrappedPhase, node, note
from fringeflow.nodes._shared import IN_DEGREES
from fringeflow.numerics.demodulation import steps as phase_steps
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.extremes import dilation
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius, zero_missing
from fringeflow.numerics.networks.channels import RANDOM_VARIANCE

Degrees = Annotated[
    list[float] | float | None,
    Field(description="Each frame's shift, or one equal step; null: find them.", json_schema_extra=IN_DEGREES),
]
_WINDOW = 12  # pixels; only their middles are used if the fringes are dense
_MOST_WINDOWS = 2**13
_RIM = 12  # pixels, over which a soft lens may spread the edge of a part
_BEYOND_EDGE = (1 / 3, 2 / 3)  # of the visibility nearby; an edge lies where that has halved
_MODULATION_SIGMA = 2.5  # pixels: a few speckles


class _Windows(NamedTuple):
    """Small squares of every frame, on a lattice that is fixed to the image."""

    places: Array
    greys: Array  # (frame, window, pixel), with the pixels in order of distance from the middle
    image_shape: tuple[int, int]

    @classmethod
    def of(cls, frames: Array, region: Region) -> "_Windows":
        stride = max(2, math.ceil(math.sqrt(math.prod(region.image_shape) / _MOST_WINDOWS)))
        sides = [min(_WINDOW, -(-length // 4)) for length in region.image_shape]
        rows, columns = (
            np.array([at for at in region.kept(axis) if at % stride == 0 and at + side <= length], int)
            for axis, (side, length) in enumerate(zip(sides, region.image_shape, strict=True))
        )
        y, x = (each.reshape(-1, 1) for each in np.meshgrid(rows, columns, indexing="ij"))
        offsets = np.indices(sides).reshape(2, -1)
        down, across = offsets[:, np.argsort(np.hypot(*(offsets - offsets.mean(axis=1, keepdims=True))), kind="stable")]
        greys = frames[:, y + down - region.origin[0], x + across - region.origin[1]]
        is_present = np.asarray(np.isfinite(greys).all(axis=0))
        is_used = is_present.mean(axis=1) > 0.5
        # Present pixels stand in for missing ones, so that a few dead pixels do not cost every window.
        order = np.argsort(~is_present[is_used], axis=1, kind="stable")
        order = np.take_along_axis(order, np.arange(len(down)) % is_present[is_used].sum(axis=1, keepdims=True), 1)
        places = (y * region.image_shape[1] + x)[is_used, 0]
        return cls(places, np.take_along_axis(greys[:, is_used], order[None], 2), region.image_shape)

    def joined(self, other: "_Windows") -> "_Windows":
        places = np.append(self.places, other.places)
        order = np.argsort(places)
        return _Windows(places[order], np.concatenate([self.greys, other.greys], axis=1)[:, order], self.image_shape)


def _declared(count: int, degrees: list[float] | float | None) -> Array | None:
    if count < 3:
        raise InputError(f"phase stepping needs three or more frames, but there are {count}.")
    if isinstance(degrees, list) and len(degrees) != count:
        raise InputError(f"there are {count} frames but {len(degrees)} steps. Give one step for each frame.")
    if degrees is None:
        return None
    return np.array(degrees, float) if isinstance(degrees, list) else degrees * np.arange(count)


def _power(windows: _Windows, degrees: list[float] | float | None, power: float | None) -> Scalar:
    declared, greys = _declared(len(windows.greys), degrees), phase_steps.narrowed(windows.greys)
    if power or not greys.size or greys.min() < -0.2 * greys.max() or not greys.any():  # signed values have no gamma
        return power or 1
    if phase_steps.are_correlation_fringes(windows.greys):
        note("these are correlation fringes, whose squares follow a cosine, so grey levels are squared (see power).")
        return 2
    greys, steps = greys / greys.max(), None if declared is None else np.radians(declared)
    found = phase_steps.find_power(greys, steps)
    if steps is not None:
        corrected = phase_steps.corrected_steps(phase_steps.raised(greys, found).mean(axis=2, dtype=float), steps)
        found = found if corrected is None else phase_steps.find_power(greys, None)
    if found != 1:
        note(f"its fringes are cosines only with grey levels to the power {found:g}, which is applied (see power).")
    return found


@node(halo=_WINDOW, merge=_Windows.joined, finish=_power)
def find_grey_power(
    frames: Stack,
    *,
    degrees: Degrees = None,
    power: Annotated[float | None, Field(ge=0.1, le=10, description="Use this one; null: find it.")] = None,
    region: Region,
) -> _Windows:
    """The power that makes stepped fringes cosines: 2 for correlation fringes, or a camera's gamma.

    Finding it takes four frames or more.
    """
    return _Windows.of(frames, region)


@node
def raise_greys(frames: Stack, power: Scalar) -> Stack:
    """Frames to the power from `find_grey_power`."""
    return phase_steps.raised(frames, power)


def _steps(windows: _Windows, degrees: list[float] | float | None, check: bool) -> Table:
    declared = _declared(len(windows.greys), degrees)
    samples = phase_steps.narrowed(windows.greys).mean(axis=2, dtype=float)
    if declared is None:
        if (found := phase_steps.find_steps(samples)) is None:
            raise InputError("the steps cannot be found, since the frames show no moving fringes. Give their degrees.")
    elif not check or (found := phase_steps.corrected_steps(samples, np.radians(declared))) is None:
        return declared
    else:
        shown, given = (", ".join(f"{each:.0f}" for each in steps) for steps in (np.degrees(found), declared))
        note(f"the frames show steps of {shown} degrees, which are used in place of {given} (see check_steps).")
        forwards, backwards = phase_steps.direction_misfits(found, np.radians(declared))
        if backwards < 2 * forwards:
            note("those steps fit the given ones about as well in reverse, so the sign is in doubt (see rises_at).")
    return np.degrees(found).round(4)


@node(halo=_WINDOW, merge=_Windows.joined, finish=_steps, units="degree")
def find_phase_steps(
    frames: Stack,
    *,
    degrees: Degrees = None,
    check: Annotated[bool, Field(description="Correct the given degrees if the frames plainly show others.")] = True,
    region: Region,
) -> _Windows:
    """The phase shift of each frame, in degrees. Found shifts start at 0 and rise; their direction cannot be known."""
    return _Windows.of(frames, region)


class Solved(NamedTuple):
    wrapped: WrappedPhase
    modulation: Image


def _solved(frames: Array, steps: Array) -> Array:
    """b exp(i phase)"""
    weights = phase_steps.solver(np.radians(steps))
    if weights is None:
        raise InputError(
            f"the steps {steps.tolist()} are too alike to give a phase. They are in degrees; three must differ."
        )
    factors = ([1, 1j] @ weights).astype(np.complex64)
    return np.asarray(sum(factor * (frame - frames[0]) for factor, frame in zip(factors, frames, strict=True)))


@node(bytes_per_pixel=48)
def solve_phase_steps(frames: Stack, steps: Table, power: Scalar | None = None) -> Solved:
    """Least squares for frames a + b cos(phase + step), pixel by pixel. `modulation` is b, in grey levels.

    For frames that were raised to a `power`, it is half their swing in the original grey levels.
    """
    phasor = _solved(frames, steps)
    modulation = np.abs(phasor)
    if power and power != 1:
        mean = frames.mean(axis=0) - (phasor * np.complex64(np.exp(1j * np.radians(steps)).mean())).real
        modulation = (
            phase_steps.raised(mean + modulation, 1 / power) - phase_steps.raised(mean - modulation, 1 / power)
        ) / 2
    return Solved(np.angle(phasor), modulation)


@node(bytes_per_pixel=32)
def stepped_phasor(frames: Stack, steps: Table) -> Complex:
    """b exp(i phase) for frames a + b cos(phase + step). It is linear in them, so its mean has no bias."""
    return _solved(frames, steps)


class StepFaults(NamedTuple):
    modulation: Scalar
    visibility: Scalar
    ripple: Scalar


def _step_faults(found: tuple[_Windows, Array]) -> StepFaults:
    windows, steps = found
    if not windows.greys.size:
        return StepFaults(0, 0, 0)
    modulation, brightness = np.abs(_solved(windows.greys, steps)).mean(axis=1), np.abs(windows.greys).mean(axis=(0, 2))
    # A median in which each place counts by its power, so that a wide surround does not pass for the part.
    order = np.argsort(modulation)
    typical = modulation[
        order[np.searchsorted(powers := np.cumsum(modulation[order].astype(float) ** 2), powers[-1] / 2)]
    ]
    phasors = _solved(phase_steps.narrowed(windows.greys), steps).mean(axis=1)
    on_part, places = modulation >= typical / 2, np.array(np.unravel_index(windows.places, windows.image_shape))
    places, is_used = 2 * places / np.array(windows.image_shape)[:, None] - 1, on_part & (phasors != 0)
    visibility = np.median(modulation[on_part] / (brightness[on_part] + 1e-30))
    return StepFaults(typical, visibility, phase_steps.ripple_left(phasors[is_used], places[:, is_used]))


def _joined(first: tuple[_Windows, Array], second: tuple[_Windows, Array]) -> tuple[_Windows, Array]:
    return first[0].joined(second[0]), first[1]


@node(halo=_WINDOW, merge=_joined, finish=_step_faults)
def _measure_step_faults(frames: Stack, steps: Table, *, region: Region) -> tuple[_Windows, Array]:
    """The part's typical modulation and visibility, and the RMS ripple that the steps leave in the phase."""
    return _Windows.of(frames, region), steps


class Allowed(NamedTuple):
    confidence: Image
    weight: Image
    uncertainty: Phase


@node(halo=gaussian_radius(_MODULATION_SIGMA) + _RIM, bytes_per_pixel=64)
def _allow_for_step_faults(
    frames: Stack,
    field: Complex,
    confidence: Image,
    weight: Image,
    uncertainty: Phase,
    modulation: Scalar,
    visibility: Scalar,
    *,
    stray_light: Annotated[
        float, Field(ge=0, le=1, description="Fringes this faint, against the part's, may be stray light's; 0: none.")
    ] = 0.25,
) -> Allowed:
    """Stray light interferes too. It is told from a dim corner of the part by its low visibility.

    Where that falls abruptly the part may end, so no 2π cycles are counted across there.
    """
    on_part: Array | float = 1.0
    if stray_light and modulation:
        own, brightness = (gaussian(each, _MODULATION_SIGMA) for each in (np.abs(field), np.abs(frames).mean(axis=0)))
        relative = own / (np.minimum(modulation, visibility * brightness) + np.float32(1e-30))
        on_part = smoothstep(relative, stray_light / 2, stray_light * 3 / 2)
        nearby = np.minimum(dilation(zero_missing(relative), 2 * _RIM + 1), 1) + np.float32(1e-30)
        weight = weight * smoothstep(relative / nearby, *_BEYOND_EDGE)
    variance = uncertainty**2 + (1 - on_part) * RANDOM_VARIANCE
    return Allowed(confidence * on_part, weight * on_part, np.sqrt(variance))


@node(bytes_per_pixel=12)
def subtract_frames(before: Image, after: Image) -> Image:
    """Correlation fringes: the modulus of the difference of two speckle frames."""
    return np.abs(after - before)
