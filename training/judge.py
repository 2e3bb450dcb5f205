"""What the judge is taught. It sees its own verdicts on coarser scales, so each stage banks new cases."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from fringeflow.numerics.networks import channels
from fringeflow.numerics.networks.case import BIN_PLANES, PIXEL_PLANES
from fringeflow.numerics.networks.channels import ESTIMATES, JudgeCoarse, JudgeFine
from fringeflow.numerics.networks.judge import CORRECTION_UNIT
from fringeflow.numerics.simulation.chance import Chance
from training import cases
from training.frames import bank
from training.losses import halved, logistic, mean_over, variance_loss
from training.unet import MixingUNet, UNet

BATCHES = ((96, 7), (128, 4), (64, 12), (192, 2), (96, 7), (128, 4))
_FRAMES_A_STEP = 0.2  # that are banked
_FLAW_WEIGHT = 5  # flaws are few pixels, and what the user is looking for
_RIM_WEIGHT = 0.1  # a little beyond the part counts too, since the next finer scale interpolates from there
_BEST_ERROR = 1e-4  # a place with less squared error than this has little left to teach
_banked: dict[int, list[Path]] = {}  # the cases that are large enough for each side


def network() -> UNet:
    outputs = len(JudgeFine._fields), channels.JUDGE_COARSE_PLANES
    shape = {"widths": (16, 32, 48, 64), "down": (1, 1, 1, 2), "up": (1, 1, 1, 0)}
    return MixingUNet(PIXEL_PLANES, BIN_PLANES, 48, *outputs, **shape)


def prepare(folder: Path, steps: int, *seed: int) -> None:
    bank(cases.bank_frame, folder, round(steps * _FRAMES_A_STEP), *seed)
    names = sorted(path.name.partition(".")[0] for path in folder.glob("*.pixels.npy"))
    for least, _ in BATCHES:
        _banked[least] = [folder / name for name in names if int(name.partition("-")[0]) >= least]


def example(side: int, *seed: int) -> dict[str, np.ndarray]:
    """A window of a banked case, in one of its eight orientations."""
    chance = Chance(*seed)
    path = _banked[side][chance.count(0, len(_banked[side]) - 1)]
    stored = cases.Banked(*(np.load(f"{path}.{name}.npy", mmap_mode="r") for name in cases.Banked._fields))
    top, left = (chance.count(0, length - side // 2) for length in stored.bins.shape[:2])
    down, across, is_transposed = chance.sign(), chance.sign(), chance.happens(0.5)

    def window(planes: np.ndarray, zoom: int) -> np.ndarray:
        planes = planes[zoom * top :, zoom * left :][: zoom * side // 2, : zoom * side // 2][::down, ::across]
        return planes.transpose(2, 1, 0) if is_transposed else planes.transpose(2, 0, 1)

    pixels, bins = window(stored.pixels, 2), window(stored.bins, 1)
    return {
        "planes": pixels[:PIXEL_PLANES],
        "errors": pixels[PIXEL_PLANES:],
        "guide": bins[:BIN_PLANES],
        "truths": bins[BIN_PLANES:],
    }


def _log_error(errors: Tensor, weight: Tensor) -> Tensor:
    """Half by the frame, where a small gross error counts most, and half by squares, where precision does."""
    local, area = (functional.avg_pool2d(each, 16) for each in (errors * weight, weight))
    by_square = ((local / (area + 1e-6) + _BEST_ERROR).log() * area.clamp(max=1)).mean()
    by_frame = ((mean_over(errors, weight) + _BEST_ERROR).log() * (4 * weight.mean((1, 2, 3))).clamp(max=1)).mean()
    return (by_square + by_frame) / 2


def losses(outputs: tuple[Tensor, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    phase_errors, fringe_errors, model_errors, part = batch["errors"].contiguous().split(ESTIMATES, 1)
    opinion, fold, flawed = batch["truths"].contiguous().tensor_split((-2, -1), 1)
    opinion = torch.cat([opinion, *[opinion[:, -ESTIMATES:]] * 2], 1)
    fine, coarse = JudgeFine(*outputs[0].contiguous().split(1, 1)), JudgeCoarse.of(outputs[1].contiguous() + opinion)
    present = batch["planes"][:, -1:].contiguous()
    attention = 1 + (_FLAW_WEIGHT - 1) * functional.interpolate(flawed, scale_factor=2)

    def weights(logits: Tensor) -> Tensor:
        return functional.interpolate(logits.softmax(1), scale_factor=2, mode="bilinear")

    def blend(weight: Tensor, planes: Tensor) -> Tensor:
        return (weight * planes).sum(1, keepdim=True)

    def squared_error(logits: Tensor, errors: Tensor, correction: Tensor) -> Tensor:
        weight = weights(logits)
        return (blend(weight, errors) + weight[:, :1] * CORRECTION_UNIT * correction) ** 2

    fringes = squared_error(coarse.fringe_weights, fringe_errors, fine.fringes)
    model = squared_error(coarse.model_weights, model_errors, fine.model)
    of_phase = weights(coarse.phase_weights)
    cosine, sine = blend(of_phase, phase_errors.cos()), blend(of_phase, phase_errors.sin())
    with torch.no_grad():
        angle, half_part, half_present = sine.atan2(cosine), halved(part), halved(present)
        nearby = functional.avg_pool2d(torch.cat([halved(fringes) * half_part, half_part], 1), 5, 1, 2)
        reliable = half_part * (nearby[:, :1] < channels.RELIABLE_ERROR**2 * nearby[:, 1:])
        is_right = halved(part * (angle.abs() < channels.RELIABLE_PHASE))
        squared = halved(part * angle**2 + (1 - part) * channels.RANDOM_VARIANCE)
        is_trusted = half_part * (0.2 + coarse.phase_logit.sigmoid())  # a fold in lost phase changes nothing
    log_variance = coarse.log_variance - channels.LOG_VARIANCE_OFFSET
    weight = part * attention + _RIM_WEIGHT * functional.avg_pool2d(part, 7, 1, 3) * (1 - part)
    return {
        "fringes": _log_error(fringes, weight),
        "phase": 0.7 * _log_error((cosine - 1) ** 2 + sine**2, weight),
        "model": 0.4 * _log_error(model, present * attention),
        "error": 0.4 * (variance_loss(log_variance, squared) * half_present).mean(),
        "reliable": 1.5 * (logistic(coarse.reliable_logit, reliable) * half_present).mean(),
        "right": 1.5 * (logistic(coarse.phase_logit, is_right) * half_present).mean(),
        "part": 0.5 * (logistic(coarse.part_logit, half_part) * half_present).mean(),
        "fold": 4 * (logistic(coarse.fold_logit, fold) * is_trusted).mean(),
    }
