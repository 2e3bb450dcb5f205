"""Unwrapping along time (Huntley and Saldner 1993): each pixel adds up its own small changes."""

import operator
from typing import NamedTuple

import numpy as np

from fringeflow import Image, Phase, Region, Scalar, WrappedPhase, node
from fringeflow.numerics.kernels.angles import wrap
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.overlaps import even_spans
from fringeflow.numerics.kernels.smoothing import gaussian, has_gaps, keep_missing, nearest_of, zero_missing
from fringeflow.numerics.unwrapping.ambiguity import ambiguity_near_cuts
from fringeflow.numerics.unwrapping.blocks import largest_regions
from fringeflow.numerics.unwrapping.flow import cuts, unwrap
from fringeflow.numerics.unwrapping.quality import quality_map
from fringeflow.numerics.unwrapping.regions import GOOD_QUALITY, bridged

_HUNTLEY_1993 = "Huntley and Saldner (1993), Temporal phase-unwrapping algorithm, Appl. Opt. 32, 3047"
_BINS = 24  # of a cycle; an even number, so that one is centred on pi
_RARE = 1e-3  # of the pixels: too few in one bin to be the edge of a region
_NEAR = 3.0  # pixels over which a change is compared with its filtered self
_CLEAN = (0.9, 0.97)  # coherences that noise never has, so that no network is needed to vouch for them
_PATCH = 1024  # pixels; in each, most of a region must change by less than pi
_MOST_REGIONS, _LEAST_AREA = 256, 64  # in a patch, and in pixels
_NEAR_PI = (2.8, 3.1)  # radians, at which a change could as well go the other way
_DRIFT = (1.5, 2.5)  # radians; so much is no longer the filter's small errors, but detail that it keeps losing


@node(bytes_per_pixel=16)
def wrapped_difference(phase: WrappedPhase, reference: WrappedPhase) -> WrappedPhase:
    """`phase` less `reference`, from -pi to pi."""
    return wrap(phase - reference)


def _centre(counts: Array) -> Scalar:
    if counts[_BINS // 2] <= _RARE * counts.sum():
        return 0
    nearby = 2 * counts + np.roll(counts, 1) + np.roll(counts, -1)
    return float(wrap(np.array(2 * np.pi * nearby.argmin() / _BINS + np.pi)))


@node(merge=operator.add, finish=_centre, units="rad")
def centre_of_change(change: WrappedPhase, part: Image) -> Array:
    """0, unless a change between frames passes pi somewhere, as when the piston jumps: then the middle of its range."""
    changes = change[(part > 0.5) & np.isfinite(change)]
    return np.bincount(np.rint(changes * (_BINS / (2 * np.pi))).astype(int) % _BINS, minlength=_BINS)


class Change(NamedTuple):
    phase: Phase
    confidence: Image


def _patches(length: int) -> list[tuple[int, int]]:
    return even_spans(length, _PATCH, 0)


@node(patches=_patches, bytes_per_pixel=500)
def unwrap_change(
    noisy: WrappedPhase, filtered: WrappedPhase, part: Image, centre: Scalar, *, region: Region
) -> Change:
    """The filtered change between two frames, and the chance that it has not slipped a 2 pi cycle.

    It is continuous over each unbroken region, whose median is within pi of `centre`.
    """
    if not region.frame:
        return Change(0 * noisy, 1 + 0 * noisy)
    reliable = np.maximum(part, smoothstep(gaussian(np.cos(noisy - filtered), _NEAR), *_CLEAN))
    nearest = wrap(filtered - np.float32(centre))
    if has_gaps(filtered):  # dropouts must not part a region
        (cosine, reliable), (sine, _) = (bridged(each(nearest), reliable) for each in (np.cos, np.sin))
        nearest = np.where(np.isnan(nearest), np.arctan2(sine, cosine), nearest)
    change, confidence = _continuous(nearest, reliable)
    return Change(keep_missing(change + np.float32(centre), filtered), keep_missing(confidence, filtered))


def _continuous(nearest: Array, reliable: Array) -> Change:
    from scipy import ndimage

    # Pure noise is all residues, and the flow solver's time grows with their number times the area.
    known = np.where(reliable > 0.5, nearest, np.nan)
    if not cuts(known).any():
        return Change(nearest, reliable)
    change = unwrap(known, reliable)
    change = change[nearest_of(~np.isnan(change))]
    change = change + wrap(nearest - change)
    labels, count = ndimage.label((quality_map(change, reliable) > GOOD_QUALITY) & ~cuts(change))
    regions = largest_regions(labels, count, _MOST_REGIONS, _LEAST_AREA)
    medians = np.nan_to_num(
        ndimage.median(zero_missing(change), np.where(labels, regions, -1), range(regions.max() + 1))
    )
    change -= (medians - wrap(medians))[regions].astype(np.float32)
    is_clear = 1 - smoothstep(np.abs(wrap(medians)), *_NEAR_PI)[regions]
    if (cuts(change) & (reliable > 0.5)).any():  # continuity has failed somewhere, so nothing may rest on it alone
        is_clear *= np.abs(change) < np.pi
    return Change(change, reliable * is_clear * (1 - ambiguity_near_cuts(change, reliable)))


@node(running={"total": "phase", "least": "confidence"}, bytes_per_pixel=24)
def add_up_changes(phase: Phase, confidence: Image, total: Phase | None = None, least: Image | None = None) -> Change:
    """The sum of the changes so far, and their least confidence. A pixel that had no data goes on without any."""
    if total is None or least is None:
        return Change(zero_missing(phase), zero_missing(confidence))
    return Change(total + zero_missing(phase), np.minimum(least, zero_missing(confidence)))


class Corrected(NamedTuple):
    phase: Phase
    confidence: Image
    uncertainty: Phase
    steadiness: Image


@node(running={"earlier": "steadiness"}, bytes_per_pixel=32)
def correct_drift(
    total: Phase, confidence: Image, drift: WrappedPhase, error: Image, part: Image, earlier: Image | None = None
) -> Corrected:
    """Add to a sum of changes what it lacks of the change since the first frame, as far as that can still be seen.

    Where it has once lacked much, it may be a cycle off from then on.
    """
    correction = smoothstep(part, 0.5, 0.9) * drift
    steadiness = np.fmin(1 if earlier is None else earlier, 1 - smoothstep(np.abs(correction), *_DRIFT))
    return Corrected(total + correction, keep_missing(confidence * steadiness, drift), error, steadiness)


@node(bytes_per_pixel=16)
def remove_lasting_gaps(image: Image, first: Image, last: Image) -> Image:
    """No data wherever both `first` and `last` have none."""
    return np.where(np.isnan(first) & np.isnan(last), np.nan, image)


@node(bytes_per_pixel=16)
def _lasting_gaps(first: Image, last: Image) -> Image:
    """NaN where both have no data, and 0 elsewhere. It does not change as a series grows, unless those places do."""
    return np.where(np.isnan(first) & np.isnan(last), np.nan, 0)
