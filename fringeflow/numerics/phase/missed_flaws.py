"""Testing a phase against the pixels, for flaws so small that both the network and the spline drew over them.

A flaw of any shape shifts the phase in some small window. So in each window the likelihood of the pixels is compared
between the phase as drawn and a few shifts of it. The distribution of a pixel at a given phase is the block's own
histogram, since in speckle its spread says as much as its mean.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.filters.noise import grain_area
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.phase.model_tests import effective_pixels

_PHASES, _GREYS = 24, 10  # bins of the histogram: in a turn, and of equal count
_SHIFTS = np.arange(0, _PHASES, 4)  # in bins: sixths of a turn
_STRAYS = 0.05  # the share of pixels that follow no phase, which bounds what one pixel can prove
_WINDOWS = (2.5, 4.5)  # sigmas in pixels; the network sees larger flaws itself
_PRIOR_LOG_ODDS = -7.0  # of a flaw in one window; sound speckle passes this in about one window in a thousand
_DRAWING_LOG_ODDS = -14.0  # a false flaw in the picture does more harm than a false doubt, so it takes twice the proof
_SPREAD = 6  # pixels that a flaw reaches beyond where it is proven


class MissedFlaws(NamedTuple):
    chance: Array
    share: Array  # how far to draw it, from 0 to 1
    shift: Array  # the expected exp(i shift), if there is one


def _log_likelihoods(greys: Array, phase: Array, weight: Array) -> Array:
    """For each shift, that of each pixel."""
    edges = np.quantile(greys[weight > weight.max() / 2][::3], np.arange(1, _GREYS) / _GREYS)
    grey_bins = sum((greys > edge).astype(np.int16) for edge in edges.astype(np.float32))
    bins = np.floor(phase * np.float32(_PHASES / (2 * np.pi))).astype(np.intp) % _PHASES * _GREYS + grey_bins
    counts = np.bincount(bins.ravel(), weight.ravel(), _PHASES * _GREYS).reshape(_PHASES, _GREYS)
    counts = counts + counts[::-1] + 1  # fringes are even in the phase
    overall = counts.sum(axis=0) / counts.sum()
    table = np.log((1 - _STRAYS) * counts / counts.sum(axis=1, keepdims=True) + _STRAYS * overall).astype(np.float32)
    return np.array([np.roll(table, -shift, axis=0).take(bins) for shift in _SHIFTS])


def find_missed_flaws(greys: Array, phase: Array, weight: Array) -> MissedFlaws:
    """`greys` is the noisy frame with its lighting divided out, and `weight` is 1 where the phase is believed."""
    likelihoods = _log_likelihoods(greys, phase, weight)
    gains = (likelihoods[1:] - likelihoods[0]) * weight
    opposite = gains[len(gains) // 2]
    area = grain_area(opposite - weight * gaussian(opposite, _WINDOWS[0]))
    narrow, wide = (
        np.array([gaussian(gain, sigma) for gain in gains]) * np.float32(effective_pixels(sigma) / area)
        for sigma in _WINDOWS
    )
    evidence = ndimage.maximum_filter(np.maximum(narrow, wide).max(axis=0), 2 * _SPREAD + 1)
    chance, share = (
        gaussian(probability(evidence + prior), _SPREAD / 3) for prior in (_PRIOR_LOG_ODDS, _DRAWING_LOG_ODDS)
    )

    log_odds = np.concatenate([np.zeros_like(narrow[:1]), narrow])
    odds = np.exp(np.maximum(log_odds - log_odds.max(axis=0), -30))
    turns = np.exp(2j * np.pi * _SHIFTS / _PHASES).astype(np.complex64)
    return MissedFlaws(chance, share, np.tensordot(turns, odds, 1) / odds.sum(axis=0))


def share_borne_out(change: Array, residual: Array) -> Array:
    """The most of a change that fits the pixels no worse than none, since wrong lighting also passes for a flaw."""
    asked, size = (gaussian(change * each, _WINDOWS[-1]) for each in (residual, change))
    return np.clip(2 * asked / (size + np.float32(1e-6)), 0, 1)
