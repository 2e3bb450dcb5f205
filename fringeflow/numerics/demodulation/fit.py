"""The one phase fit, for intensities and for wrapped maps."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from fringeflow.numerics.demodulation.options import FitOptions
from fringeflow.numerics.demodulation.spline import PSpline
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import binned

LEAST_SIDE = 16  # pixels: two knots
START_STRIDE = 4  # pixels on which the start's cuts are placed; the spline is coarser
_BIN = 4  # pixels, on which the spacing of the knots is chosen
_LOOSE = 1e-3  # a smoothing parameter that only bridges gaps


class Score(NamedTuple):
    """Of each pixel, with respect to its phase."""

    gradient: Array  # of the log likelihood, in rad⁻¹
    information: Array  # Fisher's, in rad⁻²
    damping: Array | float = 0.0  # in rad⁻²; it shortens a step, and does not move the maximum


class Likelihood(Protocol):
    def learn(self, phase: Array) -> None:
        """Estimate all its other parameters, with the phase held still."""

    def score(self, phase: Array) -> Score: ...


class PhaseFit(NamedTuple):
    phase: Array  # rad
    variance: Array  # rad², from the noise alone


def fit_phase(
    likelihood: Likelihood, start: Array, start_variance: Array, weight: Array, options: FitOptions
) -> PhaseFit:
    """Maximise  log L(φ) - ½ Σ λ (Δⁿc)² - ½ Σ μ (Δ²c)²  over the coefficients c of a P-spline φ, by Fisher scoring.

    The order n is that of the `options`.
    The smoothing parameters λ and μ differ from knot to knot, and are estimated after each step (Schall 1991). The
    P-spline is that of Eilers and Marx (1996). The objective has a maximum in every 2π cycle, so the fit begins at
    `start`: an unwrapped phase in radians, with its variance in rad², whose pixels count by `weight`, from 0 to 1.
    """
    precision = weight / (options.start_area * (start_variance + np.float32(options.least_start_variance)))
    spline = PSpline.near(start, precision, options)
    for _ in range(options.rounds):
        likelihood.learn(spline.values())
        for _ in range(options.steps_a_round):
            score = likelihood.score(spline.values())
            spline.step(score.information, score.gradient, score.damping)
            spline.adapt()
    return PhaseFit(spline.values(), spline.variance())


def with_knots_for(start: Array, score: Score, options: FitOptions) -> FitOptions:
    """With knots as far apart as the pixels allow, which are linearised about an unwrapped phase by their `score`.

    The spacing is doubled while two more doublings would each do better still, by Akaike's (1974) criterion. That
    margin leaves the detail to the smoothing parameters, which adapt from place to place.
    """
    whole = np.s_[: len(start) // _BIN * _BIN, : start.shape[1] // _BIN * _BIN]
    total, gradient, information = (binned(each[whole], _BIN) for each in (start, score.gradient, score.information))
    information = information + 1e-6 * information.max() + 1e-12
    target, covered = total / _BIN**2 + gradient / information, np.mean(information > information.mean() / 10)

    @cache
    def criterion(spacing: float) -> float:
        spline = PSpline(target.shape, replace(options, knot_spacing=spacing / _BIN, first_smoothing=_LOOSE))
        spline.step(information, information * target)
        return float((information * (target - spline.values()) ** 2).sum() + 2 * covered * spline.coefficients.size)

    spacing = options.knot_spacing
    while criterion(8 * spacing) < criterion(4 * spacing) < criterion(2 * spacing):
        spacing *= 2
    return replace(options, knot_spacing=spacing)
