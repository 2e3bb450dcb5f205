"""A filter's SNR without a truth, from a reference estimate and a probe.

The filter's result f is compared with a reference p that was estimated from the same noisy frame. The noise that both
let through makes them look more alike than either is to the truth. As in Monte-Carlo SURE (Ramani, Blu and Unser
2008), that is measured by adding a weak probe of fresh noise to the frame: the changes df and dp that it causes, over
its strength, covary as the two errors do. Once that is taken off, the reference's own noise still counts as error, so
the score errs low by the same factor for every filter, and ranks them as the truth would.
"""

import numpy as np

from fringeflow.numerics.filters.noise import power_at, radial_frequency
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.moments import Moments
from fringeflow.numerics.kernels.smoothing import gaussian, gaussian_radius

STRENGTH = 0.3  # of the probe, relative to the noise: weak enough to be linear, strong enough to cross thresholds
_LOCAL_SIGMA = 3  # pixels; speckle noise rises and falls with the fringes, so its level must follow them
HALO = gaussian_radius(_LOCAL_SIGMA)
MARGIN = 16  # pixels: the radius of the kernel that colours the probe


def probe(residual: Array, spectrum: Array, white: Array) -> Array:
    """Noise with this spectrum and the residual's local variance, times STRENGTH. `white` is wider by MARGIN."""
    from scipy.signal import fftconvolve

    side = 2 * MARGIN + 1
    amplitude = np.sqrt(power_at(spectrum, radial_frequency((side, side), half=False)), dtype=float)
    taps = np.fft.fftshift(np.fft.ifft2(amplitude if amplitude.any() else amplitude + 1).real)
    coloured = fftconvolve(white, taps / np.linalg.norm(taps), "valid")
    return STRENGTH * coloured * np.sqrt(np.where(np.isnan(residual), 0, gaussian(residual**2, _LOCAL_SIGMA)))


def unshared_correlation(moments: Moments, reference: int) -> float:
    """Of f and p, less their shared noise. The moments are of f and df at 0 and 1, and p and dp from `reference` on."""
    pair = [0, 1, reference, reference + 1]
    scatter = moments.scatter[np.ix_(pair, pair)]
    if not (scatter[0, 0] > 0 and scatter[2, 2] > 0):
        return 0.0
    # A change of gain is no noise, as the correlation ignores it.
    change = np.array([-scatter[0, 1] / scatter[0, 0], 1, 0, 0])
    reference_change = np.array([0, 0, -scatter[2, 3] / scatter[2, 2], 1])
    shared = change @ scatter @ reference_change / STRENGTH**2
    return float((scatter[0, 2] - max(shared, 0)) / np.sqrt(scatter[0, 0] * scatter[2, 2]))


def phase_moments(error: Array, change: Array, reference_change: Array) -> Moments:
    """Of the difference f - p between two phases, and of df and dp."""
    return Moments.of(np.cos(error), np.sin(error), np.sin(change), np.sin(reference_change))


def unshared_resultant(moments: Moments) -> float:
    """|mean exp(i (f - p))|, less the shared noise. It is the correlation of the two as phasors."""
    resultant = np.hypot(moments.average(0), moments.average(1))
    return float(resultant * np.exp(-max(moments.covariance(2, 3), 0) / STRENGTH**2))
