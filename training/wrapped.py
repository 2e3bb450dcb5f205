"""What the wrapped-phase network is taught."""

from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from fringeflow.numerics.networks.channels import STEP_LOGIT_OFFSET, WrappedCoarse, WrappedFine
from fringeflow.numerics.networks.filter_bank import COUNT, PLANES, estimates_of, filter_bank
from fringeflow.numerics.networks.wrapped import mixed
from fringeflow.numerics.simulation.chance import Chance
from fringeflow.numerics.simulation.wrapped_maps import wrapped_map
from training import stage
from training.losses import halved, logistic, mean_over, variance_loss
from training.unet import UNet

_VIEWS = 4  # of each map
_BACKGROUND_WEIGHT = 0.1
_BEST_ERROR = 0.005  # smoother maps than this are the spline's work


def network() -> UNet:
    outputs = len(WrappedFine._fields) - 1 + COUNT, len(WrappedCoarse._fields)
    return UNet(PLANES, *outputs, widths=(32, 32, 48, 64), down=(1, 1, 1, 2), up=(1, 1, 1, 0), last_window=1)


@lru_cache(4 * sum(count for _, count in stage.BATCHES))
def _filtered_map(side: int, *seed: int) -> tuple[np.ndarray, ...]:
    noisy, amplitude, phase, part = wrapped_map((side, side), *seed)
    return phase, part, np.isfinite(noisy), *estimates_of(noisy, amplitude)


def example(side: int, *seed: int) -> dict[str, np.ndarray]:
    """A map costs more than a step on it, so it serves several batches: turned, mirrored and of either sign."""
    *origin, step, number = seed
    turn, place = divmod(step, len(stage.BATCHES))
    chance, maps = Chance(*seed, 1), _filtered_map(side, *origin, place, (turn + number) // _VIEWS, number)
    quarters, mirror, sign = chance.count(0, 3), chance.pick({1: 1, -1: 1}), chance.sign()
    phase, part, present, *estimates = (np.rot90(each, quarters)[::mirror].copy() for each in maps)
    phase, bank = sign * phase, filter_bank([each if sign > 0 else each.conj() for each in estimates], present)
    target = (np.cos(phase) + 1j * np.sin(phase)) * bank.reference.conj() * part
    changes = np.zeros((2, side, side), np.float32)
    changes[0, :-1], changes[1, :, :-1] = np.diff(phase, axis=0), np.diff(phase, axis=1)
    return {
        "planes": bank.planes,
        "phasor": np.array([target.real, target.imag]),
        "changes": changes,
        "part": part[None],
    }


def losses(outputs: tuple[Tensor, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    fine, coarse = WrappedFine.of(outputs[0]), WrappedCoarse(*outputs[1].split(1, 1))
    phasor, present, part = torch.stack(mixed(fine, batch["planes"]), 1), batch["planes"][:, -1:], batch["part"]
    error = ((phasor - batch["phasor"]) ** 2).sum(1, keepdim=True)
    (cosine, sine), (true_cosine, true_sine) = phasor.detach().split(1, 1), batch["phasor"].split(1, 1)
    angle = (sine * true_cosine - cosine * true_sine).atan2(cosine * true_cosine + sine * true_sine) * part
    is_step = (batch["changes"].abs().amax(1, keepdim=True) > np.pi).float()
    # Steep faces teach the sign too. They are far more common, and a step is often the middle of one.
    steep = (batch["changes"].abs() / (np.pi / 2) - 1).clamp(0, 1) * part
    rises = logistic(torch.stack([fine.down_logit, fine.across_logit], 1), (batch["changes"] > 0).float())
    # Each map's steps count alike, or those of the few steep ones would drown the cracks.
    rarity = (mean_over(is_step, part) + 0.003)[:, None, None, None]
    return {
        "phasor": (mean_over(error, part + _BACKGROUND_WEIGHT * (present - part)) + _BEST_ERROR).log().mean(),
        "error": 0.4 * (variance_loss(coarse.log_variance, halved(angle**2)) * halved(part)).mean(),
        "part": 0.7 * (logistic(coarse.part_logit, halved(part)) * halved(present)).mean(),
        "step": 0.25 * (logistic(fine.step_logit[:, None] + STEP_LOGIT_OFFSET, is_step) * part / rarity).mean(),
        "rise": 0.5 * (rises * steep / rarity).mean(),
    }
