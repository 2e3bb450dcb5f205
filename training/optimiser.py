"""Muon for the inner convolutions (Jordan et al. 2024), and Adam for the first and last layers and the biases.

torch.optim.Muon takes only matrices, and works in bfloat16, which most processors emulate slowly.
"""

from typing import Any

import torch
from torch import Tensor, nn

_MOMENTUM = 0.95
_DECAY = 0.03  # of the weights, times the rate


def orthogonalised(matrix: Tensor) -> Tensor:
    """The same singular vectors with singular values near 1, by five Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (-4.775 * gram + 2.0315 * gram @ gram) @ matrix
    return matrix


class Optimiser:
    def __init__(self, network: nn.Module) -> None:
        outer = ("shrink.0.", "fine.", "coarse.")
        named = dict(network.named_parameters())
        self.inner = [named.pop(name) for name in list(named) if named[name].ndim == 4 and not name.startswith(outer)]
        self.momenta = [torch.zeros_like(weight) for weight in self.inner]
        self.adam = torch.optim.Adam(named.values(), betas=(0.9, 0.98))

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """`rate` is about the root mean square of a weight's change, times five."""
        self.adam.param_groups[0]["lr"] = rate / 2
        self.adam.step()
        for weight, momentum in zip(self.inner, self.momenta, strict=True):
            assert weight.grad is not None
            direction = weight.grad.lerp(momentum.lerp_(weight.grad, 1 - _MOMENTUM), _MOMENTUM).flatten(1)
            change = orthogonalised(direction).reshape(weight.shape)
            weight.mul_(1 - rate * _DECAY).sub_(change, alpha=0.2 * rate * max(direction.shape) ** 0.5)

    def state(self) -> dict[str, Any]:
        return {"momenta": self.momenta, "adam": self.adam.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self.momenta = state["momenta"]
        self.adam.load_state_dict(state["adam"])
