"""What the wrapped-phase network is shown: the map through several classical filters, for it to weigh and correct.

A network learns only slowly that an offset of the phase changes nothing. So all are shown relative to one of them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from fringeflow.numerics.kernels.angles import complex_of
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array, kernel, loop_kernel
from fringeflow.numerics.kernels.smoothing import gaussian, keep_missing, zero_missing
from fringeflow.numerics.networks.inputs import STRIDE

_BLURS = (0.9, 3.0)  # sigmas in pixels, for rough phase and for faint
# Side and step in pixels, and power, of the Goldstein filters. The last follows dense and rough phase alike.
_PATCHES = ((48, 24, 4), (16, 4, 2))
_LIGHTING = 8.0  # pixels over which amplitudes are compared
_HEAVIEST = 5.0  # times the mean amplitude
COUNT = 1 + len(_BLURS) + len(_PATCHES)
PLANES = 2 * (COUNT + 3)  # 16, which fill the widest vector registers; one more would cost as much as 32


class Bank(NamedTuple):
    planes: Array  # first the real parts of the estimates over the reference, and then the imaginary ones
    reference: Array  # of modulus 1


@one_thread()
def goldstein(phasor: Array, side: int, step: int, power: int) -> Array:
    """Each patch's spectrum times the power 2 or 4 of its modulus over the largest (Goldstein and Werner 1998).

    A row of patches shares its transform downwards. For the small ones, matrices are faster than an FFT.
    """
    taper = np.sin(np.pi * (np.arange(side) + 0.5) / side) ** (2 if 2 * step < side else 1)
    analysis = (scipy.fft.fft(np.diag(taper), axis=0) / np.sqrt(side * (taper @ taper) / step)).astype(np.complex64)
    synthesis = analysis.conj().T
    padded = np.pad(phasor.astype(np.complex64), [(side - step, side - step + -n % step) for n in phasor.shape])
    result, patches = np.zeros_like(padded), np.empty(((padded.shape[1] - side) // step + 1, side, side), np.complex64)
    forward, backward = _as_real(analysis.T), _as_real(synthesis.T)
    for top in range(0, len(padded) - side + 1, step):
        _cut_patches(strip := analysis @ padded[top : top + side], patches, step)
        _sharpen(spectra := _times(patches, forward), power)
        _join_patches(strip, _times(spectra, backward), step)
        result[top : top + side] += synthesis @ strip
    return result[side - step :, side - step :][: phasor.shape[0], : phasor.shape[1]]


def _as_real(matrix: Array) -> Array:
    """The same product on real and imaginary parts side by side, which BLAS does faster."""
    return np.stack([matrix, 1j * matrix], axis=1).copy().view(np.float32).reshape(2 * len(matrix), -1)


def _times(patches: Array, matrix: Array) -> Array:
    return (patches.view(np.float32).reshape(-1, len(matrix)) @ matrix).view(np.complex64).reshape(patches.shape)


@kernel
def _cut_patches(strip: Array, patches: Array, step: int) -> None:
    for y in range(len(strip)):
        for number in range(len(patches)):
            for x in range(len(strip)):
                patches[number, y, x] = strip[y, np.uint64(number * step + x)]


@kernel
def _join_patches(strip: Array, patches: Array, step: int) -> None:
    strip[:] = 0
    for number in range(len(patches)):
        for y in range(len(strip)):
            for x in range(len(strip)):
                strip[y, np.uint64(number * step + x)] += patches[number, y, x]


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


def weighted_phasor(phase: Array, amplitude: Array | None = None) -> Array:
    """Of mean modulus 1 in any light, and 0 where there is no data."""
    weight = np.isfinite(phase).astype(np.float32)
    if amplitude is not None:
        amplitude = keep_missing(np.array(amplitude, np.float32), phase)
        weight = np.minimum(zero_missing(amplitude / (gaussian(amplitude, _LIGHTING) + 1e-30)), _HEAVIEST)
    angle = zero_missing(np.asarray(phase, np.float32))
    return complex_of(weight * np.cos(angle), weight * np.sin(angle))


def estimates_of(phase: Array, amplitude: Array | None = None) -> list[Array]:
    """The phasor as it is, and through each filter."""
    phasor = weighted_phasor(phase, amplitude)
    real, imaginary = phasor.real.copy(), phasor.imag.copy()
    blurred = (complex_of(gaussian(real, sigma), gaussian(imaginary, sigma)) for sigma in _BLURS)
    return [phasor, *blurred, *(goldstein(phasor, *each) for each in _PATCHES)]


def filter_bank(estimates: Sequence[Array], present: Array) -> Bank:
    """The last estimate is the reference, so it has no imaginary plane."""
    (height, width), reference = present.shape, estimates[-1] + np.float32(1e-9)
    stack = np.empty((PLANES, *(length + -length % (STRIDE // 2) for length in present.shape)), np.float32)
    planes, (down, across) = stack[:, :height, :width], np.zeros((2, *present.shape), np.complex64)
    reference *= 1 / np.abs(reference, out=planes[COUNT - 1])
    conjugate = reference.conj()
    np.multiply(reference[1:], conjugate[:-1], out=down[:-1])
    np.multiply(reference[:, 1:], conjugate[:, :-1], out=across[:, :-1])
    for along in (down, across.T):
        if len(along) % (STRIDE // 2) and len(along) > 1:  # a margin follows
            along[-1] = along[-2]
    for number, each in enumerate(estimates[:-1]):
        _split_product(np.ascontiguousarray(each, np.complex64), conjugate, stack[number], stack[COUNT + number])
    # The reference itself is shown too, since harmonics and blurred wraps do depend on the phase.
    for number, each in enumerate((down, across, reference / 2), 2 * COUNT - 1):
        planes[number], planes[number + 3] = each.imag, each.real
    planes[-1] = 1
    if not present.all():
        planes *= present
    # The margin is mirrored, since a mask so near the border would make the last pixels look like a part's rim.
    for along, length in zip((stack, stack.swapaxes(1, 2)), present.shape, strict=True):
        along[:, length:] = along[:, np.pad(np.arange(length), (0, along.shape[1] - length), "symmetric")[length:]]
    return Bank(stack, reference)


@loop_kernel
def _split_product(first: Array, second: Array, real: Array, imaginary: Array) -> None:
    for y in range(len(first)):
        for x in range(first.shape[1]):
            product = first[y, x] * second[y, x]
            real[y, x], imaginary[y, x] = product.real, product.imag
