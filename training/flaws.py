"""What the flaw network is taught: the flaws that the judge's estimate has drawn over."""

from pathlib import Path

import numpy as np
from torch import Tensor

from fringeflow.numerics.demodulation.missed_flaws import BIN_PLANES, PIXEL_PLANES, flaw_input, tested_pixels
from fringeflow.numerics.demodulation.one_frame import Estimate
from fringeflow.numerics.networks.channels import MISSED_LOGIT_OFFSET, FlawCoarse, FlawFine
from fringeflow.numerics.simulation.chance import Chance
from training import flaw_cases
from training.frames import bank
from training.losses import halved, logistic
from training.unet import MixingUNet, UNet

BATCHES = ((flaw_cases.SIDE, 3),)
_FRAMES_A_STEP = 0.75  # that are banked
_banked: list[Path] = []


def network() -> UNet:
    shape = {"widths": (16, 16, 32), "down": (0, 1, 2), "up": (0, 1, 0), "last_window": 1}
    return MixingUNet(PIXEL_PLANES, BIN_PLANES, 32, len(FlawFine._fields), len(FlawCoarse._fields), **shape)


def prepare(folder: Path, steps: int, *seed: int) -> None:
    bank(flaw_cases.bank_frame, folder, round(steps * _FRAMES_A_STEP), *seed)
    _banked[:] = sorted(folder.glob("*.npy"))


def example(side: int, *seed: int) -> dict[str, np.ndarray]:
    """A banked case, in one of its eight orientations and of either sign."""
    chance = Chance(*seed)
    planes = np.load(_banked[chance.count(0, len(_banked) - 1)])[:, :: chance.sign(), :: chance.sign()]
    planes = np.ascontiguousarray(planes.swapaxes(1, 2) if chance.happens(0.5) else planes, np.float32)
    (image, *maps, shift, missed, is_wrong, visible), sign = planes, chance.sign()
    found = Estimate(**dict.fromkeys(Estimate._fields, image) | dict(zip(flaw_cases.MAPS, maps, strict=True)))
    is_tested = tested_pixels(image, found)
    pixels, bins = flaw_input(image, found._replace(phase=sign * found.phase), is_tested)
    counted = is_tested * (1 - is_wrong + missed)  # other errors are the judge's to doubt, and count neither way
    return {
        "planes": pixels[:, :side, :side],
        "guide": bins[:, : side // 2, : side // 2],
        "truths": np.array([sign * shift, visible, counted])[:, :side, :side],
    }


def losses(outputs: tuple[Tensor, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    fine, coarse = FlawFine(*outputs[0].contiguous().split(1, 1)), FlawCoarse(outputs[1])
    shift, missed, counted = batch["truths"].contiguous().split(1, 1)
    logit = coarse.missed_logit + MISSED_LOGIT_OFFSET
    error = (1 + fine.real - shift.cos()) ** 2 + (fine.imaginary - shift.sin()) ** 2
    return {
        "missed": 20 * (logistic(logit, halved(missed)) * halved(counted)).mean(),
        "shift": 10 * (error * missed * counted).mean(),
    }
