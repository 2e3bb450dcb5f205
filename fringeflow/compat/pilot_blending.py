"""How an early `auto` judged its fit against a windowed Fourier pilot, and blended the two. Its records use these."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Region, Scalar, node
from fringeflow.compat import model_tests
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius, keep_missing

_REGION = 16.0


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
    evenness = smoothstep(weight / count, 0.7, 0.8) * (1 - smoothstep(patchiness, 0.07, 0.12))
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
