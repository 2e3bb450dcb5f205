"""Frames with hinges, slips and many lobes, and the binned result of `phase` for them. They are banked on disk."""

from pathlib import Path

import numpy as np

from fringeflow import Pipeline
from fringeflow.numerics.kernels.smoothing import binned as summed
from fringeflow.numerics.networks.breaks import BinnedPhase
from fringeflow.numerics.simulation import deformations, local_faults
from fringeflow.numerics.simulation.chance import Chance, Shape
from fringeflow.numerics.simulation.lab import LabFrame, lab_frame
from training.frames import TROUBLES

_KINDS = {"subtraction": 55, "phase-cosine": 12, "interferogram": 33}
_SIDES = {(130, 200): 2, (200, 384): 12, (384, 640): 3.5, (640, 1200): 1.5}  # ranges in pixels, and their odds


def _shape(chance: Chance, side: float) -> Shape:
    return round(side), round(side * chance.pick({1.0: 1, chance.between(0.55, 1): 1}))


def _slipped(chance: Chance, shape: Shape, period: float) -> np.ndarray:
    return deformations.deformation(chance, shape, period) + local_faults.slip_band(chance, shape)


_LOADS = {deformations.deformation: 66, deformations.lobes: 24, deformations.hinged: 5, _slipped: 7}


def _any_part(chance: Chance, *seed: int) -> LabFrame:
    side = chance.pick({chance.scale(*sides): odds for sides, odds in _SIDES.items()})
    return lab_frame(
        _shape(chance, side), *seed, kind=chance.pick(_KINDS), trouble=chance.pick(TROUBLES), is_hard=True,
        widening=chance.pick({1.0: 3, chance.scale(1, 2): 2}) * max(side / 384, 1) ** chance.between(0, 1),
        deformation=chance.pick(_LOADS),
    )  # fmt: skip


def _many_lobes(chance: Chance, *seed: int) -> LabFrame:
    """Large enough for several blocks, which may disagree. Such frames are slow to make."""
    shape, kind = _shape(chance, chance.scale(500, 1000)), chance.pick(_KINDS)
    return lab_frame(shape, *seed, kind=kind, trouble=0.1, deformation=deformations.lobes)


def _optical_test(chance: Chance, *seed: int) -> LabFrame:
    """Often with the narrow fringes of many beams. The phase that is found then slows down between each two."""
    shape, trouble = _shape(chance, chance.scale(200, 560)), chance.pick({1.0: 1, 0.1: 2})
    frame = lab_frame(shape, *seed, kind="interferogram", trouble=trouble, deformation=deformations.figure)
    finesse, grey = chance.pick({1.0: 1, chance.scale(1, 12): 1, 1 / chance.scale(1, 8): 0.5}), frame.noisy.clip(0, 1)
    return frame._replace(noisy=finesse * grey / (1 + (finesse - 1) * grey))


def _plain_part(chance: Chance, *seed: int) -> LabFrame:
    """Most real parts deform more simply than `_any_part`, so that their simpler reading is more often right."""
    shape, load = (
        _shape(chance, chance.scale(170, 320)),
        chance.pick({deformations.blistered: 3, deformations.figure: 1}),
    )
    frame = lab_frame(shape, *seed, kind="subtraction", trouble=0.1, deformation=load)
    floor = chance.happens(0.5) * float(
        np.nanquantile(frame.noisy, chance.between(0.1, 0.5))
    )  # widens the dark fringes
    return frame._replace(noisy=np.maximum(frame.noisy - floor, 0))


def _hinged_part(chance: Chance, *seed: int) -> LabFrame:
    """Long enough for the hinge to hide on a ridge for some of its way."""
    shape, kind = _shape(chance, chance.scale(280, 700)), chance.pick(_KINDS)
    return lab_frame(shape, *seed, kind=kind, trouble=0.1, deformation=deformations.hinged)


_SCENES = {_any_part: 53, _many_lobes: 8, _optical_test: 12, _plain_part: 22, _hinged_part: 5}


def _up_to_the_bins() -> Pipeline:
    """`phase`, with the network's input as its output. No public call gives a private step."""
    content = (pipeline := Pipeline.load("phase"))._document.content
    content["outputs"] = {"table": "_binned"}
    del content["takes"]
    return pipeline


def bank_frame(folder: Path, seed: tuple[int, ...], number: int) -> None:
    """A case is the maps of `BinnedPhase`, and then the true phase and the true part."""
    chance = Chance(*seed, number, 1)
    frame = chance.pick(_SCENES)(chance, *seed, number)
    table = _up_to_the_bins()(frame.noisy)["table"].compute(scheduler="synchronous").item()
    found, present = BinnedPhase(*table[: len(BinnedPhase._fields)]), np.isfinite(frame.noisy)
    if (found.confidence > 0.5).mean() >= 0.05:
        count, *sums = (summed(present * each, int(found.side[0, 0])) for each in (1, frame.phase, frame.part))
        case = np.array([*found, *(each / (count + 1e-9) for each in sums)], np.float32)
        np.save(folder / f"{max(case.shape[1:])}-{number}.npy", case)
