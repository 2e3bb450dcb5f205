"""Cases for the break network: the binned result of `phase`, with its truth. They are banked on disk."""

from pathlib import Path

import numpy as np

from fringeflow import Pipeline
from fringeflow.numerics.kernels.smoothing import binned as summed
from fringeflow.numerics.networks.breaks import BinnedPhase
from fringeflow.numerics.simulation.chance import Chance
from training.scenes import scene, slipped_part


def _up_to_the_bins() -> Pipeline:
    """`phase`, with the network's input as its output. No public call gives a private step."""
    content = (pipeline := Pipeline.load("phase"))._document.content
    content["outputs"] = {"table": "_binned"}
    del content["takes"]
    return pipeline


def bank_frame(folder: Path, seed: tuple[int, ...], number: int) -> None:
    """A case is the maps of `BinnedPhase`, and then the true phase and the true part."""
    chance = Chance(*seed, number, 1)
    frame = chance.pick({scene: 8, slipped_part: 1})(chance, *seed, number)
    table = _up_to_the_bins()(frame.noisy)["table"].compute(scheduler="synchronous").item()
    found, present = BinnedPhase(*table[: len(BinnedPhase._fields)]), np.isfinite(frame.noisy)
    if (found.confidence > 0.5).mean() >= 0.05:
        count, *sums = (summed(present * each, int(found.side[0, 0])) for each in (1, frame.phase, frame.part))
        case = np.array([*found, *(each / (count + 1e-9) for each in sums)], np.float32)
        np.save(folder / f"{max(case.shape[1:])}-{number}.npy", case)
