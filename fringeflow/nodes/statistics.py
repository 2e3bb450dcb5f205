"""Numbers that describe a whole image."""

import math
import operator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fringeflow import AnyMap, Image, Region, Scalar, Spectrum, node
from fringeflow.numerics.filters import noise
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.histograms import ranked
from fringeflow.numerics.kernels.moments import Moments
from fringeflow.numerics.simulation.random_fields import uniform

Percent = Annotated[float, Field(ge=0, le=100, description="A percentile.")]
_MOST_SAMPLES = 2**20
_MOST_PATCHES = 1024


class Statistics(NamedTuple):
    mean: Scalar
    std: Scalar


def _statistics(moments: Moments) -> Statistics:
    return Statistics(moments.average(), math.sqrt(moments.covariance()))


@node(merge=operator.add, finish=_statistics, units="same")
def image_statistics(image: AnyMap) -> Moments:
    """Mean and standard deviation."""
    return Moments.of(image)


class LevelFit(NamedTuple):
    gain: Scalar
    offset: Scalar


def _level_fit(moments: Moments) -> LevelFit:
    gain = moments.covariance(0, 1) / (moments.covariance() or math.inf)
    return LevelFit(gain, moments.average(1) - gain * moments.average())


@node(merge=operator.add, finish=_level_fit)
def fit_levels(image: Image, reference: Image) -> Moments:
    """The gain and offset that bring an image closest to a reference, by least squares."""
    return Moments.of(image, reference)


@node
def ratio(numerator: Scalar, denominator: Scalar) -> Scalar:
    """One number over another."""
    return numerator / denominator if denominator else math.nan


class Range(NamedTuple):
    low: Scalar
    high: Scalar


class Sample(NamedTuple):
    """Values from all over the image, and its exact extremes."""

    parts: list[Array]
    lowest: float
    highest: float

    @classmethod
    def of(cls, image: Array, region: Region) -> "Sample":
        # One pixel from each square, at a random place in it: a regular lattice could fall in step with the fringes.
        side = math.ceil(math.sqrt(math.prod(region.image_shape) / _MOST_SAMPLES))
        values = image.ravel()
        if side > 1:
            rows, columns = (np.arange(r.start // side, -(-r.stop // side)) for r in map(region.kept, (0, 1)))
            place = (uniform(0, 0, rows[:, None], columns[None, :]) * side**2).astype(int)
            y = rows[:, None] * side + place // side - region.origin[0]
            x = columns[None, :] * side + place % side - region.origin[1]
            inside = (y >= 0) & (y < image.shape[0]) & (x >= 0) & (x < image.shape[1])
            values = image[y[inside], x[inside]]
        return cls([values[np.isfinite(values)]], np.fmin.reduce(image, None), np.fmax.reduce(image, None))

    def joined(self, other: "Sample") -> "Sample":
        return Sample(
            self.parts + other.parts, np.fmin(self.lowest, other.lowest), np.fmax(self.highest, other.highest)
        )

    def values(self) -> Array:
        return np.concatenate(self.parts)


def _range(sample: Sample, low: float, high: float) -> Range:
    values = sample.values()
    found = np.percentile(values, [low, high]) if values.size else (sample.lowest, sample.highest)
    return Range(float(sample.lowest if low == 0 else found[0]), float(sample.highest if high == 100 else found[1]))


def _ordered(low: float, high: float) -> None:
    if low > high:
        raise ValueError(f"low ({low}) should not exceed high ({high})")


@node(merge=Sample.joined, finish=_range, check=_ordered, units="same")
def value_range(image: AnyMap, *, low: Percent = 0, high: Percent = 100, region: Region) -> Sample:
    """Two percentiles; by default the least and greatest value.

    Above a megapixel, percentiles other than 0 and 100 come from a fixed random sample of up to a million pixels.
    """
    return Sample.of(image, region)


class OutlierLimits(NamedTuple):
    low: Scalar
    high: Scalar
    brightest: Scalar
    typical: Scalar


def _limits(sample: Sample, tolerance: float | None) -> OutlierLimits:
    values = sample.values()
    unsaturated = np.count_nonzero(values < sample.highest)
    if tolerance is not None and unsaturated > max(100, 0.8 * values.size):
        places = np.array([0.01, 0.5, 0.99]) * (unsaturated - 1)
        below, above = ranked(values, np.array([np.floor(places), np.ceil(places)], int))
        low, middle, high = below + (above - below) * (places % 1)
        if reach := tolerance * (high - low):
            return OutlierLimits(low - reach, high + reach, sample.highest, middle)
    return OutlierLimits(-np.inf, np.inf, sample.highest, 0)


@node(merge=Sample.joined, finish=_limits)
def outlier_limits(
    image: Image,
    *,
    tolerance: Annotated[
        float | None, Field(gt=0, description="How far out an outlier lies, in spans of 98% of the pixels; null: none.")
    ] = 1.5,
    region: Region,
) -> Sample:
    """The values beyond which a pixel may be hot, dead or burnt in."""
    return Sample.of(image, region)


class Noise(NamedTuple):
    spectrum: Spectrum
    sigma: Scalar
    grain: Scalar


def _noise(sums: Array) -> Noise:
    spectrum = noise.mean_spectrum(sums)
    return Noise(spectrum, math.sqrt(noise.total_variance(spectrum)), noise.grain_size(spectrum))


@node(halo=noise.PATCH, merge=operator.add, finish=_noise)
def noise_spectrum(image: Image, *, region: Region) -> Array:
    """The noise's radial power spectrum, standard deviation and speckle size, with the fringes left out.

    Speckles wider than a pixel make the noise coloured, so one standard deviation cannot set a threshold.
    """
    step = max(noise.PATCH // 2, math.isqrt(math.prod(region.image_shape) // _MOST_PATCHES))
    tops, lefts = (
        [start - region.origin[axis] for start in noise.patch_starts(length, step) if start in region.kept(axis)]
        for axis, length in enumerate(region.image_shape)
    )
    return noise.summed_spectra(image, tops, lefts)
