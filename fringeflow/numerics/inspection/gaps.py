"""Dropouts and small holes in a map that is searched for flaws."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian, zero_missing
from fringeflow.numerics.unwrapping.regions import bridged

_WIDEST = 12  # pixels that are bridged: less than the smallest flaw


def continued(phase: Array, detail: Array, is_reliable: Array) -> Array:
    """A smooth, unwrapped `phase` plus its noisy `detail`, also in the narrow gaps; NaN in the wide ones.

    The search takes only whole bins, and scattered gaps would leave it no large one.
    """
    if is_reliable.all():
        return phase + detail
    phase, detail = (np.where(is_reliable, each, np.nan) for each in (phase, detail))
    nearby = zero_missing(gaussian(detail, _WIDEST / 6))
    return bridged(phase, phase, _WIDEST)[0] + np.where(is_reliable, detail, nearby)
