"""Whole frames whose signs and cycles are hard to choose: with hinges, slips, many lobes or few fringes."""

import numpy as np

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
    """Of these, the simpler reading is more often right than of `_any_part`. A black level widens the dark fringes."""
    shape = _shape(chance, chance.scale(170, 320))
    load = chance.pick({deformations.blistered: 3, deformations.figure: 1})
    frame = lab_frame(shape, *seed, kind="subtraction", trouble=0.1, deformation=load)
    black = chance.happens(0.5) * float(np.nanquantile(frame.noisy, chance.between(0.1, 0.5)))
    return frame._replace(noisy=np.maximum(frame.noisy - black, 0))


def _hinged_part(chance: Chance, *seed: int) -> LabFrame:
    """Long enough for the hinge to hide on a ridge for some of its way."""
    shape, kind = _shape(chance, chance.scale(280, 700)), chance.pick(_KINDS)
    return lab_frame(shape, *seed, kind=kind, trouble=0.1, deformation=deformations.hinged)


def slipped_part(chance: Chance, *seed: int) -> LabFrame:
    """Tidy, so that the band is often all that is wrong, and may show only faintly."""
    shape, kind = _shape(chance, chance.scale(170, 380)), chance.pick(_KINDS)
    return lab_frame(shape, *seed, kind=kind, trouble=0.1, widening=chance.scale(1, 2), deformation=_slipped)


_SCENES = {_any_part: 53, _many_lobes: 8, _optical_test: 12, _plain_part: 22, _hinged_part: 5}


def scene(chance: Chance, *seed: int) -> LabFrame:
    return chance.pick(_SCENES)(chance, *seed)
