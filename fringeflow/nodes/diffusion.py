"""Filters that solve a diffusion equation."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from fringeflow import Frequency, Image, Orientation, Scalar, node
from fringeflow.nodes._shared import XU_2018, ZHANG_2009, Iterations, TimeStep
from fringeflow.numerics.filters import edge_diffusion
from fringeflow.numerics.filters.oriented_diffusion import diffuse
from fringeflow.numerics.filters.time_steps import SHARE_OF_LIMIT, TimeSteps, time_steps
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian_radius, zero_missing

EdgeScale = Annotated[float, Field(ge=1e-15, description="The slope, in grey levels a pixel, that counts as an edge.")]
Across = Annotated[float, Field(ge=0, le=1, description="Diffusion across the fringes, as a share of that along them.")]
Form = Annotated[
    Literal["directional", "divergence"],
    Field(description="The papers' second derivative, or the true gradient flow, which does not shrink rings."),
]
Scheme = Annotated[
    Literal["explicit", "fast"],
    Field(description="One step an iteration, as published; or fewer steps that cover the same time."),
]
_ISOTROPIC_LIMIT = 0.25
_STEP_A_GRAIN = 0.055  # of time, for each pixel of grain; fitted to sweeps of the 70 steps of `homomorphic-pde`
_TANG_2008 = (
    "Tang et al. (2008), Second-order oriented partial-differential equations for denoising in "
    "electronic-speckle-pattern interferometry fringes, Opt. Lett. 33, 2179"
)


def _within(time_step: float, limit: float) -> None:
    if time_step > limit:
        raise ValueError(
            f"time_step {time_step:g} is past the stability limit of {limit:.4g}. Take more, smaller steps"
        )


def _isotropic_limit(time_step: float | None) -> None:
    _within(time_step or 0, _ISOTROPIC_LIMIT)


def _rounds(scheme: str) -> str | None:
    """A cycle of fast steps cannot be cut."""
    return "iterations" if scheme == "explicit" else None


def _isotropic_steps(iterations: int, time_step: float, scheme: str) -> TimeSteps:
    return time_steps(iterations, time_step, _ISOTROPIC_LIMIT, scheme, is_linear=False)


def _density_halo(iterations: int, time_step: float | None, sigma: float, scheme: str) -> int:
    return _isotropic_steps(iterations, time_step or _ISOTROPIC_LIMIT, scheme).number * (1 + gaussian_radius(sigma))


@node(
    halo=_density_halo, rounds=_rounds, check=_isotropic_limit, cite=[ZHANG_2009], units="same")  # fmt: skip
def density_diffusion(
    image: Image,
    density: Image | None = None,
    grain: Scalar | None = None,
    *,
    iterations: Iterations = 20,
    time_step: Annotated[
        float | None, Field(gt=0, description="The time step, at most 0.25; null: what suits the speckle size.")
    ] = 0.2,
    k: EdgeScale = 100,
    q: Annotated[float, Field(ge=0, le=1, description="How much the densest fringes slow the diffusion.")] = 0.8,
    sigma: Annotated[float, Field(ge=0, le=20, description="Blur before edges are measured, in pixels.")] = 1,
    scheme: Scheme = "explicit",
) -> Image:
    """Diffusion that slows at edges and where `density` (0 to 1) is high: Eq. 10 and 17 of Zhang et al. (2009).

    With no density and sigma 0 it is their model 5, that of Qian et al. (2006).
    """
    time_step = time_step or min(_STEP_A_GRAIN * (grain or 1), _ISOTROPIC_LIMIT)
    crowding = np.zeros_like(image) if density is None else np.clip(zero_missing(density), 0, 1)
    return edge_diffusion.density_diffusion(
        image, 1 - q * crowding, _isotropic_steps(iterations, time_step, scheme), k, sigma
    )


@node(
    halo=lambda iterations, time_step, scheme: _isotropic_steps(iterations, time_step, scheme).number,
    rounds=_rounds, check=_isotropic_limit,
    cite=["Perona and Malik (1990), IEEE Trans. Pattern Anal. Mach. Intell. 12, 629"], units="same")  # fmt: skip
def perona_malik_diffusion(
    image: Image,
    *,
    iterations: Iterations = 20,
    time_step: TimeStep = 0.2,
    k: EdgeScale = 100,
    scheme: Scheme = "explicit",
) -> Image:
    """Diffusion with the conductance 1 / (1 + (slope / k)^2) between neighbours."""
    return edge_diffusion.perona_malik(image, _isotropic_steps(iterations, time_step, scheme), k)


def _fastest_rate(across: float, form: str) -> float:
    # The divergence form mixes neighbouring orientations, so it can be as stiff as isotropic diffusion.
    return 8 if form == "divergence" else 4 * (1 + across)


def _oriented_limit(time_step: float, across: float, fidelity: float, form: str) -> None:
    _within(time_step, 2 / (_fastest_rate(across, form) + fidelity))


def _oriented_steps(
    iterations: int, time_step: float, across: float, fidelity: float, form: str, scheme: str
) -> TimeSteps:
    return time_steps(iterations, time_step, 2 / (_fastest_rate(across, form) + fidelity), scheme, is_linear=True)


def _oriented_halo(iterations: int, time_step: float, across: float, fidelity: float, form: str, scheme: str) -> int:
    return _oriented_steps(iterations, time_step, across, fidelity, form, scheme).number + (scheme == "fast")


def _weighted(across: float, weight: Array | None) -> Array | float:
    return across if weight is None else across * np.clip(zero_missing(weight), 0, 1)


@node(
    halo=_oriented_halo, rounds=_rounds, check=_oriented_limit, bytes_per_pixel=48,
    cite=[_TANG_2008, XU_2018], units="same")  # fmt: skip
def oriented_diffusion(
    image: Image,
    orientation: Orientation,
    reference: Image | None = None,
    across_weight: Image | None = None,
    *,
    iterations: Iterations = 100,
    time_step: TimeStep = 0.2,
    across: Across = 0,
    fidelity: Annotated[float, Field(ge=0, description="The pull towards `reference`, if that is connected.")] = 0.1,
    form: Form = "directional",
    scheme: Scheme = "explicit",
) -> Image:
    """Diffuse along the fringes, over about sqrt(2 * iterations * time_step) pixels.

    The noisy image as `reference` gives the traditional fidelity term, and its shearlet shrinkage gives that of Xu
    et al. (2018). `across_weight`, from 0 to 1, scales `across` pixel by pixel.
    """
    steps = _oriented_steps(iterations, time_step, across, fidelity, form, scheme)
    return diffuse(
        image, orientation, _weighted(across, across_weight), steps,
        reference=reference, fidelity=fidelity, divergence=form == "divergence",
    )  # fmt: skip


def _longest_wave_step(across: float, damping: float, form: str) -> float:
    rate = _fastest_rate(across, form)
    return 0.999 * (damping + math.sqrt(damping**2 + 4 * rate)) / rate


def _hyperbolic_limit(time_step: float, across: float, damping: float, form: str) -> None:
    _within(time_step, _longest_wave_step(across, damping, form))


def _hyperbolic_halo(iterations: int, time_step: float, across: float, damping: float, form: str, scheme: str) -> int:
    """The number of steps. A wave has no use for cycles, so its fast steps are just nearly as long as is stable."""
    fewest = math.ceil(iterations * time_step / (SHARE_OF_LIMIT * _longest_wave_step(across, damping, form)))
    return iterations if scheme == "explicit" else min(iterations, fewest)


@node(halo=_hyperbolic_halo, check=_hyperbolic_limit, bytes_per_pixel=48, cite=[XU_2018], units="same")
def hyperbolic_diffusion(
    image: Image,
    orientation: Orientation,
    across_weight: Image | None = None,
    *,
    iterations: Iterations = 30,
    time_step: TimeStep = 0.6,
    across: Across = 0,
    damping: Annotated[float, Field(gt=0, description="The factor on the first time derivative.")] = 0.8,
    form: Form = "directional",
    scheme: Scheme = "explicit",
) -> Image:
    """The parabolic-hyperbolic form of `oriented_diffusion`, a damped wave that needs fewer steps.

    The directional form needs a smooth orientation: over hundreds of steps a noisy one makes the wave grow.
    """
    count = _hyperbolic_halo(iterations, time_step, across, damping, form, scheme)
    time_step *= iterations / (count or 1)
    momentum = 1 / (1 + damping * time_step)
    steps = TimeSteps.constant(count, momentum * time_step**2, momentum)
    return diffuse(image, orientation, _weighted(across, across_weight), steps, divergence=form == "divergence")


@node(bytes_per_pixel=12)
def sparse_fringe_weight(
    frequency: Frequency,
    *,
    iterations: Iterations = 100,
    time_step: TimeStep = 0.2,
    contrast_loss: Annotated[float, Field(gt=0, le=5, description="Contrast falls by at most exp(-this).")] = 0.1,
) -> Image:
    """How much diffusion across the fringes this frequency can bear, from 0 to 1."""
    exposure = (2 * np.pi * frequency) ** 2 * (iterations * time_step)
    return contrast_loss / np.maximum(exposure, contrast_loss)
