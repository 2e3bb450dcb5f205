"""Other denoisers, each tuned on the frame against its truth."""

from collections.abc import Callable
from itertools import product

import bm3d
import numpy as np
from scipy import ndimage
from skimage.restoration import denoise_nl_means

from benchmarks.common import filtered

if not hasattr(np, "trapz"):  # bm4d, which bm3d calls, still uses the old name
    np.trapz = np.trapezoid


def best_peer_score(image: np.ndarray, score: Callable[[np.ndarray], float]) -> float:
    blurred = (ndimage.gaussian_filter(image, width) for width in np.geomspace(0.7, 10, 16))
    settings = product((6, 8, 11, 15, 20, 28), (2.2, 2.5, 2.8, 3.2))
    fourier = (filtered("wff", image, sigma=sigma, threshold=threshold) for sigma, threshold in settings)
    return max(*map(score, blurred), *map(score, fourier))


def _climb(score: Callable[[float], float], factor: float = 1.35) -> float:
    """The best score over powers of `factor`, going uphill from 1."""
    scores = {step: score(factor**step) for step in (0, 1)}
    while (best := max(scores, key=scores.__getitem__)) in (min(scores), max(scores)) and len(scores) < 5:
        step = best + (1 if best == max(scores) else -1)
        scores[step] = score(factor**step)
    return max(scores.values())


def best_patch_score(image: np.ndarray, noise: np.ndarray, score: Callable[[np.ndarray], float]) -> float:
    """Non-local means, and BM3D given the spectrum of `noise`. These take far longer than the others."""
    unit, noise = (image - image.min()) / np.ptp(image), noise / np.ptp(image)
    spectrum = ndimage.gaussian_filter(np.abs(np.fft.fft2(noise)) ** 2, 4, mode="wrap")
    smooth = ndimage.gaussian_filter(unit, 1)
    means = (
        denoise_nl_means(smooth, size, 11, h * noise.std()) for size, h in product((7, 13), (0.12, 0.2, 0.3, 0.45))
    )
    return max(*map(score, means), _climb(lambda gain: score(bm3d.bm3d(unit, gain**2 * spectrum))))
