"""The last word on small flaws belongs to the pixels.

The judge weighs a flaw against how rare flaws are, and so draws over many that the pixels do show. Erasing one costs an
inspector far more than a small spot of low confidence does.
"""

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.one_frame import Estimate, flaw_test_of
from fringeflow.numerics.kernels.angles import angle_of
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.extremes import closing, dilation
from fringeflow.numerics.kernels.resampling import upsampled
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.channels import RANDOM_VARIANCE

_MOST_FLAWS, _APART = 6, 13  # in a block, and bins between two. Peaks of evidence that are more common are texture
_LEAST, _SPECKLE = 5.5, 6.0  # nats: the least that counts, and the most that speckle alone commonly gives
_OVER_TEXTURE = 2.5  # texture has a longer tail, so a flaw must pass that by so many times as much
_DRAWN = 1.8  # times the evidence that lowers the confidence, from which a flaw is also drawn
_WIDEST = 21  # pixels; a spot that the judge already doubts is tested too
_DISC = np.hypot(*np.ogrid[-3:4, -3:4]) < 3.7  # bins of 2 pixels: a flaw is wider than the peak of its evidence


def with_missed_flaws(image: Array, found: Estimate) -> Estimate:
    """With no confidence where a shift of the phase suits the pixels far better; and where that is plain, shifted."""
    weight = np.isfinite(image) * (closing(found.confidence, _WIDEST) > 0.5) * (found.part > 0.5)
    if not weight.any():
        return found
    test = flaw_test_of(found, image, weight)
    against_none, evidence = test.gross_evidence()
    peaks = np.sort(evidence[evidence == dilation(evidence, _APART)])
    common = float(peaks[-min(_MOST_FLAWS, len(peaks))])
    least = max(_LEAST, common, _SPECKLE + _OVER_TEXTURE * (common - _SPECKLE))
    if evidence.max() <= least:
        return found
    flawed = ndimage.binary_dilation(evidence > least, _DISC)
    drawn = flawed * probability(dilation(against_none, 3) - _DRAWN * max(least, _SPECKLE))
    flawed, drawn = (upsampled(gaussian(each, 0.7), 2, image.shape) for each in (flawed, drawn))
    flawed = flawed > 0.5  # a flag is no probability, so it has no shades
    shift = 1 + drawn * (upsampled(test.expected_shift(), 2, image.shape) - 1)
    change = np.sin(found.phase) * shift.imag - np.cos(found.phase) * (shift.real - 1)
    return found._replace(
        phase=found.phase + drawn * angle_of(shift),
        fringes=np.clip(found.fringes + change, -1, 1),
        model=found.model + found.amplitude * change,
        variance=found.variance + flawed * np.float32(RANDOM_VARIANCE),
        confidence=found.confidence * ~flawed,
        phase_confidence=found.phase_confidence * ~flawed,
    )
