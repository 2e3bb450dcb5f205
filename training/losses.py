"""Pieces of both networks' losses."""

from torch import Tensor
from torch.nn import functional

from fringeflow.numerics.networks.channels import LOG_VARIANCE_OFFSET

_LEAST_VARIANCE = 1e-4


def halved(planes: Tensor) -> Tensor:
    return functional.avg_pool2d(planes, 2)


def mean_over(values: Tensor, weight: Tensor) -> Tensor:
    """For each frame of a batch."""
    return (values * weight).sum((1, 2, 3)) / (weight.sum((1, 2, 3)) + 1)


def logistic(logit: Tensor, truth: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(logit, truth, reduction="none")


def variance_loss(output: Tensor, squared_error: Tensor) -> Tensor:
    """Least where exp(output + offset) is the mean squared error: a Gaussian's negative log likelihood, but with a
    bounded pull from errors of over five deviations, which would otherwise drown a batch.
    """
    log_ratio = (squared_error + _LEAST_VARIANCE).log() - output - LOG_VARIANCE_OFFSET
    capped = log_ratio.clamp(max=3.2)
    return (capped.exp() * (1 + log_ratio - capped) - log_ratio) / 2
