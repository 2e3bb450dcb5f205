"""Which kind of recording an image is: a small classifier on statistics that no gain, offset or size changes."""

from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import scipy.fft
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import binned, has_gaps, zero_missing
from fringeflow.numerics.networks import runtime
from fringeflow.numerics.networks.fringes import FringePrediction, forward_pass
from fringeflow.numerics.networks.inputs import fringe_input
from fringeflow.parsing import PARSER_LOCK

KINDS = ("fringes", "time-average", "wrapped", "carrier", "speckle", "none")
_OVERVIEW, _CLOSE_UP = 224, 128  # pixels a side that the fringe network is shown: of the whole, and of one place
_LINES = 48  # rows, and columns, along which neighbours are compared
_LAGS = (1, 2, 4, 8, 16)  # pixels
_JUMPS = (0.4, 0.6, 0.8, 0.92, 1.01)  # of the range of values: the edges of bins
_PATCH, _RINGS = 64, np.array([1.5, 3, 5, 8, 12, 17, 23, 30, 46])  # of the spectra, and their rings in cycles a patch


def _binned_mean(image: Array, factor: int) -> Array:
    count = binned(np.isfinite(image), factor)
    return binned(zero_missing(image), factor) / np.where(count > 0, count, np.nan)


def _close_up(image: Array) -> tuple[slice, slice]:
    """Of nine places, that with the third most contrast: neither a shadow, nor the one with a caption in it."""
    corners = (np.linspace(0, max(length - _CLOSE_UP, 0), 5).astype(int)[1:-1] for length in image.shape)
    places = [np.s_[top : top + _CLOSE_UP, left : left + _CLOSE_UP] for top, left in product(*corners)]
    return sorted(places, key=lambda at: np.abs(zero_missing(image[at][3:, 3:] - image[at][:-3, :-3])).sum())[-3]


def views(image: Array, model: Array | None = None) -> list[Array]:
    """The whole at two scales, and at its own the place that is chosen in the `model`."""
    whole = _binned_mean(image, -(-max(image.shape) // _OVERVIEW))
    return [whole, _binned_mean(whole, 2), image[_close_up(image if model is None else model)]]


def _log(value: float) -> float:
    return float(np.log(value + 1e-4))


def _skewness(values: Array) -> float:
    return float(np.arcsinh(np.mean((centred := values - values.mean()) * centred**2) / (values.std() + 1e-9) ** 3))


def _of_fringes(view: Array, found: FringePrediction) -> list[float]:
    present = np.isfinite(view)
    if not present.any():
        return [0.0] * 12
    view, found = view[present], FringePrediction(*(each[present] for each in found))
    weight = found.confidence + np.float32(1e-4)

    def mean(values: Array) -> float:
        return float(np.average(values, weights=weight))

    slope, clean, fringes = np.log(found.slope), found.clean - mean(found.clean), found.fringes - mean(found.fringes)
    spread = mean(clean**2) ** 0.5 + 1e-9
    return [
        found.confidence.mean(), _log(found.confidence.mean()), (found.confidence > 0.9).mean(), found.part.mean(),
        mean(found.time_averaged), _log(mean(found.time_averaged)), mean(slope),
        mean((slope - mean(slope)) ** 2) ** 0.5,
        float(np.hypot(mean(found.cos_2b), mean(found.sin_2b))), _log(mean((view - found.clean) ** 2) / spread**2),
        mean(clean * fringes) / spread, float(np.arcsinh(mean(clean / spread * (clean / spread) ** 2))),
    ]  # fmt: skip


def _of_ridges(found: FringePrediction) -> list[float]:
    """How the bright fringes differ, once a smooth beam is allowed for. A nodal line is far above all the others."""
    is_sure = found.confidence > 0.4
    (y, x), dark = np.nonzero(is_sure & (found.fringes > 0.5)), found.clean[is_sure & (found.fringes < -0.5)]
    if len(y) < 30 or len(dark) < 30:
        return [0.0] * 13
    bright, floor, widths = found.clean[y, x], np.quantile(dark, 0.2), -np.log(found.slope[y, x])
    levels = np.log(np.maximum(bright - floor, 0.03 * np.abs(bright - floor).mean() + 1e-9))
    v, u = y / len(is_sure), x / is_sure.shape[1]
    terms = np.array([np.ones_like(u), u, v, u * u, u * v, v * v]).T
    rest = levels - terms @ np.linalg.lstsq(terms, levels, rcond=1e-6)[0]
    # Among its neighbours, a ridge's own level against the brightest.
    plane = np.full(is_sure.shape, -np.inf)
    plane[y, x] = levels
    period = int(np.clip(2 * np.pi * np.exp(np.median(widths)), 3, 60))
    below = ndimage.maximum_filter(plane, 3 * period)[y, x] - ndimage.maximum_filter(plane, period // 2 + 1)[y, x]
    return [
        *np.quantile(rest, (0.05, 0.25, 0.75, 0.95)), _skewness(rest), *np.quantile(below, (0.25, 0.5, 0.75, 0.9)),
        np.mean(rest * (widths - widths.mean())), _log(np.std(dark) / (np.abs(bright - floor).mean() + 1e-9)),
        levels.std(), np.log(len(y) / len(dark)),
    ]  # fmt: skip


def _of_neighbours(image: Array) -> list[float]:
    """In a wrapped map they are alike on a circle, and far apart on a line now and then."""
    lines = [each[:: -(-len(each) // _LINES)] for each in (image, image.T)]
    variance, found = np.nanvar(np.concatenate([[0, 1], *(each.ravel() for each in lines)])), []
    for lag in _LAGS:
        gaps = np.abs(
            np.concatenate([np.zeros(1, np.float32), *((each[:, lag:] - each[:, :-lag]).ravel() for each in lines)])
        )
        gaps = gaps[np.isfinite(gaps)]
        found += [_log((gaps**2).mean() / variance), _log(1 - np.cos(2 * np.pi * gaps).mean()), _log(np.median(gaps))]
        found += [_log(each / len(gaps)) for each in -np.diff([np.count_nonzero(gaps >= at) for at in _JUMPS])]
    return found


def _of_spectrum(image: Array) -> list[float]:
    """For each ring: its usual power, and how far its strongest direction stands out."""
    corners = (np.linspace(0, max(length - _PATCH, 0), 5).astype(int)[1:-1] for length in image.shape)
    power, window = np.full((_PATCH, _PATCH), 1e-9), np.outer(*(np.hanning(min(n, _PATCH)) for n in image.shape))
    for top, left in product(*corners):
        patch = image[top : top + _PATCH, left : left + _PATCH]
        if not np.isnan(patch).all():
            power += np.abs(scipy.fft.fft2(zero_missing(patch - np.nanmean(patch)) * window, power.shape)) ** 2
    rings = np.searchsorted(_RINGS, _PATCH * np.hypot(*np.meshgrid(*[scipy.fft.fftfreq(_PATCH)] * 2)))
    levels = np.array([np.quantile(power[rings == n], (0.25, 0.9, 1)) for n in range(1, len(_RINGS))])
    return [*np.log(levels[:, 0] / power.mean() + 1e-6), *np.log(levels[:, 1:] / levels[:, :1]).ravel()]


def features(image: Array) -> tuple[Array, list[FringePrediction]] | None:
    """And what the fringe network finds in the `views`. None if the image is of one value."""
    sample = image[:: -(-len(image) // 256) | 1, :: -(-image.shape[1] // 256) | 1]
    sample = sample[np.isfinite(sample)].astype(float)
    if not sample.size or not np.ptp(sample):
        return None
    low, bulk_low, bulk_high, high = np.quantile(sample, (0.0005, 0.02, 0.98, 0.9995), method="nearest")
    if high == low:
        return None
    image, sample = (np.clip((each - low) / (high - low), 0, 1).astype(np.float32) for each in (image, sample))
    bulk = (bulk_high - bulk_low) / (high - low)
    # Burnt-in text would otherwise be all that the network sees.
    shown = views(np.minimum(image, np.float32((bulk_high - low) / (high - low) + (bulk or 1))))
    predictions = [forward_pass(fringe_input(view)) for view in shown]
    found = [value for pair in zip(shown, predictions, strict=True) for value in _of_fringes(*pair)]
    found += [
        _log(each / len(sample)) for each in np.histogram(sample, (0, 0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99, 1))[0]
    ]
    found += [_skewness(sample), _log(bulk), _log(sample.std() / sample.mean()), has_gaps(image)]
    found += [value for each in predictions[:2] for value in _of_ridges(each)]
    return np.array([*found, *_of_neighbours(image), *_of_spectrum(image)], np.float32), predictions


@cache
def _layers(path: Path) -> list[Array]:
    with PARSER_LOCK, np.load(path) as stored:
        return [stored[f"layer_{number}"].astype(np.float32) for number in range(3)]


def probabilities(found: Array) -> Array:
    """Of the `KINDS`, for rows of `features`. Each layer is a matrix, with its bias as one more row."""
    *hidden, last = _layers(runtime.WEIGHTS / "kinds.npz")
    for layer in hidden:
        found = np.maximum(found @ layer[:-1] + layer[-1], 0)
    logits = (found @ last[:-1] + last[-1]).astype(float)
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def classify(image: Array) -> dict[str, float]:
    """`image` is in any grey levels, with NaN for no data."""
    found = features(image)
    chances = probabilities(found[0]) if found else np.array(KINDS) == "none"
    return dict(zip(KINDS, map(float, chances), strict=True))
