"""What the fringe network is taught."""

from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from fringeflow.numerics.kernels import resampling
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.channels import LOG_SLOPE_OFFSET, RELIABLE_ERROR, FringeCoarse, FringeFine
from fringeflow.numerics.networks.fringes import guide_of
from fringeflow.numerics.networks.guide import GUIDE_PLANES, no_guide
from fringeflow.numerics.networks.inputs import FRINGE_PLANES, fringe_input
from fringeflow.numerics.simulation.chance import Chance
from fringeflow.numerics.simulation.lab import lab_frame
from training.frames import TROUBLES, mapped
from training.losses import halved, logistic, mean_over, variance_loss
from training.unet import GuidedUNet, UNet

_FLAT = 0.01  # radians a pixel, below which the phase has no direction
_FLAW_WEIGHT = 3  # flaws are few pixels, and what the user is looking for
_BACKGROUND_WEIGHT = 0.25
_UNGUIDED = 0.25  # the share of frames of 128 pixels that stand for the coarsest scale
_BINNED = 0.3  # the share of small frames that are binned copies, as the coarser scales are
_BEST_ERROR = 0.001  # a frame with less squared error than this has little left to teach


def network() -> UNet:
    outputs = len(FringeFine._fields), len(FringeCoarse._fields)
    shape = {"widths": (16, 40, 64, 96, 128), "down": (1, 1, 1, 1, 1), "up": (1, 1, 2, 1, 0)}
    return GuidedUNet(FRINGE_PLANES, GUIDE_PLANES, *outputs, **shape)


def example(side: int, *seed: int) -> dict[str, np.ndarray]:
    """Its guide comes from the weights with which the stage began."""
    chance = Chance(*seed, 1)
    widening, trouble = chance.pick({1.0: 3, chance.scale(1, 4): side / 128}), chance.pick(TROUBLES)
    record = partial(lab_frame, trouble=trouble, is_hard=True)
    if side <= 128 and chance.happens(_BINNED):
        frame = mapped(record((2 * side, 2 * side), *seed, widening=1.5 * widening), resampling.halved)
    else:
        frame = record((side, side), *seed, widening=widening)
    shown = fringe_input(frame.noisy)
    along_y, along_x = np.gradient(frame.phase)
    slope = np.sqrt(along_y**2 + along_x**2 + _FLAT**2)
    y, x, sine = along_y / slope, along_x / slope, np.sin(frame.phase)
    fine = FringeFine(
        fringes=-np.cos(frame.phase) * frame.part,
        sine_y=sine * y * frame.part,
        sine_x=sine * x * frame.part,
        clean=np.arcsinh((frame.clean - shown.mean) / (shown.deviation + 1e-9)),
    )
    geometry = {"cos_2b": x * x - y * y, "sin_2b": 2 * x * y}
    geometry["log_slope"] = np.log(np.minimum(slope, np.pi)) - LOG_SLOPE_OFFSET
    return {
        "planes": shown.planes,
        "guide": no_guide(shown) if chance.happens(_UNGUIDED * 128 / side) else guide_of(frame.noisy, shown),
        "fine": np.array(fine),
        **{name: plane[None, ::2, ::2] for name, plane in geometry.items()},
        "part": frame.part[None],
        "attention": 1 + (_FLAW_WEIGHT - 1) * gaussian(frame.flawed, 1)[None],
        "is_bessel": np.full((1, 1, 1), frame.kind == "time-average"),
    }


def losses(outputs: tuple[Tensor, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """Logarithms of each frame's errors, so that easy frames count as much as hard ones."""
    errors, coarse = FringeFine(*((outputs[0] - batch["fine"]) ** 2).split(1, 1)), FringeCoarse(*outputs[1].split(1, 1))
    present, part = batch["planes"][:, -1:], batch["part"]
    weight = part * batch["attention"] + _BACKGROUND_WEIGHT * (present - part)
    half_part, half_present, half_attention = halved(part), halved(present), halved(batch["attention"])
    geometry_error = sum((getattr(coarse, name) - batch[name]) ** 2 for name in ("cos_2b", "sin_2b", "log_slope")) / 3
    with torch.no_grad():
        has_fringes = 0.2 + 0.8 * (4 * part.mean((1, 2, 3))).clamp(max=1)
        error = halved(errors.fringes)
        nearby = functional.avg_pool2d(torch.cat([error * half_part, half_part], 1), 5, 1, 2)
        reliable = half_part * (nearby[:, :1] < RELIABLE_ERROR**2 * nearby[:, 1:])
    is_bessel = batch["is_bessel"].expand_as(coarse.time_averaged_logit)

    def log_error(errors: Tensor, weights: Tensor, best: float) -> Tensor:
        return (has_fringes * (mean_over(errors, weights) + best).log()).mean()

    return {
        "fringes": log_error(errors.fringes, weight, _BEST_ERROR),
        "quadrature": 0.3 * log_error((errors.sine_y + errors.sine_x) / 2, weight, _BEST_ERROR),
        "clean": 0.35 * log_error(errors.clean, present, _BEST_ERROR),
        "geometry": 0.15 * log_error(geometry_error, half_part, 0.01),
        "error": 0.3 * (variance_loss(coarse.log_variance, error) * half_part * half_attention).mean(),
        "part": 0.7 * (logistic(coarse.part_logit, half_part) * half_present).mean(),
        "reliable": 0.7 * (logistic(coarse.reliable_logit, reliable) * half_present * half_attention).mean(),
        "bessel": 0.7 * (logistic(coarse.time_averaged_logit, is_bessel) * half_part).mean(),
    }
