"""Scores. Pixels without data count in none of them."""

import math
from operator import add
from typing import Annotated

import numpy as np
from pydantic import Field

from fringeflow import Frequency, Image, Mask, Orientation, Phase, Region, Scalar, node
from fringeflow.nodes._shared import JIA_2015, LI_2009, XU_2018, ZHANG_2009, Border, Odd
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.moments import Moments, decibels

FitLevels = Annotated[bool, Field(description="First fit a gain and an offset to the truth.")]
Peak = Annotated[float, Field(gt=0, description="The full scale of the truth.")]


def _inside(region: Region, border: int, *arrays: Array) -> Moments:
    """The moments of the kept pixels that are at least `border` from the image's edge."""
    rows, columns = (
        slice(
            max(region.kept(axis).start, border) - start, max(min(region.kept(axis).stop, length - border) - start, 0)
        )
        for axis, (start, length) in enumerate(zip(region.origin, region.image_shape, strict=True))
    )
    return Moments.of(*(array[rows, columns] for array in arrays))


def _mean(moments: Moments) -> Scalar:
    return moments.average()


@node(merge=add, finish=_mean, units="cycles/pixel", cite=[LI_2009])
def frequency_error(frequency: Frequency, truth: Frequency, *, border: Border = 0, region: Region) -> Moments:
    """E_f: the mean absolute error of the frequency."""
    return _inside(region, border, np.abs(frequency - truth))


@node(merge=add, finish=_mean, cite=[LI_2009])
def orientation_error(orientation: Orientation, truth: Orientation, *, border: Border = 0, region: Region) -> Moments:
    """E_phi: the mean absolute sine of the error of the orientation."""
    return _inside(region, border, np.abs(np.sin(orientation - truth)))


def _snr(moments: Moments) -> Scalar:
    return decibels(1 - max(moments.correlation(0, truth) ** 2 for truth in range(1, len(moments.mean))))


@node(merge=add, finish=_snr, units="dB")
def fringe_snr(image: Image, truth: Image, *, border: Border = 0, region: Region) -> Moments:
    """-10 log10(1 - r^2), with r the correlation with the noise-free fringes. A flat image scores 0."""
    return _inside(region, border, image, truth)


@node(merge=add, finish=_snr, units="dB", bytes_per_pixel=64)
def subtraction_snr(image: Image, phase: Phase, *, border: Border = 0, region: Region) -> Moments:
    """The fringe SNR of a filtered subtraction frame: the better of that against |sin(phase/2)| and -cos(phase)."""
    return _inside(region, border, image, np.abs(np.sin(phase / 2)), -np.cos(phase))


def _squared_error(moments: Moments, fit: bool) -> float:
    if fit:
        return moments.covariance(1, 1) * (1 - moments.correlation(0, 1) ** 2)
    return moments.covariance(2, 2) + moments.average(2) ** 2


def _fidelity(moments: Moments, fit: bool) -> Scalar:
    return 1 - _squared_error(moments, fit) / (moments.covariance(1, 1) + moments.average(1) ** 2 or math.nan)


@node(merge=add, finish=_fidelity, bytes_per_pixel=64, cite=[JIA_2015])
def fidelity(image: Image, truth: Image, *, fit: FitLevels = False, border: Border = 0, region: Region) -> Moments:
    """1 - sum((truth - image)^2) / sum(truth^2)."""
    return _inside(region, border, image, truth, image - truth)


def _psnr(moments: Moments, fit: bool, peak: float) -> Scalar:
    return decibels(_squared_error(moments, fit) / peak**2)


@node(merge=add, finish=_psnr, units="dB", bytes_per_pixel=64)
def psnr(
    image: Image, truth: Image, *, peak: Peak = 255, fit: FitLevels = False, border: Border = 0, region: Region
) -> Moments:
    """Peak signal-to-noise ratio, at most 100 dB. It changes by many dB with `fit`, so report which was used."""
    return _inside(region, border, image, truth, image - truth)


def _window_means(window: int, *arrays: Array) -> list[Array]:
    """In double precision, since variances are differences of these. NaN where the window has a gap."""
    from scipy.ndimage import correlate1d

    taps = np.full(window, 1 / window)
    return [correlate1d(correlate1d(array, taps, 0), taps, 1) for array in arrays]


@node(halo=3, merge=add, finish=_mean, bytes_per_pixel=120)
def ssim(image: Image, truth: Image, *, peak: Peak = 255, region: Region) -> Moments:
    """Mean structural similarity over 7 x 7 windows, as scikit-image defines it."""
    a, b = image.astype(float), truth.astype(float)
    mean_a, mean_b, aa, bb, ab = _window_means(7, a, b, a * a, b * b, a * b)
    variances, covariance = 49 / 48 * (aa - mean_a**2 + bb - mean_b**2), 49 / 48 * (ab - mean_a * mean_b)
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    similarity = (2 * mean_a * mean_b + c1) * (2 * covariance + c2) / ((mean_a**2 + mean_b**2 + c1) * (variances + c2))
    return _inside(region, 3, similarity)


@node(halo=lambda window: window // 2, merge=add, finish=_mean, bytes_per_pixel=64, cite=[ZHANG_2009, JIA_2015])
def speckle_index(
    image: Image,
    *,
    window: Annotated[int, Field(ge=3, le=51, description="Side of the window: 3 or 5 in the papers."), Odd] = 3,
    border: Border = 0,
    region: Region,
) -> Moments:
    """The mean of local standard deviation over local mean, where that mean is positive.

    Negative values count as 0, as in a picture: with them a mean can come near 0, and one window decide the score.
    A flat image scores best, so never rank filters by this alone.
    """
    values = np.maximum(image, 0, dtype=float)
    mean, square = _window_means(window, values, values**2)
    deviation = np.sqrt(np.maximum(square - mean**2, 0) * window**2 / (window**2 - 1))
    return _inside(region, border, deviation / np.where(mean > 0, mean, np.nan))


@node(merge=add, finish=_mean, units="pixel")
def skeleton_shift(
    skeleton: Mask,
    phase: Phase,
    frequency: Frequency,
    *,
    dark_at: Annotated[float, Field(description="The phase of a dark fringe: 0 for subtraction, pi for a cosine.")] = 0,
    limit: Annotated[float, Field(gt=0, description="No pixel counts for more than this, in pixels.")] = 5,
    border: Border = 0,
    region: Region,
) -> Moments:
    """The mean distance of skeleton pixels from the true centre lines of the dark fringes.

    Rounding to pixels alone gives about 0.25. It mostly measures noise; `radial_shift` measures drift.
    """
    cycles = (phase - dark_at) / (2 * np.pi)
    distance = np.minimum(np.abs(cycles - np.rint(cycles)) / np.maximum(frequency, 1e-6), limit)
    return _inside(region, border, np.where(skeleton, distance, np.nan))


def _shift(moments: Moments) -> Scalar:
    if not moments.count or np.linalg.cond(moments.scatter[1:, 1:]) > 1e12:
        return math.nan
    fringes, displaced = np.linalg.solve(moments.scatter[1:, 1:], moments.scatter[1:, 0])
    return displaced / fringes if fringes else math.nan


@node(halo=2, merge=add, finish=_shift, units="pixel", bytes_per_pixel=120, cite=[XU_2018])
def radial_shift(image: Image, phase: Phase, *, border: Border = 0, region: Region) -> Moments:
    """How far curved fringes have moved, on average, away from their centres of curvature. Shrunken rings are negative.

    The image is regressed on the true fringes and their outward derivative, so noise and blur add nothing.
    """
    if min(region.image_shape) < 2:
        return Moments.of(*np.zeros((3, 0)))
    along_y, along_x = np.gradient(phase.astype(float))
    slope = np.hypot(along_y, along_x) + 1e-12
    curvature = np.gradient(along_y / slope, axis=0) + np.gradient(along_x / slope, axis=1)
    return _inside(region, border, image, -np.cos(phase), -np.sin(phase) * slope * np.sign(curvature))
