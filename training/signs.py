"""What the sign network is taught: which cells of the fringe network's prediction have the same sign."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from fringeflow.numerics.demodulation.cell_signs import CENTRES, vote_for_equal_signs
from fringeflow.numerics.demodulation.coarse_to_fine import LEAST_SIDE
from fringeflow.numerics.demodulation.start import local_waves
from fringeflow.numerics.kernels.angles import wrap
from fringeflow.numerics.kernels.resampling import halved
from fringeflow.numerics.networks.channels import FringePrediction
from fringeflow.numerics.networks.fringes import forward_pass
from fringeflow.numerics.networks.guide import guide_input
from fringeflow.numerics.networks.inputs import fringe_input, stacked
from fringeflow.numerics.networks.signs import FAR, MATRIX_PLANES, SIGN_PLANES, pairs_of, sign_input
from fringeflow.numerics.simulation import deformations
from fringeflow.numerics.simulation.chance import Chance
from fringeflow.numerics.simulation.lab import LabFrame, lab_frame
from training.frames import TROUBLES, bank, mapped
from training.losses import logistic
from training.scenes import scene
from training.unet import UNet

BATCHES = ((64, 8), (32, 24), (64, 8), (48, 12))  # their sides are in cells
_FRAMES_A_STEP = 1.2  # that are banked
_KINDS = {"subtraction": 45, "time-average": 8, "phase-cosine": 15, "interferogram": 32}
_PLANES = (*FringePrediction._fields, "true_phase", "true_x", "true_y", "true_part")  # x and y are of the gradient
_banked: dict[int, list[Path]] = {}  # the cases for each side


def network() -> UNet:
    shape = {"widths": (32, 48, 64, 64), "down": (1, 1, 1, 1), "up": (1, 1, 1, 0), "last_window": 1}
    return UNet(SIGN_PLANES, MATRIX_PLANES, len(FAR) * MATRIX_PLANES, **shape)


def _bank_scales(frame: LabFrame, folder: Path, number: int) -> FringePrediction:
    """A case for the frame, and one for each binned copy that guides it."""
    image, guide = frame.noisy.astype(np.float32), None
    shown, present = fringe_input(image), np.isfinite(image)
    if min(image.shape) // 2 >= LEAST_SIDE and present.any():
        guide = guide_input(halved(image), shown, _bank_scales(mapped(frame, halved), folder, number))
    found = forward_pass(shown, guide)
    down, across = np.gradient(frame.phase)
    maps = *found._replace(confidence=present * found.confidence), wrap(frame.phase), across, down, frame.part
    case = np.array([each[CENTRES] for each in maps]).clip(-1e3, 1e3).astype(np.float16)
    if (case[_PLANES.index("confidence")] > 0.5).mean() > 0.1:
        np.save(folder / f"{min(case.shape[1:])}-{number}.npy", case)
    return found


def _usual_frame(chance: Chance, *seed: int) -> LabFrame:
    return lab_frame(
        (chance.pick({256: 5, 384: 1}),) * 2, *seed, kind=chance.pick(_KINDS), trouble=chance.pick(TROUBLES),
        widening=chance.pick({1.0: 3, chance.scale(1, 3): 2}), is_hard=True,
        deformation=chance.pick({deformations.deformation: 1, deformations.lobes: 1}),
    )  # fmt: skip


def _bank_frame(folder: Path, seed: tuple[int, ...], number: int) -> None:
    chance = Chance(*seed, number, 1)
    _bank_scales(chance.pick({_usual_frame: 1, scene: 2})(chance, *seed, number), folder, number)


def prepare(folder: Path, steps: int, *seed: int) -> None:
    bank(_bank_frame, folder, round(steps * _FRAMES_A_STEP), *seed)
    sides = {path: int(path.name.partition("-")[0]) for path in sorted(folder.glob("*.npy"))}
    for side, _ in BATCHES:  # the least batches also take the coarsest scales, which do not fill them
        _banked[side] = [path for path, own in sides.items() if (own >= side if side > 32 else own < 64)]


def _varied(case: np.ndarray, chance: Chance) -> dict[str, np.ndarray]:
    """In one of its eight orientations, and at times with its dark and bright fringes exchanged."""
    down, across, shade = chance.sign(), chance.sign(), chance.sign()
    planes = dict(zip(_PLANES, case[:, ::down, ::across].astype(np.float32), strict=True))
    factors = {"fringes": shade, "sine_y": shade * down, "sine_x": shade * across, "sin_2b": down * across}
    for name, factor in (factors | {"true_y": down, "true_x": across}).items():
        planes[name] *= factor
    planes["true_phase"] += np.pi * (shade < 0)
    if chance.happens(0.5):
        swapped = {"sine_y": "sine_x", "sine_x": "sine_y", "true_y": "true_x", "true_x": "true_y"}
        planes = {swapped.get(name, name): -each.T if name == "cos_2b" else each.T for name, each in planes.items()}
    return planes


def example(side: int, *seed: int) -> dict[str, np.ndarray]:
    """A cell's true sign runs from -1 to 1. It is about 0 where its wave is too faint or too wrong to have one."""
    chance = Chance(*seed)
    case = np.load(_banked[side][chance.count(0, len(_banked[side]) - 1)])
    top, left = (chance.count(0, max(length - side, 0)) for length in case.shape[1:])
    maps = _varied(case[:, top : top + side, left : left + side], chance)
    cells = FringePrediction._make(maps[name] for name in FringePrediction._fields)
    phase, gradient = local_waves(cells)
    vote = vote_for_equal_signs(phase, gradient, maps["true_phase"], maps["true_x"] + 1j * maps["true_y"])
    planes, waves = sign_input(phase, gradient, cells)
    stacks = {"planes": planes, "truths": [*waves, np.tanh(1.5 * vote) * maps["true_part"], cells.confidence]}
    return {name: stacked(each, cells.confidence > 0, shape=(side, side)) for name, each in stacks.items()}


def losses(outputs: tuple[Tensor, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    truths, total = batch["truths"].contiguous(), torch.zeros(())
    waves, signs, weight = truths[:, :3], truths[:, 3], truths[:, 4]
    for first, second, log_odds, _ in pairs_of(outputs[0].contiguous(), outputs[1].contiguous(), waves):
        alike = (1 + signs[first] * signs[second]) / 2
        total = total + 5 * (logistic(log_odds, alike) * weight[first] * weight[second]).mean()
    return {"pairs": total}
