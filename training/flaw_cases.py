"""Frames with many small flaws, and what `demodulate` makes of them. They are banked on disk."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from fringeflow.numerics.demodulation.coarse_to_fine import demodulate
from fringeflow.numerics.demodulation.one_frame import Estimate
from fringeflow.numerics.filters.noise import speckle_area
from fringeflow.numerics.kernels.angles import wrap
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.channels import RELIABLE_ERROR
from fringeflow.numerics.simulation.chance import Chance
from fringeflow.numerics.simulation.lab import LabFrame, lab_frame
from training.frames import TROUBLES

SIDE = 224  # pixels of a case
MAPS = ("phase", "model", "mean", "amplitude", "confidence", "part")  # that the network is shown
_KINDS = {"subtraction": 62, "time-average": 10, "phase-cosine": 15, "interferogram": 13}  # flaws hide in speckle
_FLAWS = {0: 1, 2: 2, 4: 3, 7: 2}  # more in each case, and their odds
_VISIBLE = (3.0, 12.0)  # nats: from a flaw that is lost in the speckle, to one that can be found
_DRAWN = 0.3  # of a flaw's squared curvature
_SIGN_REACH, _ERROR_REACH = 14.0, 3.5  # sigmas in pixels: beyond a small flaw, and within one


def _truths(frame: LabFrame, found: Estimate) -> list[np.ndarray]:
    """The shift that the phase needs; where a flaw was missed; and where the fringes are wrong for any reason."""
    shifts = [wrap(sign * frame.phase - found.phase) for sign in (1, -1)]
    usual, opposite = (gaussian((1 - np.cos(each)) * (frame.part & ~frame.flawed), _SIGN_REACH) for each in shifts)
    error = np.where(frame.part, found.fringes + np.cos(frame.phase), 0)
    is_wrong = gaussian(error * error, _ERROR_REACH) > RELIABLE_ERROR**2
    return [np.where(usual <= opposite, *shifts), is_wrong & frame.flawed & frame.part, is_wrong | ~frame.part]


def _squared_curvature(phase: np.ndarray) -> np.ndarray:
    slopes = [gaussian(wrap(np.diff(phase, axis=axis, append=phase.take([-1], axis))), 2) for axis in (0, 1)]
    return (np.gradient(slopes[0], axis=0) + np.gradient(slopes[1], axis=1)) ** 2


def _erased(case: np.ndarray) -> np.ndarray:
    """The missed flaws of which the estimate shows next to nothing.

    A network that is also taught the half-drawn ones takes the middle of every set of rings for one.
    """
    _, phase, *_, shift, missed, _ = case
    labels = ndimage.label(missed)[0]
    drawn, true = (np.bincount(labels.ravel(), _squared_curvature(each).ravel()) for each in (phase, phase + shift))
    return missed * (drawn < _DRAWN * true)[labels]


def _visible(case: np.ndarray) -> np.ndarray:
    """The missed flaws, each by how plainly the pixels would show it on average.

    A network that is also taught the hopeless ones suspects a flaw everywhere in a noisy frame.
    """
    image, phase, model, _, amplitude, confidence, _, shift, missed, _ = case
    weight = (np.isfinite(image) & (confidence > 0.5)).astype(np.float32)
    residual = weight * np.nan_to_num((image - model) / (amplitude + 1e-6)).clip(-50, 50)
    noise = (gaussian(residual**2, _SIGN_REACH) + 1e-4) / (gaussian(weight, _SIGN_REACH) + 1e-4)
    area = speckle_area(residual - weight * gaussian(residual, _ERROR_REACH))
    labels = ndimage.label(missed)[0]
    nats = np.bincount(labels.ravel(), ((np.cos(phase + shift) - np.cos(phase)) ** 2 / (2 * noise * area)).ravel())
    return missed * smoothstep(nats, *_VISIBLE)[labels]


def bank_frame(folder: Path, seed: tuple[int, ...], number: int) -> None:
    """A quarter of the cases are pieces of a larger frame, and may hold far less than a fringe."""
    chance = Chance(*seed, number, 1)
    pieces, widening = (3, chance.scale(2, 10)) if chance.happens(0.04) else (1, chance.pick({1: 2, 2: 1}))
    frame = lab_frame(
        (pieces * SIDE,) * 2, *seed, number, kind=chance.pick(_KINDS), widening=widening,
        trouble=chance.pick(TROUBLES), more_flaws=pieces**2 * chance.pick(_FLAWS),
    )  # fmt: skip
    found = demodulate(image := frame.noisy.astype(np.float32))
    shown = found._replace(phase=wrap(found.phase))
    planes = np.array([image, *(getattr(shown, name) for name in MAPS), *_truths(frame, found)], np.float32)
    for row, column in np.ndindex(pieces, pieces):
        case = planes[:, row * SIDE :, column * SIDE :][:, :SIDE, :SIDE]
        if (case[1 + MAPS.index("confidence")] > 0.5).mean() > 0.1:
            case[-2] = _erased(case)
            stored = np.array([*case, _visible(case)]).clip(-1e3, 1e3).astype(np.float16)
            np.save(folder / f"{number}-{row}-{column}.npy", stored)
