"""The few crops on which large or many frames are tuned."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fringeflow.engine.cache import Cache
from fringeflow.engine.schedulers import Scheduler, connect
from fringeflow.errors import InputError, shape_text
from fringeflow.graph.ports import as_pixels
from fringeflow.tuning.scoring import Score, tried

_WHOLE_UP_TO = 640**2  # pixels
_SIDE = 384  # of a crop: a few of the widest windows that the filters use
_MOST_CROPS, _MOST_CANDIDATES = 4, 16


@dataclass(frozen=True)
class Recording:
    label: str
    sources: Mapping[str, Any]  # by input, each (..., y, x)


class _Place(NamedTuple):
    recording: Recording
    frame: tuple[int, ...]
    rows: slice
    columns: slice

    def read(self) -> dict[str, Any]:
        def window(source: Any) -> Any:
            if len(source.shape) < 2:
                return source
            found = source[(*self.frame[: len(source.shape) - 2], self.rows, self.columns)]
            return as_pixels(found if np.ma.isMaskedArray(found) else np.asarray(found))

        return {name: window(source) for name, source in self.recording.sources.items()}

    def __str__(self) -> str:
        frame = f", frame {', '.join(map(str, self.frame))}" * bool(self.frame)
        spans = ",".join(f"{span.start}:{span.stop}" for span in (self.rows, self.columns))
        return f"{self.recording.label}{frame} [{spans}]"


class Crop(NamedTuple):
    label: str
    arrays: dict[str, Any]  # the inputs, and what the score needs


def choose_crops(
    recordings: Sequence[Recording], score: Score, scheduler: Scheduler, cache: Cache | None
) -> list[Crop]:
    """From wide fringes to dense ones, as they occur, and none that is empty."""
    places = [place for recording in recordings for place in _places(recording, str(score.noisy))]
    if len(places) > _MOST_CANDIDATES:
        places = [places[n] for n in sorted(np.random.default_rng(0).choice(len(places), _MOST_CANDIDATES, False))]
    crops = [Crop(str(place), place.read()) for place in places]
    if len(crops) > 1:
        works = [partial(_fringe_content, score, crop.arrays[str(score.noisy)], cache) for crop in crops]
        power, density = np.transpose(scheduler.call_all(works))
        order = np.argsort(density, kind="stable")
        quantiles = (np.arange(_MOST_CROPS) + 0.5) / _MOST_CROPS * power.sum()
        crops = [crops[n] for n in np.unique(order[np.searchsorted(np.cumsum(power[order]), quantiles)])]
    return scheduler.call_all([partial(_with_references, score, crop, cache) for crop in crops])


def _places(recording: Recording, noisy: str) -> Iterator[_Place]:
    *frames, height, width = shape = recording.sources[noisy].shape
    for name, source in recording.sources.items():
        if len(source.shape) > 1 and tuple(source.shape) not in (tuple(shape), (height, width)):
            raise InputError(f"'{name}' is {shape_text(source.shape)}, but {recording.label} is {shape_text(shape)}.")

    def spans(length: int) -> list[slice]:
        side = length if height * width <= _WHOLE_UP_TO else min(_SIDE, length)
        count = min(length // side, math.isqrt(_MOST_CANDIDATES))
        starts = (int((number + 0.5) * length / count - side / 2) for number in range(count))
        return [slice(start, start + side) for start in starts]

    for frame, rows, columns in product(np.ndindex(*frames), spans(height), spans(width)):
        yield _Place(recording, frame, rows, columns)


def _fringe_content(score: Score, noisy: Any, cache: Cache | None) -> tuple[float, float]:
    """The power of the fringes on the part, and their mean squared frequency."""
    if np.isnan(noisy).all():
        return 0, 0
    name = "even" if score.scale is None else "reference"
    graph = score.reference_graph().select([name, "part"])
    try:
        with tried(graph, {"image": noisy}, 1, cache) as results:
            found, part = (np.nan_to_num(results.images[each][:, :]) for each in (name, "part"))
    except InputError:  # such as a crop of a wrapped map that has no wrap to show its scale
        return 0, 0
    fringes = part * (found if score.scale is None else np.exp(1j * found))
    power = float(np.sum(np.abs(fringes) ** 2))
    return power, sum(float(np.sum(np.abs(np.diff(fringes, axis=axis)) ** 2)) for axis in (0, 1)) / (power or 1)


def _with_references(score: Score, crop: Crop, cache: Cache | None) -> Crop:
    with connect(None, 1) as scheduler, score.references(crop.arrays, scheduler, cache) as found:
        arrays = {name: np.array(each[:, :]) if each.ndim else each for name, each in found.items()}
    return Crop(crop.label, crop.arrays | arrays)
