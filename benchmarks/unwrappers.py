"""Other people's unwrappers, each after the pre-filter that suits it best on the map at hand."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product

import kamui
import numpy as np
import snaphu
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage
from skimage.restoration import unwrap_phase

from benchmarks.maps import Map

_TRIED = 2  # the pre-filters of least error, which are then each unwrapped


def _goldstein(phasor: np.ndarray, side: int, power: float) -> np.ndarray:
    """Goldstein and Werner (1998): each patch's spectrum times a power of its own smoothed modulus."""
    padded, window, step = np.pad(phasor, side).astype(np.complex64), np.outer(*[np.hanning(side)] * 2), side // 4
    spectra = fft.fft2(sliding_window_view(padded, (side, side))[::step, ::step] * window.astype(np.float32))
    gain = ndimage.uniform_filter(np.abs(spectra), (1, 1, 3, 3), mode="wrap").clip(0)
    patches = window * fft.ifft2(spectra * (gain / (gain.max((2, 3), keepdims=True) + 1e-30)) ** power)
    result = np.zeros_like(padded)
    for row, column in np.ndindex(patches.shape[:2]):
        result[row * step : row * step + side, column * step : column * step + side] += patches[row, column]
    return result[side:-side, side:-side]


def blurs(noisy: np.ndarray) -> list[np.ndarray]:
    phasor = np.nan_to_num(np.exp(1j * noisy))
    return [ndimage.gaussian_filter(phasor, sigma) for sigma in (0, 0.5, 0.7, 1, 1.4, 2, 2.8, 4)]


def wrapped_error(found: np.ndarray, truth: Map) -> float:
    return float(np.sqrt(np.mean(np.angle(np.exp(1j * (found - truth.phase)))[truth.parts > 0] ** 2)))


def best_filtered(truth: Map) -> list[np.ndarray]:
    phasor = np.nan_to_num(np.exp(1j * truth.noisy))
    sharpened = [_goldstein(phasor, *each) for each in product((16, 32), (0.5, 1, 2))]
    angles = sorted(map(np.angle, blurs(truth.noisy) + sharpened), key=lambda each: wrapped_error(each, truth))
    return angles[:_TRIED]


def _by_scikit_image(phase: np.ndarray, truth: Map) -> np.ndarray:
    return unwrap_phase(np.ma.array(phase, mask=np.isnan(truth.noisy)), rng=0).data


def _by_kamui(phase: np.ndarray, truth: Map) -> np.ndarray:
    """Weighted by the inverse square of the phase-derivative variance."""
    slopes = [np.angle(np.exp(1j * np.diff(phase, axis=axis, append=0))) for axis in (0, 1)]
    spread = sum(np.sqrt(np.abs(ndimage.uniform_filter(s * s, 3) - ndimage.uniform_filter(s, 3) ** 2)) for s in slopes)
    weights = np.rint(30 / (0.1 + spread) ** 2) * np.isfinite(truth.noisy) + 1
    return kamui.unwrap_dimensional(phase, weights=weights.astype(int), merging_method="min")


@contextmanager
def _silenced() -> Iterator[None]:
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept, 1)
            os.close(kept)


def _by_snaphu(phase: np.ndarray, truth: Map) -> np.ndarray:
    """It is told the true correlation."""
    with _silenced():
        phasor, correlation = np.exp(1j * phase).astype(np.complex64), truth.correlation.astype(np.float32)
        return snaphu.unwrap(phasor, correlation, nlooks=5, cost="defo", mask=np.isfinite(truth.noisy))[0]


UNWRAPPERS: dict[str, Callable[[np.ndarray, Map], np.ndarray]] = {
    "scikit-image": _by_scikit_image,
    "kamui": _by_kamui,
    "snaphu": _by_snaphu,
}
