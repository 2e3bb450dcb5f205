"""What the fringe network predicts for a frame."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.smoothing import binned, gaussian
from fringeflow.numerics.networks.channels import LOG_SLOPE_OFFSET, LOG_VARIANCE_OFFSET, FringeCoarse, FringeFine
from fringeflow.numerics.networks.inputs import STRIDE, FringeInput, fringe_input, upsampled
from fringeflow.numerics.networks.runtime import run_own

_SLACK, _COMPARED_SIGMA = 3.0, 3.0  # a mean square over so few pixels often comes to so many times its expectation
_ZOOM = 2  # from one level of the pyramid to the next
_MOST_ODDS = 2.5  # factor by which a reduced copy may raise the odds; taking the surer of two would invent fringes


class FringePrediction(NamedTuple):
    """Each is an expected value, so it shrinks towards 0 where the network is unsure. None depends on the sign of
    the phase. n is the unit vector up the phase's slope, at the angle b from +x towards +y.
    """

    fringes: Array  # -cos(phase)
    clean: Array  # the noise-free frame, in its own grey levels
    variance: Array  # of `fringes`, if the pixel is on the part
    part: Array  # the probability that it is
    confidence: Array  # the probability that it is, and that `fringes` is reliable
    time_averaged: Array  # the probability that these are Bessel fringes
    sine_y: Array  # sin(phase) n
    sine_x: Array
    cos_2b: Array
    sin_2b: Array
    slope: Array  # in radians a pixel


def forward_pass(shown: FringeInput) -> FringePrediction:
    """The network at the image's own scale."""
    outputs = run_own("fringes", shown.planes, shown.mean.shape)
    fine, coarse = FringeFine(*outputs.fine), FringeCoarse(*outputs.coarse)
    at_half_size = {
        "cos_2b": coarse.cos_2b,
        "sin_2b": coarse.sin_2b,
        "slope": np.exp(np.minimum(coarse.log_slope + LOG_SLOPE_OFFSET, np.log(np.pi))),
        "variance": np.exp(np.minimum(coarse.log_variance + LOG_VARIANCE_OFFSET, 0)),
        "part": probability(coarse.part_logit),
        "confidence": probability(coarse.reliable_logit),
        "time_averaged": probability(coarse.time_averaged_logit),
    }
    return FringePrediction(
        fringes=np.clip(fine.fringes, -1, 1),
        clean=shown.mean + shown.deviation * np.sinh(np.clip(fine.clean, -8, 8)),
        sine_y=fine.sine_y,
        sine_x=fine.sine_x,
        **{name: upsampled(plane, 2, shown.mean.shape) for name, plane in at_half_size.items()},
    )


def _reduced(image: Array) -> Array:
    """Smaller by the zoom. It is blurred first, or dense fringes would alias into wide ones."""
    present = np.isfinite(image)
    centre = float(image[present].mean(dtype=float))  # taken off, so that a high offset costs no precision
    smooth = np.where(present, gaussian(image - np.float32(centre), _ZOOM / 2), 0)
    count = binned(present, _ZOOM)
    return centre + np.where(count > 0, binned(smooth, _ZOOM) / np.maximum(count, 1), np.nan)


def predict_fringes(image: Array) -> FringePrediction:
    """A forward pass, blended with the prediction for a reduced copy where the fringes are wide or faint.

    `image` has any gain and offset, and NaN where there is no data.
    """
    near = forward_pass(fringe_input(image))
    if min(image.shape) < 3 * STRIDE or np.isnan(image).all():
        return near
    far = FringePrediction(*(upsampled(each, _ZOOM, image.shape) for each in predict_fringes(_reduced(image))))
    far = far._replace(slope=far.slope / _ZOOM)
    weight = _weight_of_reduced(near, far)
    for mine, theirs in zip(near, far, strict=True):  # in place, for speed
        theirs -= mine
        theirs *= weight
        theirs += mine
    return far._replace(confidence=_with_bounded_odds(far.confidence, near.confidence))


def _weight_of_reduced(near: FringePrediction, far: FringePrediction) -> Array:
    """By their errors, squared since most of them is shared. A difference that these do not explain is lost detail."""
    own, other = _expected_error(near), _expected_error(far)
    other = other + np.maximum(gaussian((near.fringes - far.fringes) ** 2 - _SLACK * own, _COMPARED_SIGMA), 0)
    # The reduced copy cannot show a small hole, nor fringes that are dense.
    return own**2 / (own**2 + other**2) * near.part * np.sqrt(far.confidence)


def _with_bounded_odds(confidence: Array, at_full_size: Array) -> Array:
    return np.minimum(confidence, _MOST_ODDS * at_full_size / (1 + (_MOST_ODDS - 1) * at_full_size))


def _expected_error(prediction: FringePrediction) -> Array:
    """The mean square error of `fringes`, if there are any: where it finds no part, it knows nothing of them."""
    return prediction.part * prediction.variance + (1 - prediction.part) / 2
