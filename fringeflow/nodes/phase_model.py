"""Fitting a phase model to fringes. The nodes that judge it against a pilot and blend the two serve stored runs."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Phase, Region, Scalar, Stack, node
from fringeflow.nodes._shared import planes_of, spans
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import ramp
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius, keep_missing
from fringeflow.numerics.networks.fringes import Sight, see
from fringeflow.numerics.phase import model_tests, phase_blocks

_REGION = 16.0


class PhaseModel(NamedTuple):
    fringes: Image
    model: Image
    mean: Image
    amplitude: Image
    deviation: Image
    is_fringed: Image
    blocks: Stack
    confidence: Image
    uncertainty: Phase


def _joined(sums: Array) -> PhaseModel:
    return PhaseModel._make([*sums[:6], phase_blocks.from_sums(sums[8:]), np.clip(sums[6], 0, 1), np.sqrt(sums[7])])


@node(
    patches=phase_blocks.block_spans, planes=8 + phase_blocks.DEPTH, finish=_joined, depth=phase_blocks.DEPTH,
    bytes_per_pixel=400,
)  # fmt: skip
def fit_phase_model(image: Image, pilot: Image, sight: Stack | None = None, *, region: Region) -> Array:
    """Refine what `see_fringes` saw by fitting a smooth phase to the noisy frame, block by block.

    `pilot` is a cleaned copy of the frame. Without `sight`, the network looks at each block here.

    `fringes` is -cos(phase): the fit's where their errors favour it, and the network's elsewhere. `blocks` holds that
    phase for `join-blocks`. `model` is the cleaned frame, chosen likewise, and about `mean + amplitude * fringes`.
    `deviation` is the noise's, times its grain. `is_fringed` is the chance that a pixel lies on the part, and
    `confidence` that `fringes` is sound there. `uncertainty` is that of the phase, but for its order and sign.
    """
    from fringeflow.numerics.phase.fringe_fit import fit_fringes

    seen = see(image) if sight is None else Sight(*planes_of(sight, Sight))
    fit, fade = fit_fringes(image, pilot, seen), phase_blocks.fade(*spans(region))
    maps = (fade * each for each in fit[1:])
    layers = phase_blocks.as_layers(*spans(region), fit.phase, np.isfinite(image))
    return keep_missing(np.array([*maps, *layers], np.float32), image)


class Verdict(NamedTuple):
    confidence: Image
    weight: Image


@node(halo=model_tests.REACH, bytes_per_pixel=64)
def judge_phase_model(
    image: Image, pilot: Image, fringes: Image, model: Image, amplitude: Image, deviation: Image, is_fringed: Image
) -> Verdict:
    """Where a fitted model can be believed, from 0 to 1.

    `confidence` needs the data to show the model's fringes, and the pilot to explain them no better. `weight`, the
    model's share in a blend with the pilot, also covers flat stretches among sound fringes.
    """
    return Verdict(
        *(
            keep_missing(each, image)
            for each in model_tests.judge(image, pilot, fringes, model, amplitude, deviation, is_fringed)
        )
    )


class Lighting(NamedTuple):
    mean: Scalar
    amplitude: Scalar
    evenness: Scalar


def _lighting(sums: Array) -> Lighting:
    (count, mean, amplitude), products = sums[0, :3], sums[1:]
    if not (weight := products[0, 0]):
        return Lighting(0, 0, 0)
    beam = np.linalg.lstsq(products[:6, :6], products[:6, 6], rcond=1e-9)[0]
    patchiness = np.sqrt(max(products[6, 6] - beam @ products[:6, 6], 0) / weight)
    evenness = ramp(weight / count, 0.7, 0.8) * (1 - ramp(patchiness, 0.07, 0.12))
    return Lighting(mean / weight, amplitude / weight, float(evenness))


@node(merge=operator.add, finish=_lighting, bytes_per_pixel=80)
def measure_lighting(mean: Image, amplitude: Image, weight: Image, *, region: Region) -> Array:
    """A model's typical grey levels, and how far (0 to 1) its lighting should be made even.

    That is done when the model holds over most of the image and its brightness is shaped like a laser beam. Other
    changes of brightness belong to the object, or to time-averaged fringes, and are kept.
    """
    used = weight > 0
    y, x = (
        np.broadcast_to(at / n - 0.5, used.shape)[used]
        for at, n in zip(region.coordinates(), region.image_shape, strict=True)
    )
    brightest = np.log(np.abs(mean[used]) + amplitude[used] + 1e-30)
    terms, share = np.array([np.ones_like(y), y, x, y * y, x * y, x * x, brightest]), weight[used].astype(float)
    totals = [np.isfinite(weight).sum(), (share * mean[used]).sum(), (share * amplitude[used]).sum(), 0, 0, 0, 0]
    return np.vstack([totals, np.einsum("in,jn->ij", terms * share, terms)])


@node(halo=gaussian_radius(_REGION), bytes_per_pixel=40)
def blend_phase_model(
    pilot: Image,
    model: Image,
    fringes: Image,
    mean: Image,
    amplitude: Image,
    weight: Image,
    typical_mean: Scalar,
    typical_amplitude: Scalar,
    evenness: Scalar,
) -> Image:
    """The model where it holds and the pilot elsewhere. At `evenness` 1 its fringes are cosines of one contrast."""
    blend = pilot + weight * (model - pilot)
    if not evenness:
        return blend
    cosine = pilot + weight * (mean + amplitude * fringes - pilot)
    # Where the model fails its levels mean nothing, so those of its surroundings stand in.
    nearby = gaussian(weight, _REGION) + np.float32(1e-3)
    mean, amplitude = (
        weight * own + (1 - weight) * (gaussian(weight * own, _REGION) + np.float32(1e-3 * typical)) / nearby
        for own, typical in ((mean, typical_mean), (amplitude, typical_amplitude))
    )
    even = typical_mean + (cosine - mean) * typical_amplitude / np.maximum(
        amplitude, np.float32(typical_amplitude / 30)
    )
    return blend + np.float32(evenness) * (even - blend)
