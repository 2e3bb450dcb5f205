"""Testing a phase against the pixels, for flaws so small that both the network and the spline drew over them.

A flaw of any shape shifts the phase in some small window. So in each window the likelihood of the pixels is compared
between the phase as drawn and a few shifts of it. The distribution of a pixel at a given phase is the block's own
histogram, since in speckle its spread says as much as its mean.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.filters.noise import speckle_area
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import probability
from fringeflow.numerics.kernels.smoothing import effective_pixels, gaussian

_PHASES, _GREY_LEVELS = 24, 10  # bins of the histogram: in a 2π cycle, and of equal count
_SHIFTS = np.arange(0, _PHASES, 4)  # in bins: sixths of a cycle
_STRAYS = 0.05  # the share of pixels that follow no phase, which bounds what one pixel can prove
_WINDOWS = (2.5, 4.5)  # sigmas in pixels; the network finds larger flaws itself
_PRIOR_LOG_ODDS = -7.0  # of a flaw in one window; defect-free speckle passes this in about one window in a thousand
_DRAWING_LOG_ODDS = -14.0  # a false flaw in the picture does more harm than low confidence, so it takes twice the proof
_SPREAD = 6  # pixels that a flaw reaches beyond where it is proven


class MissedFlaws(NamedTuple):
    probability: Array
    weight: Array  # how far to draw it, from 0 to 1
    shift: Array  # the expected exp(i shift), if there is one


def _log_likelihoods(grey_levels: Array, phase: Array, weight: Array) -> Array:
    """For each shift, that of each pixel."""
    edges = np.quantile(grey_levels[weight > weight.max() / 2][::3], np.arange(1, _GREY_LEVELS) / _GREY_LEVELS)
    grey_bins = sum((grey_levels > edge).astype(np.int16) for edge in edges.astype(np.float32))
    bins = np.floor(phase * np.float32(_PHASES / (2 * np.pi))).astype(np.intp) % _PHASES * _GREY_LEVELS + grey_bins
    counts = np.bincount(bins.ravel(), weight.ravel(), _PHASES * _GREY_LEVELS).reshape(_PHASES, _GREY_LEVELS)
    counts = counts + counts[::-1] + 1  # fringes are even in the phase
    overall = counts.sum(axis=0) / counts.sum()
    table = np.log((1 - _STRAYS) * counts / counts.sum(axis=1, keepdims=True) + _STRAYS * overall).astype(np.float32)
    return np.array([np.roll(table, -shift, axis=0).take(bins) for shift in _SHIFTS])


def find_missed_flaws(grey_levels: Array, phase: Array, weight: Array) -> MissedFlaws:
    """A likelihood-ratio test in Gaussian windows.

    `grey_levels` is the noisy frame with its illumination divided out, and `phase` is in radians. `weight`, from 0 to
    1, says where that phase is believed.
    """
    likelihoods = _log_likelihoods(grey_levels, phase, weight)
    gains = (likelihoods[1:] - likelihoods[0]) * weight
    opposite = gains[len(gains) // 2]
    area = speckle_area(opposite - weight * gaussian(opposite, _WINDOWS[0]))
    narrow, wide = (
        np.array([gaussian(gain, sigma) for gain in gains]) * np.float32(effective_pixels(sigma) / area)
        for sigma in _WINDOWS
    )
    evidence = ndimage.maximum_filter(np.maximum(narrow, wide).max(axis=0), 2 * _SPREAD + 1)
    likely, drawn = (
        gaussian(probability(evidence + prior), _SPREAD / 3) for prior in (_PRIOR_LOG_ODDS, _DRAWING_LOG_ODDS)
    )

    log_odds = np.concatenate([np.zeros_like(narrow[:1]), narrow])
    odds = np.exp(np.maximum(log_odds - log_odds.max(axis=0), -30))
    phasors = np.exp(2j * np.pi * _SHIFTS / _PHASES).astype(np.complex64)
    return MissedFlaws(likely, drawn, np.tensordot(phasors, odds, 1) / odds.sum(axis=0))


def weight_borne_out(change: Array, residual: Array) -> Array:
    """The most of a change that fits the pixels no worse than none, since wrong illumination also passes for a flaw."""
    asked, size = (gaussian(change * each, _WINDOWS[-1]) for each in (residual, change))
    return np.clip(2 * asked / (size + np.float32(1e-6)), 0, 1)
