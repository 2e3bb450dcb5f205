"""What the fringe network predicts for a frame."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.resampling import halved, upsampled
from fringeflow.numerics.networks.channels import (
    LOG_SLOPE_OFFSET,
    LOG_VARIANCE_OFFSET,
    FringeCoarse,
    FringeFine,
    FringePrediction,
)
from fringeflow.numerics.networks.guide import guide_input, no_guide
from fringeflow.numerics.networks.inputs import STRIDE, FringeInput, fringe_input
from fringeflow.numerics.networks.runtime import run_own


def forward_pass(shown: FringeInput, guide: Array | None = None) -> FringePrediction:
    """The network at the image's own scale, with a `guide_input` or without."""
    outputs = run_own("fringes", shown.mean.shape, shown.planes, no_guide(shown) if guide is None else guide)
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


def guide_of(image: Array, shown: FringeInput) -> Array:
    """From the prediction for a halved copy, if that is large enough to show fringes."""
    if min(image.shape) < 3 * STRIDE or np.isnan(image).all():
        return no_guide(shown)
    return guide_input(small := halved(image), shown, predict_fringes(small))


def predict_fringes(image: Array) -> FringePrediction:
    """A forward pass at each scale from the coarsest, each guided by the last.

    `image` has any gain and offset, and NaN where there is no data.
    """
    return forward_pass(shown := fringe_input(image), guide_of(image, shown))
