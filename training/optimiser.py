"""Muon for the inner convolutions (Jordan et al. 2024), and Adam for the first and last layers and the biases.

torch.optim.Muon takes only matrices, and works in bfloat16, which most processors emulate slowly.
"""

from concurrent.futures import Executor
from itertools import repeat
from typing import Any

import torch
from torch import Tensor, nn

# Of the convolutions and of Muon. Weights, their sums and the losses stay in float32.
PRECISION = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32
_MOMENTUM = 0.9
_DECAY = 0.2  # of the weights, times the rate


def orthogonalised(matrix: Tensor) -> Tensor:
    """The same singular vectors with singular values near 1, by five Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (-4.775 * gram + 2.0315 * gram @ gram) @ matrix
    return matrix


@torch.no_grad()
def _muon_step(weight: Tensor, momentum: Tensor, rate: float) -> None:
    assert weight.grad is not None
    direction = weight.grad.lerp(momentum.lerp_(weight.grad, 1 - _MOMENTUM), _MOMENTUM).flatten(1)
    change = orthogonalised(direction.to(PRECISION)).reshape(weight.shape)
    weight.mul_(1 - rate * _DECAY).sub_(change, alpha=0.2 * rate * max(direction.shape) ** 0.5)


class Optimiser:
    def __init__(self, network: nn.Module) -> None:
        outer = ("shrink.0.", "binned.", "fine.", "coarse.", "enlarge.")
        named = dict(network.named_parameters())
        guiding = [named.pop(name) for name in list(named) if name.startswith(("guide.", "gate."))]
        self.inner = [named.pop(name) for name in list(named) if named[name].ndim == 4 and not name.startswith(outer)]
        self.momenta = [torch.zeros_like(weight) for weight in self.inner]
        # The guide's layers begin near 0, and would take most of a stage to count.
        groups = [{"params": list(named.values()), "pace": 1 / 3}, {"params": guiding, "pace": 3}]
        self.adam = torch.optim.Adam(groups, betas=(0.9, 0.98))

    def step(self, rate: float, pool: Executor) -> None:
        """`rate` is about the root mean square of a weight's change, times five."""
        for group in self.adam.param_groups:
            group["lr"] = rate * group["pace"]
        self.adam.step()
        list(pool.map(_muon_step, self.inner, self.momenta, repeat(rate)))

    def state(self) -> dict[str, Any]:
        return {"momenta": self.momenta, "adam": self.adam.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self.momenta = state["momenta"]
        self.adam.load_state_dict(state["adam"])
