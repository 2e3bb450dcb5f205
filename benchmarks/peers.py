"""Other denoisers, each tuned on the frame against its truth."""

from collections.abc import Callable, Iterable
from itertools import product

import bm3d
import numpy as np
from scipy import ndimage
from skimage.restoration import denoise_nl_means

from benchmarks.common import filtered

if not hasattr(np, "trapz"):  # bm4d, which bm3d calls, still uses the old name
    np.trapz = np.trapezoid


def climb(score: Callable[[float], float], factor: float = 1.35) -> float:
    """The best score over powers of `factor`, going uphill from 1."""
    scores = {step: score(factor**step) for step in (0, 1)}
    while (best := max(scores, key=scores.__getitem__)) in (min(scores), max(scores)) and len(scores) < 6:
        step = best + (1 if best == max(scores) else -1)
        scores[step] = score(factor**step)
    return max(scores.values())


def tuned_peers(image: np.ndarray, noise: np.ndarray, score: Callable[[np.ndarray], float]) -> dict[str, float]:
    """`noise` is the frame minus its true mean, from which the true spectrum comes."""

    def best(results: Iterable[np.ndarray]) -> float:
        return max(map(score, results))

    scale = image.max()
    unit, sigma = image / scale, noise.std() / scale
    spectrum = ndimage.gaussian_filter(np.abs(np.fft.fft2(noise / scale)) ** 2, 4, mode="wrap")
    patches = product((0, 1), (7, 13), (0.25, 0.4, 0.6, 0.9))
    return {
        "Gaussian": best(ndimage.gaussian_filter(image, width) for width in np.geomspace(0.7, 10, 16)),
        "non-local means": best(
            denoise_nl_means(ndimage.gaussian_filter(unit, blur), size, 11, h * sigma / (1 + blur))
            for blur, size, h in patches
        ),
        "BM3D": climb(lambda gain: score(bm3d.bm3d(unit, 1.3 * gain * sigma))),
        "BM3D, true spectrum": climb(lambda gain: score(bm3d.bm3d(unit, gain**2 * spectrum))),
        "`wff`": best(
            filtered("wff", image, sigma=s, threshold=t)
            for s, t in product((6, 8, 11, 15, 20, 28), (2.2, 2.5, 2.8, 3.2))
        ),
    }
