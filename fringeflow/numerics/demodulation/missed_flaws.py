"""The last word on small flaws belongs to a network that compares the finished estimate with the pixels.

The judge weighs a flaw against how rare flaws are, and so draws over many that the pixels do show. Erasing one costs an
inspector far more than a small spot of low confidence does.
"""

import numpy as np

from fringeflow.numerics.demodulation.one_frame import Estimate, flaw_test_of
from fringeflow.numerics.kernels.angles import arctan2
from fringeflow.numerics.kernels.compiling import Array, flat, loop_kernel
from fringeflow.numerics.kernels.estimates import probability, smoothstep
from fringeflow.numerics.kernels.extremes import closing, dilation
from fringeflow.numerics.kernels.histograms import ranked
from fringeflow.numerics.kernels.logarithms import arcsinh
from fringeflow.numerics.kernels.resampling import bin_means, upsampled
from fringeflow.numerics.networks.case import NEVER
from fringeflow.numerics.networks.channels import MISSED_LOGIT_OFFSET, RANDOM_VARIANCE, FlawCoarse, FlawFine
from fringeflow.numerics.networks.inputs import STRIDE, stacked
from fringeflow.numerics.networks.runtime import run_own

PIXEL_PLANES, BIN_PLANES = 6, 10
_WIDEST = 21  # pixels; a spot that the judge already doubts is tested too
_FARTHEST = np.float32(50)  # amplitudes
_RARE = 0.97  # a quantile of the test's evidence, which tells the network how rough the frame is
_APART = 13  # bins between two peaks of the network's log odds
# A flaw passes one of these quantiles of the peaks by so many nats. A cluster of flaws would lift the first.
_QUANTILES, _MARGINS = (0.9, 0.7), (0.7, 2.7)
_THRESHOLDS = (-2.5, 1.0)  # log odds: below the first nothing is suspected, and above the second all is
_WIDENING = 3  # bins: the odds fade towards a flaw's rim, which is as wrong as its middle
_LEAST_DRAWN = -2.0  # a flaw is drawn from a nat above this and the threshold, since a false one spoils the picture


def tested_pixels(image: Array, found: Estimate) -> Array:
    return np.isfinite(image) & (closing(found.confidence, _WIDEST) > 0.5) & (found.part > 0.5)


def flaw_input(image: Array, found: Estimate, is_tested: Array) -> tuple[Array, Array]:
    """For the pixels, and for the bins. Given the judge's confidence too, the network leans on it and finds less."""
    present, test = np.isfinite(image), flaw_test_of(found, image, is_tested)
    grey, residual = np.empty((2, *image.shape), np.float32)
    maps = (flat(each) for each in (image, found.mean, found.model, found.amplitude))
    _in_amplitudes(*maps, grey.ravel(), residual.ravel())
    noise = float((np.abs(residual) * is_tested).sum()) / np.count_nonzero(is_tested) + 1e-3
    pixels = [arcsinh(grey), arcsinh(residual, 1 / noise), np.cos(found.phase), np.sin(found.phase), is_tested, present]
    evidence = test.narrow.max(axis=0)[bin_means(is_tested) > 0]
    (rare,) = ranked(evidence, [int(_RARE * len(evidence))])
    of_block = np.log(test.speckle_area) - 1, np.log(noise), np.arcsinh(rare) - 1
    bins = [*arcsinh(test.narrow[1:], 1 / 2) / 2, *of_block]
    return stacked(pixels, present, STRIDE // 4), stacked(bins, bin_means(present) > 0, STRIDE // 8)


@loop_kernel
def _in_amplitudes(image: Array, mean: Array, model: Array, amplitude: Array, grey: Array, residual: Array) -> None:
    for at in range(len(image)):
        gain, is_known = np.float32(1) / (amplitude[at] + np.float32(1e-20)), np.isfinite(image[at])
        grey[at] = min(max(gain * (image[at] - mean[at]), -_FARTHEST), _FARTHEST) if is_known else 0
        residual[at] = min(max(gain * (image[at] - model[at]), -_FARTHEST), _FARTHEST) if is_known else 0


def with_missed_flaws(image: Array, found: Estimate) -> Estimate:
    """With little confidence where a flaw stands out from the block's texture. A likely one is also drawn."""
    if not (is_tested := tested_pixels(image, found)).any():
        return found
    outputs = run_own("flaws", image.shape, *flaw_input(image, found, is_tested))
    is_judged = bin_means(is_tested) > 0
    logit = np.where(is_judged, FlawCoarse(*outputs.coarse).missed_logit + MISSED_LOGIT_OFFSET, NEVER)
    peaks = logit[is_judged & (logit == dilation(logit, _APART))]
    least = float(np.clip((np.quantile(peaks, _QUANTILES) + _MARGINS).min(), *_THRESHOLDS))
    suspected = upsampled(probability(2 * (dilation(logit, _WIDENING) - least)), 2, image.shape)
    if (drawn := smoothstep(logit - max(least, _LEAST_DRAWN), 1, 2)).any():
        found = _shifted(found, FlawFine(*upsampled(drawn, 2, image.shape) * outputs.fine))
    return found._replace(
        variance=found.variance + suspected**2 * np.float32(RANDOM_VARIANCE),
        confidence=np.minimum(found.confidence, 1 - suspected),
        phase_confidence=np.minimum(found.phase_confidence, 1 - suspected),
    )


def _shifted(found: Estimate, shift: FlawFine) -> Estimate:
    change = np.sin(found.phase) * shift.imaginary - np.cos(found.phase) * shift.real
    return found._replace(
        phase=found.phase + arctan2(shift.imaginary, 1 + shift.real),
        fringes=np.clip(found.fringes + change, -1, 1),
        model=found.model + found.amplitude * change,
    )
