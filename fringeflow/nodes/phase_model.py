"""Fitting a phase model to fringes, testing it against the data, and drawing it."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Region, Scalar, Stack, node
from fringeflow.nodes._shared import spans
from fringeflow.numerics import model_tests, phase_blocks
from fringeflow.numerics.compiling import Array
from fringeflow.numerics.smoothing import gaussian, gaussian_radius, keep_missing

_REGION = 32.0


class PhaseModel(NamedTuple):
    fringes: Image
    model: Image
    mean: Image
    amplitude: Image
    deviation: Image
    blocks: Stack


@node(halo=phase_blocks.MAX_SIZE, depth=phase_blocks.DEPTH, bytes_per_pixel=72)
def fit_phase_model(image: Image, pilot: Image, *, region: Region) -> PhaseModel:
    """Fit a smooth phase to noisy fringes, block by block. `pilot` is a roughly cleaned copy.

    `fringes` is -cos(phase), and `mean + amplitude * fringes` its grey levels; `model` adds the harmonics.
    `deviation` is the noise's, times its grain. `blocks` holds the phase for `join-blocks`. It draws fringes even where
    there are none: `judge_phase_model` says where to believe it.
    """
    from fringeflow.numerics.fringe_model import fit_fringes

    planes, layers = np.zeros((5, *image.shape), np.float32), phase_blocks.empty_layers(image.shape)
    for block in phase_blocks.blocks(*spans(region)):
        phase, *levels = fit_fringes(image[block.window], pilot[block.window])
        for plane, values in zip(planes, (-np.cos(phase), *levels), strict=True):
            plane[block.window] += block.fade * values
        phase_blocks.store(layers, block, phase, np.isfinite(image[block.window]))
    return PhaseModel._make([*keep_missing(planes, image), keep_missing(layers, image)])


class Verdict(NamedTuple):
    confidence: Image
    weight: Image


@node(halo=model_tests.REACH, bytes_per_pixel=64)
def judge_phase_model(image: Image, pilot: Image, fringes: Image, model: Image, amplitude: Image, deviation: Image) -> Verdict:
    """Where a fitted model can be believed, from 0 to 1.

    `confidence` needs the data to show the model's fringes, and the pilot to explain them no better. `weight`, the
    model's share in a blend with the pilot, also covers flat stretches among sound fringes.
    """
    return Verdict(*(keep_missing(each, image) for each in model_tests.judge(image, pilot, fringes, model, amplitude, deviation)))


class TypicalLevels(NamedTuple):
    mean: Scalar
    amplitude: Scalar


def _typical(sums: Array) -> TypicalLevels:
    return TypicalLevels(*(sums[1:] / (sums[0] or 1)))


@node(merge=operator.add, finish=_typical)
def typical_levels(mean: Image, amplitude: Image, weight: Image) -> Array:
    """The weighted means of a model's grey levels over the image."""
    return np.array([np.nansum(values, dtype=float) for values in (weight, weight * mean, weight * amplitude)])


@node(halo=gaussian_radius(_REGION), bytes_per_pixel=40)
def blend_phase_model(
    pilot: Image, fringes: Image, mean: Image, amplitude: Image, weight: Image, typical_mean: Scalar, typical_amplitude: Scalar
) -> Image:
    """The model's fringes where it holds and the pilot elsewhere. Where it holds widely, the lighting is made even."""
    swing = weight * amplitude * fringes + (1 - weight) * (pilot - mean)
    evenness = model_tests.ramp(gaussian(weight, _REGION), 0.3, 0.6)
    gain = typical_amplitude / np.maximum(amplitude, np.float32(typical_amplitude / 16 + 1e-30))
    return mean + swing + evenness * (typical_mean - mean + (gain - 1) * swing)
