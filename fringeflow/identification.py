"""What kind of recording an image is, and whether a pipeline was given what it takes."""

import uuid
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError, shape_text, warn
from fringeflow.graph.model import Graph
from fringeflow.graph.outline import RECORDINGS
from fringeflow.graph.ports import as_pixels
from fringeflow.io.preview import last_frame
from fringeflow.windowed import windowed_source

_LARGEST = 2048  # pixels a side that are read, from the middle
_SMALLEST = 64  # below this an image shows too little to contradict its user
_LEAST_CHUNK = 512  # pixels a side, from which one chunk of a Dask array may stand for its frame
_UNLIKELY = 0.02  # the probability below which an input is plainly not of the kinds that a pipeline takes
# kind -> what to do with it
SUGGESTIONS = {
    "fringes": "use `phase` for its phase, or `auto` for clean fringes and centre lines",
    "time-average": "use `time-average` for its vibration amplitude, or `auto` for clean fringes",
    "wrapped": "use `wrapped-phase` to unwrap it, or `defects` to find flaws",
    "carrier": "use `carrier` for its phase, or `carrier-change` with a second frame",
    "speckle": "use `subtract` with a second frame, or `speckle-steps` with two sets of steps",
    "none": "no pipeline for fringes will make sense of it",
}


def identify(array: Any) -> dict[str, float]:
    """The probability of each kind of recording, the likeliest first.

    The kinds are `fringes`, `time-average`, `wrapped`, `carrier`, `speckle` (raw, with no fringes) and `none`. `array`
    is any that a pipeline takes. Of a series the last frame is judged, and of a large image the middle.
    """
    from fringeflow.io.arrays import prepared

    return kinds_of(prepared({"array": array})["array"])


def _sample(source: Any) -> NDArray[Any]:
    if len(source.shape) < 2 or 0 in source.shape:
        raise InputError(
            f"it has shape {shape_text(source.shape) or '()'}, but an image needs 2 dimensions and pixels."
        )
    middle = (slice(start := max(length - _LARGEST, 0) // 2, start + _LARGEST) for length in source.shape[-2:])
    window = source[(*last_frame(source), *middle)]
    return as_pixels(window if np.ma.isMaskedArray(window) else np.asarray(window))


def kinds_of(source: Any) -> dict[str, float]:
    """As `identify`, for an open file or an array of intensities (..., y, x)."""
    from fringeflow.numerics.kernels.blas import one_thread
    from fringeflow.numerics.networks.kinds import classify

    if np.iscomplexobj(pixels := _sample(source)):
        found = {kind: float(kind == "wrapped") for kind in RECORDINGS}
    else:
        with one_thread():
            found = classify(pixels)
    return dict(sorted(found.items(), key=lambda pair: -pair[1]))


def mismatch(source: Any, taken: Collection[str], pipeline: str) -> str | None:
    """What to tell the user, if the source is plainly not of the kinds that are `taken`."""
    if not taken or len(source.shape) < 2 or min(source.shape[-2:]) < _SMALLEST or 0 in source.shape:
        return None
    found = kinds_of(source)
    if sum(found[kind] for kind in taken) >= _UNLIKELY:
        return None
    takes, seen = " or ".join(RECORDINGS[kind] for kind in taken if kind != "none"), likeliest(found)
    return (
        f"it looks like {RECORDINGS[seen]}, but '{pipeline}' takes {takes or RECORDINGS['none']}: {SUGGESTIONS[seen]}."
    )


def with_kinds_checked(graph: Graph, arrays: Mapping[str, Any]) -> dict[str, Any]:
    """Warn of each plain mismatch: now, or for a Dask array that is not just a file, when it is computed."""
    checked = dict(arrays)
    for name in graph.takes.keys() & arrays.keys():
        is_labelled, check = (
            hasattr(arrays[name], "dims"),
            partial(_warn_of_mismatch, name, graph.takes[name], graph.name),
        )
        data = arrays[name].data if is_labelled else arrays[name]
        if not hasattr(data, "dask"):
            check(data)
        elif file := windowed_source(data.name):
            check(file)
        elif data.ndim > 1 and all(
            n >= min(_LEAST_CHUNK, m) for n, m in zip(data.chunksize[-2:], data.shape[-2:], strict=True)
        ):
            chosen = (
                *(count - 1 for count in data.numblocks[:-2]),
                *((count - 1) // 2 for count in data.numblocks[-2:]),
            )
            data = data.map_blocks(
                partial(_checked_chunk, check, chosen), meta=data._meta, name=f"checked-{uuid.uuid4().hex}"
            )
            checked[name] = arrays[name].copy(data=data) if is_labelled else data
    return checked


def _warn_of_mismatch(name: str, taken: Collection[str], pipeline: str, source: Any) -> None:
    if text := mismatch(source, taken, pipeline):
        warn(f"input '{name}': {text}")


def _checked_chunk(check: Callable[[Any], None], chosen: tuple[int, ...], chunk: Any, block_id: Any = None) -> Any:
    if block_id == chosen:
        check(chunk)
    return chunk


def are_phase_steps(frames: Sequence[Any]) -> bool:
    """Whether these images of one shape are one fringe pattern, shifted from each to the next."""
    from fringeflow.numerics.demodulation.steps import are_shifted_copies

    return are_shifted_copies(np.array([_sample(frame).real for frame in frames]))


def likeliest(found: Mapping[str, float]) -> str:
    return max(found, key=found.__getitem__)
