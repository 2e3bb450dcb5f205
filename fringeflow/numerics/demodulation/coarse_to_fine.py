"""One frame of fringes, from a binned copy down to its pixels.

The coarse scales see enough fringes to settle signs, 2π cycles and illumination, and average most of the noise away.
Each finer one is worked only where the coarser is unsure, or where its pixels disagree with it.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.one_frame import Estimate, flaw_test_of, guided_prediction, judged, prepare_case
from fringeflow.numerics.kernels.angles import CYCLE, wrap
from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.overlaps import cross_fade
from fringeflow.numerics.kernels.resampling import halved, interpolated
from fringeflow.numerics.kernels.smoothing import binned
from fringeflow.numerics.networks.inputs import fringe_input
from fringeflow.numerics.unwrapping.flow import cuts, unwrap

LEAST_SIDE = 48  # pixels of the coarsest scale
_OVERVIEW_SIDE = 512  # pixels, at most
_CELL = 16  # pixels; a scale is worked or left in squares of this side
_MARGIN = 2  # cells of context round those that are worked. The outer one is a cross-fade
_DENSE_SLOPE = np.pi / 8  # rad a pixel: fringes of 16 pixels, which have 8 at the coarser scale
_SURE = 0.9  # the confidence from which a coarser scale may stand
_FLAW_EVIDENCE = 10.0  # nats; defect-free speckle seldom passes this, and the flaw network looks for fainter flaws
_FEWEST_TO_FIT = 200  # pixels; the network alone does as well on a smaller spot

Window = tuple[slice, slice]


class Overview(NamedTuple):
    """The estimate for a whole frame, on bins of `factor` pixels."""

    estimate: Estimate
    factor: int


def overview_factor(shape: tuple[int, ...]) -> int:
    """A power of two, or 0 if the frame is too small or too thin to have an overview."""
    factor = 2 ** max(1, int(np.ceil(np.log2(max(shape) / _OVERVIEW_SIDE))))
    return factor if min(shape) // factor >= LEAST_SIDE else 0


def enlarged(estimate: Estimate, zoom: int, corner: tuple[float, float], shape: tuple[int, ...]) -> Estimate:
    """A window of it at a finer scale, with the arguments of `interpolated`."""
    maps = {name: interpolated(each, zoom, corner, shape) for name, each in estimate._asdict().items()}
    for name in ("confidence", "phase_confidence", "part", "fold", "time_averaged"):
        np.clip(maps[name], 0, 1, out=maps[name])
    for name in ("variance", "amplitude", "slope"):
        np.abs(maps[name], out=maps[name])
    np.clip(maps["fringes"], -1, 1, out=maps["fringes"])
    maps["slope"] /= zoom
    return Estimate(**maps)


@one_thread()
def demodulate(
    image: Array, overview: Overview | None = None, origin: tuple[int, int] = (0, 0), factor: int = 1
) -> Estimate:
    """The fringes and the phase of an image in grey levels, with NaN for no data.

    It may be a block of a frame that has an `overview`, at `origin`, with `factor` of the frame's pixels to its own.
    """
    if min(image.shape) // 2 >= LEAST_SIDE and (not overview or 2 * factor < overview.factor):
        coarser = enlarged(demodulate(halved(image), overview, origin, 2 * factor), 2, (0, 0), image.shape)
    elif overview:
        corner = origin[0] / factor, origin[1] / factor
        coarser = enlarged(overview.estimate, overview.factor // factor, corner, image.shape)
    else:
        coarser = None
    if coarser:
        return _refined(image, coarser)
    return unwrapped(_estimate(image, None, np.isfinite(image)), None)


def _estimate(image: Array, coarser: Estimate | None, is_unresolved: Array) -> Estimate:
    shown = fringe_input(image)
    prediction = guided_prediction(image, shown, coarser)
    with_fit = not coarser or int((is_unresolved & (prediction.confidence > 0.5)).sum()) >= _FEWEST_TO_FIT
    return judged(*prepare_case(image, shown, prediction, coarser, with_fit), shown, prediction, coarser)


def _refined(image: Array, coarser: Estimate) -> Estimate:
    """`coarser` is overwritten."""
    is_unresolved = np.isfinite(image) & ((coarser.confidence < _SURE) | (coarser.slope > _DENSE_SLOPE))
    phase, is_continuous = coarser.phase.copy(), True
    for window in _windows(_cells_to_work(image, coarser, is_unresolved)):
        before = Estimate(*(each[window] for each in coarser))
        after = _estimate(image[window], before, is_unresolved[window])
        down, across = (cross_fade(range(n)[part], n, _CELL) for part, n in zip(window, image.shape, strict=True))
        fade = np.outer(down, across)
        for old, new in zip(before, after._replace(phase=before.phase + wrap(after.phase - before.phase)), strict=True):
            old += fade * (new - old)
        is_continuous = is_continuous and not cuts(before.phase).any()
    return coarser if is_continuous else unwrapped(coarser, phase)


def unwrapped(estimate: Estimate, coarser: Array | None) -> Estimate:
    """With the 2π cycles that most of the `coarser` phase has."""
    phase = unwrap(estimate.phase, estimate.phase_confidence, stride=2)  # the confidence itself is on such bins
    if coarser is not None:
        cycles = np.rint((coarser - phase) / CYCLE).astype(int).ravel()
        phase += CYCLE * int(
            np.bincount(cycles - cycles.min(), estimate.phase_confidence.ravel()).argmax() + cycles.min()
        )
    return estimate._replace(phase=phase)


def _cells(is_marked: Array, side: int) -> Array:
    return binned(is_marked, side) > 0


def _cells_to_work(image: Array, coarser: Estimate, is_unresolved: Array) -> Array:
    """Those that are unresolved, and those whose pixels contradict the coarser scale."""
    cells, weight = _cells(is_unresolved, _CELL), np.isfinite(image) & ~is_unresolved
    if not weight.any() or _windows(cells) == _windows(np.ones_like(cells)):
        return cells
    return cells | _cells(flaw_test_of(coarser, image, weight).evidence().max(axis=0) > _FLAW_EVIDENCE, _CELL // 2)


def _windows(cells: Array) -> list[Window]:
    """Boxes of pixels that hold the marked cells with their margin, and do not touch."""
    covered = ndimage.maximum_filter(cells, 2 * _MARGIN + 1)
    while True:
        boxes = ndimage.find_objects(ndimage.label(covered, np.ones((3, 3)))[0])
        if all(covered[box].all() for box in boxes):
            return [(slice(y.start * _CELL, y.stop * _CELL), slice(x.start * _CELL, x.stop * _CELL)) for y, x in boxes]
        for box in boxes:
            covered[box] = True
