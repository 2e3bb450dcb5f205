"""What the fringe network sees in a frame."""

from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability, share_of_smoother
from fringeflow.numerics.kernels.smoothing import binned, gaussian
from fringeflow.numerics.networks.inputs import STRIDE, fringe_input, stretched
from fringeflow.numerics.networks.runtime import run_own

LOG_VARIANCE_OFFSET = -3.0  # added to a network's output, so that untrained it predicts a middling error
LOG_SLOPE_OFFSET = -1.0
SOUND_ERROR = 0.4  # RMS error of -cos(phase) over a few pixels; it is that of a phase 0.6 rad off
_ZOOM = 3
_MOST_ODDS = 2.5  # factor by which a second glance may raise the odds; taking the surer of two would invent fringes


class Sight(NamedTuple):
    """Each is an expected value, so it shrinks towards 0 where the network is unsure. None depends on the sign of
    the phase. n is the unit vector up the phase's slope, at the angle b from +x towards +y.
    """

    fringes: Array  # -cos(phase)
    clean: Array  # the noise-free frame, in its own grey levels
    variance: Array  # of `fringes`, if the pixel is on the part
    part: Array  # the chance that it is
    confidence: Array  # the chance that it is, and that `fringes` is sound
    time_averaged: Array  # the chance that these are Bessel fringes
    sine_y: Array  # sin(phase) n
    sine_x: Array
    cos_2b: Array
    sin_2b: Array
    slope: Array  # in radians a pixel


def glance(image: Array) -> Sight:
    """One pass of the network."""
    shown = fringe_input(image)
    (fringes, sine_y, sine_x, clean), coarse = run_own("fringes", shown.planes)
    coarse[2] = np.exp(np.minimum(coarse[2] + LOG_SLOPE_OFFSET, np.log(np.pi)))
    coarse[3] = np.exp(np.minimum(coarse[3] + LOG_VARIANCE_OFFSET, 0))
    coarse[4:] = probability(coarse[4:])
    cos_2b, sin_2b, slope, variance, part, confidence, time_averaged = stretched(coarse, 2, image.shape)
    clean = shown.mean + shown.deviation * np.sinh(np.clip(clean, -8, 8))
    return Sight(
        np.clip(fringes, -1, 1), clean, variance, part, confidence, time_averaged, sine_y, sine_x, cos_2b, sin_2b, slope
    )


def _reduced(image: Array) -> Array:
    """Smaller by the zoom. It is blurred first, or dense fringes would alias into wide ones."""
    present = np.isfinite(image)
    centre = float(image[present].mean(dtype=float))  # taken off, so that a high offset costs no precision
    smooth = np.where(present, gaussian(image - np.float32(centre), _ZOOM / 2), 0)
    count = binned(present, _ZOOM)
    return centre + np.where(count > 0, binned(smooth, _ZOOM) / np.maximum(count, 1), np.nan)


def see(image: Array) -> Sight:
    """A glance, bettered by one at a reduced copy where the fringes are wide or faint."""
    near = glance(image)
    if min(image.shape) < _ZOOM * STRIDE or np.isnan(image).all():
        return near
    far = Sight(*stretched(np.array(see(_reduced(image))), _ZOOM, image.shape))
    far = far._replace(slope=far.slope / _ZOOM)
    share = share_of_smoother(
        far.fringes - near.fringes, _expected_error(near) - _expected_error(far), np.isfinite(image)
    )
    share *= near.part * far.confidence  # the reduced copy cannot see a small hole, nor fringes that are dense
    both = Sight(*(mine + share * (theirs - mine) for mine, theirs in zip(near, far, strict=True)))
    most = _MOST_ODDS * near.confidence / (1 + (_MOST_ODDS - 1) * near.confidence)
    return both._replace(confidence=np.minimum(both.confidence, most))


def _expected_error(sight: Sight) -> Array:
    """The mean square error of `fringes`, if there are any: where it sees no part, it knows nothing of them."""
    return sight.part * sight.variance + (1 - sight.part) / 2
