"""The steps of `blind-snr` and `blind-phase-snr`, and the SNR of a wrapped phase against a truth."""

from itertools import product
from typing import Any

import numpy as np

from fringeflow import AnyMap, Image, Region, Scalar, Spectrum, WrappedPhase, node
from fringeflow.numerics.filters import blind_snr
from fringeflow.numerics.kernels.angles import CYCLE, wrap
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.moments import Moments, decibels
from fringeflow.numerics.simulation.random_fields import uniform

_Sums = tuple[Any, ...]  # the number of pixels to be scored, then moments over those that have a result
_PROBE_STREAM = 1000  # apart from those of the simulator, whose speckle would otherwise be its own probe


def _probe(residual: Array, noise: Spectrum, region: Region) -> Array:
    y, x = (
        np.arange(start - blind_snr.MARGIN, start + length + blind_snr.MARGIN)
        for start, length in zip(region.origin, region.shape, strict=True)
    )
    return blind_snr.probe(residual, noise, np.sign(uniform(0, _PROBE_STREAM, y[:, None], x) - 0.5))


@node(halo=blind_snr.HALO, bytes_per_pixel=96, units="same")
def _add_probe(image: Image, residual: Image, noise: Spectrum, low: Scalar, high: Scalar, *, region: Region) -> Image:
    """Within the frame's own range, on which a filter may rely."""
    return np.clip(image + _probe(residual, noise, region), low, high)


@node(bytes_per_pixel=16)
def _phase_residual(phase: WrappedPhase, reference: WrappedPhase) -> Image:
    """The sine of their difference, which has no jumps."""
    return np.sin(phase - reference)


@node(halo=blind_snr.HALO, bytes_per_pixel=96)
def _add_phase_probe(
    image: Image, residual: Image, noise: Spectrum, low: Scalar, full_scale: Scalar, *, region: Region
) -> Image:
    """Stored as the map is, in radians or in whole grey levels, so that a filter reads both alike."""
    change = _probe(residual, noise, region) * full_scale / CYCLE
    if full_scale > 2 * CYCLE:
        change = np.where(image == np.rint(image), np.rint(change), change)
    return np.where(change == 0, image, (image + change - low) % full_scale + low)


def _added(first: _Sums, second: _Sums) -> _Sums:
    return tuple(a + b for a, b in zip(first, second, strict=True))


def _snr(correlation: float, share: float) -> Scalar:
    """A gap in the result counts as a flat area would, or a filter could gain by leaving out what is hard."""
    return decibels(1 - max(correlation, 0) ** 2 * share)


def _fringe_snr(sums: _Sums) -> Scalar:
    count, moments = sums
    return _snr(max(blind_snr.unshared_correlation(moments, at) for at in (2, 4)), moments.count / max(count, 1))


@node(merge=_added, finish=_fringe_snr, units="dB", bytes_per_pixel=160)
def _blind_snr(
    image: Image, probed: Image, lit: Image, probed_lit: Image, even: Image, probed_even: Image, part: Image
) -> _Sums:
    """The better of two, so that a filter may keep the illumination or remove it."""
    maps = image, probed - image, lit, probed_lit - lit, even, probed_even - even
    return int((on_part := part > 0.5).sum()), Moments.of(*(each[on_part] for each in maps))


def _to_radians(full_scale: float) -> list[float]:
    """A result may be in radians, in the input's grey levels, or halved as `modulo_pi` has it."""
    return [1, 2, 2 * np.pi / full_scale]


def _phase_snr_of(sums: _Sums) -> Scalar:
    count, *candidates = sums
    return max(_snr(blind_snr.unshared_resultant(each), each.count / count) if each.count else 0 for each in candidates)


@node(merge=_added, finish=_phase_snr_of, units="dB", bytes_per_pixel=120)
def _blind_phase_snr(
    phase: AnyMap, probed: AnyMap, reference: AnyMap, probed_reference: AnyMap, part: Image, full_scale: Scalar
) -> _Sums:
    """Against the network's filtered phase, on the part."""
    on_part = part > 0.5
    phase, change, moved = phase[on_part], (probed - phase)[on_part], (probed_reference - reference)[on_part]
    return int(on_part.sum()), *(
        blind_snr.phase_moments(each * phase - reference[on_part], each * change, moved)
        for each in _to_radians(full_scale)
    )


@node(merge=_added, finish=_phase_snr_of, units="dB", bytes_per_pixel=120)
def _phase_snr(phase: AnyMap, truth: AnyMap, full_scale: Scalar) -> _Sums:
    """-10 log10(1 - r^2), with r = |mean exp(i (phase - truth))|. The truth is in radians or stored as the input is."""
    still, scales = np.zeros_like(phase), _to_radians(full_scale)
    errors = (wrap(own * phase - true * truth) for own, true in product(scales, scales))
    return int(np.isfinite(truth).sum()), *(blind_snr.phase_moments(error, still, still) for error in errors)
