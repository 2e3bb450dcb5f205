"""Other denoisers, each tuned on the frame against its truth.

BM3D and non-local means are left out: tuning them takes minutes a frame, and on speckle they trail by about 4 dB.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import ndimage

from benchmarks.common import filtered


def best_peer_score(image: np.ndarray, score: Callable[[np.ndarray], float]) -> float:
    blurred = (ndimage.gaussian_filter(image, width) for width in np.geomspace(0.7, 10, 16))
    settings = product((6, 8, 11, 15, 20, 28), (2.2, 2.5, 2.8, 3.2))
    fourier = (filtered("wff", image, sigma=sigma, threshold=threshold) for sigma, threshold in settings)
    return max(*map(score, blurred), *map(score, fourier))
