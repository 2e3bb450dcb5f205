"""Cases for the judge, with their truth. They are slow to make, so they are banked on disk."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from scipy import ndimage

from fringeflow.numerics.demodulation.coarse_to_fine import LEAST_SIDE, enlarged, unwrapped
from fringeflow.numerics.demodulation.one_frame import Estimate, guided_prediction, judged, prepare_case
from fringeflow.numerics.kernels.angles import wrap
from fringeflow.numerics.kernels.resampling import bin_means, halved
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.case import Case, first_opinion, judge_input
from fringeflow.numerics.networks.inputs import fringe_input
from fringeflow.numerics.simulation.chance import Chance
from fringeflow.numerics.simulation.lab import LabFrame, lab_frame
from training.frames import TROUBLES, mapped

_SIDES = {256: 5, 192: 4, 384: 0.7}  # and their odds
_WINDOWS = {80: 1.5, 96: 1.5, 128: 1.5, 192: 1.2}
# A further share of frames. With the laboratory's few, the judge takes shadows and texture for wide fringes.
_FRINGELESS = 0.17
_TOLD_APART = 0.3  # of 1 - cos(error): by so much one sign fits better than the other

Verdict = Callable[[], Estimate]  # only a finer scale needs it


class Banked(NamedTuple):
    """The planes of a case, in half precision."""

    pixels: np.ndarray  # the judge's; each estimate's error of phase, fringes and model; the part
    bins: np.ndarray  # the judge's; the first opinion; the folds and the flaws


def _signs_and_folds(case: Case, phase: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sign that the best estimate has at each place, and the bands across which it changes."""
    misfits = [
        [gaussian(1 - np.cos(each.phase - sign * phase), 2.5) for each in case.candidates[:3]] for sign in (1, -1)
    ]
    main = 1 if (np.sum(misfits[0], 0) * part).sum() < (np.sum(misfits[1], 0) * part).sum() else -1
    usual, opposite = np.min(misfits, axis=1)[::main]
    tells = part & (gaussian(1 - np.cos(2 * phase), 2.5) > 2 * _TOLD_APART)
    is_usual = tells & (usual < _TOLD_APART)
    is_opposite = ndimage.binary_opening(tells & (opposite < _TOLD_APART) & (usual > 2 * _TOLD_APART), iterations=2)
    if not (is_opposite.any() and is_usual.any()):
        return np.full(phase.shape, main), np.zeros(phase.shape, bool)
    to_usual, to_opposite = (ndimage.distance_transform_edt(~each) for each in (is_usual, is_opposite))
    fold = np.maximum(to_usual, to_opposite) < 3 * np.minimum(to_usual, to_opposite) + 8
    return np.where(to_opposite < to_usual, -main, main), fold


def _banked(case: Case, frame: LabFrame, clean: np.ndarray) -> Banked:
    """The true phase is given the sign that the estimates have at each place."""
    (signs, fold), (pixels, bins) = _signs_and_folds(case, frame.phase, frame.part), judge_input(case)
    phase, fringes = (signs * frame.phase).astype(np.float32), -np.cos(frame.phase)
    errors = [wrap(each.phase - phase) for each in case.candidates]
    errors += [each.fringes - fringes for each in case.candidates] + [each.model - clean for each in case.candidates]
    opinion = np.delete(first_opinion(case), np.s_[-2 * len(case.candidates) :], 0)  # its weights are there thrice
    stacks = [*pixels, *errors, frame.part], [*bins, *opinion, bin_means(fold), bin_means(gaussian(frame.flawed, 1))]
    return Banked(*(torch.from_numpy(np.array(each, np.float32)).clamp_(-1e3, 1e3).half().numpy() for each in stacks))


def _case(frame: LabFrame, coarser: Estimate | None, with_fit: bool, found: list[Banked]) -> Verdict:
    image = frame.noisy.astype(np.float32)
    shown = fringe_input(image)
    prediction = guided_prediction(image, shown, coarser)
    case, fundamental = prepare_case(image, shown, prediction, coarser, with_fit)
    found.append(_banked(case, frame, shown.standard(frame.clean)))
    return lambda: unwrapped(judged(case, fundamental, shown, prediction, coarser), None)


def _whole(chance: Chance, frame: LabFrame, found: list[Banked]) -> Verdict:
    """Adds a case for each scale. Unlike `demodulate`, it works every pixel of each."""
    if len(frame.noisy) // 2 < LEAST_SIDE or chance.happens(0.07):
        return _case(frame, None, True, found)
    coarser = enlarged(_whole(chance, mapped(frame, halved), found)(), 2, (0, 0), frame.noisy.shape)
    return _case(frame, coarser, chance.happens(0.92), found)


def _windows(chance: Chance, frame: LabFrame, found: list[Banked]) -> None:
    """As in a camera's frame: an overview, and windows that may hold a flaw and far less than a fringe."""
    half = mapped(frame, halved)
    overview = _whole(chance, mapped(half, halved), found)()
    for scale, zoom in ((half, 2), (half, 2), (frame, 4), (frame, 4)):
        side, flaws, length = chance.pick(_WINDOWS), np.argwhere(scale.flawed), len(scale.noisy)
        top, left = (chance.count(0, length - side) for _ in range(2))
        if len(flaws) and chance.happens(0.3):
            top, left = np.clip(chance.generator.choice(flaws) - side // 2, 0, length - side).tolist()
        window = mapped(scale, itemgetter(np.s_[top : top + side, left : left + side]))
        _case(window, enlarged(overview, zoom, (top, left), (side, side)), chance.happens(0.45), found)


def bank_frame(folder: Path, seed: tuple[int, ...], number: int) -> None:
    chance, found = Chance(*seed, number, 1), []
    kind, trouble = ("fringeless", 1) if chance.happens(_FRINGELESS) else (None, chance.pick(TROUBLES))
    record = partial(lab_frame, kind=kind, trouble=trouble)
    if chance.happens(0.25):
        _windows(chance, record((512, 512), *seed, number, widening=chance.scale(2, 14)), found)
    else:
        side, widening = chance.pick(_SIDES), chance.pick({1.0: 1, chance.scale(1, 3): 1})
        _whole(chance, record((side, side), *seed, number, widening=widening), found)
    for place, planes in enumerate(found):
        for name, each in planes._asdict().items():
            np.save(folder / f"{planes.pixels.shape[1]}-{number}-{place}.{name}.npy", np.moveaxis(each, 0, -1).copy())
