"""What the wrapped-phase network is taught. fringeflow/numerics/networks/wrapped.py reads its planes in this order."""

import numpy as np
from torch import Tensor

from fringeflow.numerics.networks.inputs import wrapped_input
from fringeflow.numerics.networks.wrapped import STEP_LOGIT_OFFSET
from fringeflow.numerics.simulation.wrapped_maps import wrapped_map
from training.losses import halved, logistic, mean_over, variance_loss
from training.unet import UNet

_GROUND_WEIGHT = 0.1
_BEST_ERROR = 0.002


def network() -> UNet:
    return UNet(7, 3, 2, widths=(24, 40, 64, 80), down=(1, 1, 1, 1), up=(1, 1, 1, 0))


def example(side: int, *seed: int) -> dict[str, np.ndarray]:
    noisy, phase, part = wrapped_map((side, side), *seed)
    is_step = np.zeros(phase.shape, bool)  # where the wrapped difference to the next pixel is not the true one
    is_step[:-1] = np.abs(np.diff(phase, axis=0)) > np.pi
    is_step[:, :-1] |= np.abs(np.diff(phase, axis=1)) > np.pi
    return {
        "input": wrapped_input(noisy),
        "phasor": np.array([np.cos(phase), np.sin(phase)]) * part,
        "is_step": is_step[None],
        "part": part[None],
    }


def losses(outputs: tuple[Tensor, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    (phasor, is_step), (log_variance, is_part) = outputs[0].split([2, 1], 1), outputs[1].split(1, 1)
    present, part = batch["input"][:, -1:], batch["part"]
    error = ((phasor - batch["phasor"]) ** 2).sum(1, keepdim=True)
    (cosine, sine), (true_cosine, true_sine) = phasor.detach().split(1, 1), batch["phasor"].split(1, 1)
    angle = (sine * true_cosine - cosine * true_sine).atan2(cosine * true_cosine + sine * true_sine) * part
    return {
        "phasor": (mean_over(error, part + _GROUND_WEIGHT * (present - part)) + _BEST_ERROR).log().mean(),
        "error": 0.3 * (variance_loss(log_variance, halved(angle**2)) * halved(part)).mean(),
        "part": 0.5 * (logistic(is_part, halved(part)) * halved(present)).mean(),
        "step": 3 * (logistic(is_step + STEP_LOGIT_OFFSET, batch["is_step"]) * part).mean(),
    }
