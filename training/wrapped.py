"""What the wrapped-phase network is taught."""

import numpy as np
import torch
from torch import Tensor

from fringeflow.numerics.networks.channels import STEP_LOGIT_OFFSET, WrappedCoarse, WrappedFine
from fringeflow.numerics.networks.filter_bank import COUNT, PLANES, filter_bank
from fringeflow.numerics.networks.wrapped import mixed
from fringeflow.numerics.simulation.wrapped_maps import wrapped_map
from training.losses import halved, logistic, mean_over, variance_loss
from training.unet import UNet

_BACKGROUND_WEIGHT = 0.1
_BEST_ERROR = 0.005  # smoother maps than this are the spline's work


def network() -> UNet:
    outputs = len(WrappedFine._fields) - 1 + COUNT, len(WrappedCoarse._fields)
    return UNet(PLANES, *outputs, widths=(24, 32, 48, 64), down=(1, 1, 1, 1), up=(1, 1, 1, 0))


def example(side: int, *seed: int) -> dict[str, np.ndarray]:
    noisy, amplitude, phase, part = wrapped_map((side, side), *seed)
    is_step = np.zeros(phase.shape, bool)  # where the wrapped difference to the next pixel is not the true one
    is_step[:-1] = np.abs(np.diff(phase, axis=0)) > np.pi
    is_step[:, :-1] |= np.abs(np.diff(phase, axis=1)) > np.pi
    bank = filter_bank(noisy, amplitude)
    target = (np.cos(phase) + 1j * np.sin(phase)) * bank.reference.conj() * part
    return {
        "input": bank.planes,
        "phasor": np.array([target.real, target.imag]),
        "is_step": is_step[None],
        "part": part[None],
    }


def losses(outputs: tuple[Tensor, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    fine, coarse = WrappedFine.of(outputs[0]), WrappedCoarse(*outputs[1].split(1, 1))
    phasor, present, part = torch.stack(mixed(fine, batch["input"]), 1), batch["input"][:, -1:], batch["part"]
    error = ((phasor - batch["phasor"]) ** 2).sum(1, keepdim=True)
    (cosine, sine), (true_cosine, true_sine) = phasor.detach().split(1, 1), batch["phasor"].split(1, 1)
    angle = (sine * true_cosine - cosine * true_sine).atan2(cosine * true_cosine + sine * true_sine) * part
    # Each map's steps count alike, or those of the few steep ones would drown the cracks.
    rarity = (mean_over(batch["is_step"], part) + 0.003)[:, None, None, None]
    return {
        "phasor": (mean_over(error, part + _BACKGROUND_WEIGHT * (present - part)) + _BEST_ERROR).log().mean(),
        "error": 0.4 * (variance_loss(coarse.log_variance, halved(angle**2)) * halved(part)).mean(),
        "part": 0.7 * (logistic(coarse.part_logit, halved(part)) * halved(present)).mean(),
        "step": 0.15
        * (logistic(fine.step_logit[:, None] + STEP_LOGIT_OFFSET, batch["is_step"]) * part / rarity).mean(),
    }
