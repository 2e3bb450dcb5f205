"""What the wrapped-phase network is shown: the map through several classical filters, for it to weigh and correct.

A network learns only slowly that an offset of the phase changes nothing. So all are shown relative to one of them.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from fringeflow.numerics.kernels.compiling import Array, kernel
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.inputs import where_present

_BLURS = (0.8, 1.8, 5.0)  # sigmas in pixels, from the roughest phase to the faintest
_PATCHES = ((16, 4, 2), (32, 16, 2), (64, 32, 4))  # side and step in pixels, and power, of the Goldstein filters
_REFERENCE = 1 + len(_BLURS)  # the first of them, which follows dense and rough phase alike
_LIGHTING = 8.0  # pixels over which amplitudes are compared
_HEAVIEST = 5.0  # times the mean amplitude
COUNT = 1 + len(_BLURS) + len(_PATCHES)
PLANES = 2 * (COUNT + 3) + 1  # with two slopes and the reference, all complex; and where there is data


class Bank(NamedTuple):
    planes: Array  # the real and imaginary part of each estimate over the reference come first
    reference: Array  # of modulus 1


def goldstein(phasor: Array, side: int, step: int, power: int) -> Array:
    """Each patch's spectrum times the power 2 or 4 of its modulus over the largest (Goldstein and Werner 1998)."""
    taper = np.sin(np.pi * (np.arange(side, dtype=np.float32) + 0.5) / side) ** (2 if 2 * step < side else 1)
    window = np.outer(taper, taper) / np.float32(taper @ taper / step)
    padded = np.pad(phasor, [(side - step, side - step + -length % step) for length in phasor.shape])
    result = np.zeros_like(padded)
    for row, patches in enumerate(sliding_window_view(padded, (side, side))[::step, ::step]):
        spectra = scipy.fft.fft2(np.multiply(patches, window, order="C"), overwrite_x=True)
        _sharpen(spectra, power)
        _add_patches(result[row * step :], scipy.fft.ifft2(spectra, overwrite_x=True), window, step)
    return result[side - step :, side - step :][: phasor.shape[0], : phasor.shape[1]]


@kernel
def _sharpen(spectra: Array, power: int) -> None:
    gain = np.empty(spectra[0].size, np.float32)
    bits = gain.view(np.int32)  # in the same order as the gains, and their maximum is vectorised
    for number in range(len(spectra)):
        parts, largest = spectra[number].reshape(-1).view(np.float32), np.int32(0)
        for k in range(len(gain)):
            gain[k] = parts[2 * k] ** 2 + parts[2 * k + 1] ** 2
        for k in range(len(gain)):
            largest = max(largest, bits[k])
        scale = np.float32(1) / (np.int32(largest).view(np.float32) + np.float32(1e-12))
        for k in range(len(gain)):
            share = gain[k] * scale if power == 2 else (gain[k] * scale) ** 2
            parts[2 * k], parts[2 * k + 1] = parts[2 * k] * share, parts[2 * k + 1] * share


@kernel
def _add_patches(result: Array, patches: Array, window: Array, step: int) -> None:
    for number in range(len(patches)):
        for y in range(len(window)):
            for x in range(len(window)):
                result[y, number * step + x] += patches[number, y, x] * window[y, x]


def weighted_phasor(phase: Array, amplitude: Array | None = None) -> Array:
    """Of mean modulus 1 in any light, and 0 where there is no data."""
    weight = np.isfinite(phase).astype(np.float32)
    if amplitude is not None:
        amplitude = np.where(weight, amplitude, np.nan)
        weight = np.minimum(np.nan_to_num(amplitude / (gaussian(amplitude, _LIGHTING) + 1e-30)), _HEAVIEST)
    angle = np.where(weight, phase, 0).astype(np.float32)
    return (weight * (np.cos(angle) + 1j * np.sin(angle))).astype(np.complex64)


def filter_bank(phase: Array, amplitude: Array | None = None) -> Bank:
    phasor, present = weighted_phasor(phase, amplitude), np.isfinite(phase)
    blurred = (gaussian(phasor.real, sigma) + 1j * gaussian(phasor.imag, sigma) for sigma in _BLURS)
    estimates = [phasor, *blurred, *(goldstein(phasor, *each) for each in _PATCHES)]
    reference = estimates[_REFERENCE] + np.float32(1e-9)
    reference /= np.abs(reference)
    slopes = np.zeros((2, *phase.shape), np.complex64)
    slopes[0, :-1], slopes[1, :, :-1] = (
        reference[1:] * reference[:-1].conj(),
        reference[:, 1:] * reference[:, :-1].conj(),
    )
    # The reference itself is shown too, since harmonics and blurred wraps do depend on the phase.
    conjugate = reference.conj()
    shown = [*(each * conjugate for each in estimates), *slopes, reference / 2]
    planes = [*(part for each in shown for part in (each.real, each.imag)), present]
    return Bank(where_present(planes, present), reference)
