"""One stage of training: a warm-up, a level rate, and a fall to zero. It resumes from its last checkpoint."""

import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from fringeflow.numerics.networks.runtime import INPUTS
from training.optimiser import PRECISION, Optimiser
from training.unet import UNet

# (side, frames) of the batches, in turn. Small frames bring variety, and large ones a view like that of inference.
BATCHES = ((128, 9), (192, 4), (128, 9), (256, 3), (160, 6), (96, 14), (192, 4), (320, 2))
_SHARDS = 2  # batches a step, each on a thread; they are summed in order, so the number of cores changes nothing
_WARM_UP, _REPORT_EVERY = 100, 200  # steps
_FALLING_SHARE = 0.7
_LARGEST_GRADIENT = 3.0


class Stage(NamedTuple):
    steps: int
    rate: float
    power: int = 1  # of the fall; above 1, more of the stage is spent at low rates
    runs: int = 1  # from the same start, on different frames; the mean of their weights has fewer quirks than each

    def rate_at(self, step: int) -> float:
        return self.rate * min((step + 1) / _WARM_UP, 1, ((1 - step / self.steps) / _FALLING_SHARE) ** self.power)


def batch(task: ModuleType, step: int, *seed: int) -> dict[str, Tensor]:
    """Fresh frames, which depend on the seed and the step alone."""
    batches = getattr(task, "BATCHES", BATCHES)
    side, count = batches[step % len(batches)]
    examples = [task.example(side, *seed, step, number) for number in range(count)]
    return {name: _stacked([each[name] for each in examples]) for name in examples[0]}


def _stacked(examples: list[np.ndarray]) -> Tensor:
    """With the planes last in memory. Torch widens half precision far faster than NumPy does."""
    return torch.from_numpy(np.array([each.transpose(1, 2, 0) for each in examples])).float().permute(0, 3, 1, 2)


def _gradients(task: ModuleType, network: UNet, step: int, *seed: int) -> tuple[tuple[Tensor, ...], dict[str, float]]:
    torch.set_flush_denormal(True)  # a setting of the thread
    frames = batch(task, step, *seed)
    with torch.autocast("cpu", PRECISION, enabled=PRECISION is torch.bfloat16):
        outputs = network(*(frames[name] for name in INPUTS if name in frames))
    losses = task.losses([each.float() for each in outputs], frames)
    gradients = torch.autograd.grad(sum(losses.values()) / _SHARDS, list(network.parameters()))
    return gradients, {name: loss.item() for name, loss in losses.items()}


def _reports(
    task: ModuleType, network: UNet, optimiser: Optimiser, stage: Stage, first: int, *seed: int
) -> Iterator[tuple[int, dict[str, float]]]:
    """Train, pausing now and then to give the steps done and the mean losses."""
    totals: Counter[str] = Counter()
    with ThreadPoolExecutor(_SHARDS) as pool:
        for step in range(first, stage.steps):
            shards = [pool.submit(_gradients, task, network, step, *seed, shard) for shard in range(_SHARDS)]
            gradients, losses = zip(*(shard.result() for shard in shards), strict=True)
            for weight, *parts in zip(network.parameters(), *gradients, strict=True):
                weight.grad = sum(parts[1:], parts[0])
            torch.nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT, error_if_nonfinite=True)
            optimiser.step(stage.rate_at(step), pool)
            for each in losses:
                totals.update({"batches": 1, **each})
            if (step + 1) % _REPORT_EVERY == 0 or step + 1 == stage.steps:
                yield step + 1, {name: totals[name] / totals["batches"] for name in losses[0]}
                totals.clear()


def train(task: ModuleType, network: UNet, stage: Stage, checkpoint: Path, *seed: int) -> float:
    """Returns the processor time that the stage took, in seconds."""
    torch.set_num_threads(1)
    network.to(memory_format=torch.channels_last)
    optimiser, first, seconds = Optimiser(network), 0, 0.0
    if checkpoint.exists():
        state = torch.load(checkpoint)
        network.load_state_dict(state["network"])
        optimiser.restore(state["optimiser"])
        first, seconds = state["step"], state["seconds"]
    started = time.process_time() - seconds
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    for step, losses in _reports(task, network, optimiser, stage, first, *seed):
        seconds = time.process_time() - started
        state = {"network": network.state_dict(), "optimiser": optimiser.state(), "step": step, "seconds": seconds}
        torch.save(state, checkpoint.with_suffix(".partial"))
        checkpoint.with_suffix(".partial").replace(checkpoint)
        left, report = seconds * (stage.steps / step - 1), "  ".join(f"{k} {v:.3f}" for k, v in losses.items())
        print(f"{checkpoint.stem}  {step}/{stage.steps}  {left / 60:.0f} core-minutes left  {report}", flush=True)
    return seconds
