"""What the judge is taught. It sees its own verdicts on coarser scales, so each stage banks new cases."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks import channels
from fringeflow.numerics.networks.channels import JudgeCoarse, JudgeFine
from fringeflow.numerics.networks.judge import CORRECTION_UNIT, PLANES, Candidate, first_opinion, judge_input
from fringeflow.numerics.simulation.chance import Chance
from training import cases
from training.losses import halved, logistic, mean_over, variance_loss
from training.unet import UNet

BATCHES = ((96, 7), (128, 4), (64, 12), (192, 2), (96, 7), (128, 4))
_FRAMES_A_STEP = 0.3  # that are banked
_FLAW_WEIGHT = 5  # flaws are few pixels, and what the user is looking for
_RIM_WEIGHT = 0.1  # a little beyond the part counts too, since the next finer scale interpolates from there
_BEST_ERROR = 1e-4  # a place with less squared error than this has little left to teach
_banked: list[tuple[int, Path]] = []


def network() -> UNet:
    outputs = len(JudgeFine._fields), channels.JUDGE_COARSE_PLANES
    return UNet(PLANES, *outputs, widths=(20, 32, 48, 64), down=(1, 1, 1, 1), up=(1, 1, 1, 0), window=2)


def prepare(folder: Path, steps: int, *seed: int) -> None:
    cases.bank(folder, round(steps * _FRAMES_A_STEP), *seed)
    _banked[:] = [(int(path.stem.partition("-")[0]), path) for path in sorted(folder.glob("*.npy"))]


def example(side: int, *seed: int) -> dict[str, np.ndarray]:
    chance, paths = Chance(*seed), [path for length, path in _banked if length >= side]
    stored = np.load(paths[chance.count(0, len(paths) - 1)], mmap_mode="r")
    top, left = (chance.count(0, length - side) for length in stored.shape[1:])
    planes = (
        torch.tensor(stored[:, top : top + side, left : left + side])
        .float()
        .numpy()[:, :: chance.sign(), :: chance.sign()]
    )
    case, truth = cases.unpacked(np.ascontiguousarray(planes.swapaxes(1, 2) if chance.happens(0.5) else planes))
    by_field = Candidate(*map(np.array, zip(*case.candidates, strict=True)))
    return {
        "planes": judge_input(case),
        "first_opinion": first_opinion(case),
        "phase_errors": by_field.phase - truth.phase,
        "fringe_errors": by_field.fringes + np.cos(truth.phase),
        "model_errors": by_field.model - truth.model,
        "part": truth.part[None],
        "rim": gaussian(truth.part, 2)[None],
        "fold": truth.fold[None],
        "attention": 1 + (_FLAW_WEIGHT - 1) * gaussian(truth.flawed, 1)[None],
    }


def _log_error(errors: Tensor, weight: Tensor) -> Tensor:
    """Half by the frame, where a small gross error counts most, and half by squares, where precision does."""
    local, area = (functional.avg_pool2d(each, 16) for each in (errors * weight, weight))
    by_square = ((local / (area + 1e-6) + _BEST_ERROR).log() * area.clamp(max=1)).mean()
    by_frame = ((mean_over(errors, weight) + _BEST_ERROR).log() * (4 * weight.mean((1, 2, 3))).clamp(max=1)).mean()
    return (by_square + by_frame) / 2


def losses(outputs: tuple[Tensor, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    fine, coarse = JudgeFine(*outputs[0].split(1, 1)), JudgeCoarse.of(outputs[1] + batch["first_opinion"])
    present, part, attention = batch["planes"][:, -1:], batch["part"], batch["attention"]

    def weights(logits: Tensor) -> Tensor:
        return functional.interpolate(logits.softmax(1), scale_factor=2, mode="bilinear")

    def blend(weight: Tensor, planes: Tensor) -> Tensor:
        return (weight * planes).sum(1, keepdim=True)

    def squared_error(logits: Tensor, errors: Tensor, correction: Tensor) -> Tensor:
        weight = weights(logits)
        return (blend(weight, errors) + weight[:, :1] * CORRECTION_UNIT * correction) ** 2

    fringes = squared_error(coarse.fringe_weights, batch["fringe_errors"], fine.fringes)
    model = squared_error(coarse.model_weights, batch["model_errors"], fine.model)
    of_phase = weights(coarse.phase_weights)
    cosine, sine = blend(of_phase, batch["phase_errors"].cos()), blend(of_phase, batch["phase_errors"].sin())
    with torch.no_grad():
        angle, half_part, half_present = sine.atan2(cosine), halved(part), halved(present)
        nearby = functional.avg_pool2d(torch.cat([halved(fringes) * half_part, half_part], 1), 5, 1, 2)
        reliable = half_part * (nearby[:, :1] < channels.RELIABLE_ERROR**2 * nearby[:, 1:])
        is_right = halved(part * (angle.abs() < channels.RELIABLE_PHASE))
        squared = halved(part * angle**2 + (1 - part) * channels.RANDOM_VARIANCE)
        attended = half_present * halved(attention)
    log_variance = coarse.log_variance - channels.LOG_VARIANCE_OFFSET
    weight = part * attention + _RIM_WEIGHT * batch["rim"] * (1 - part)
    return {
        "fringes": _log_error(fringes, weight),
        "phase": 0.7 * _log_error((cosine - 1) ** 2 + sine**2, weight),
        "model": 0.4 * _log_error(model, present * attention),
        "error": 0.4 * (variance_loss(log_variance, squared) * half_present).mean(),
        "reliable": (logistic(coarse.reliable_logit, reliable) * attended).mean(),
        "right": (logistic(coarse.phase_logit, is_right) * attended).mean(),
        "part": 0.5 * (logistic(coarse.part_logit, half_part) * half_present).mean(),
        "fold": 2 * (logistic(coarse.fold_logit, halved(batch["fold"])) * half_part).mean(),
    }
