"""python -m training [NETWORK...]: run the stages of the recipe that the weights do not have yet."""

import argparse
import shutil
from pathlib import Path
from unittest.mock import patch

import torch

from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.networks import runtime
from training import fringes, judge, kinds, weights, wrapped
from training.stage import Stage, train

ROOT = Path(__file__).parents[1]
TASKS = {"fringes": fringes, "wrapped": wrapped, "judge": judge}
NETWORKS = (*TASKS, "kinds")
RECIPE = {
    "fringes": [
        Stage(2400, 2.5e-3),
        Stage(6400, 2e-3, power=2),
        Stage(5600, 1e-3),
        Stage(800, 3e-4),
        Stage(2100, 6e-4),
        Stage(4400, 8e-4),
        Stage(12000, 9e-4),
        Stage(1000, 1e-3),
        Stage(4800, 7e-4),
    ],
    "wrapped": [Stage(3200, 2.5e-3), Stage(16000, 2e-3)],
    "judge": [Stage(1000, 2.5e-3), Stage(5000, 2.5e-3), Stage(10000, 2e-3), Stage(10000, 1.3e-3)],
}


def complete(name: str, stages: list[Stage], folder: Path, checkpoints: Path, seed: int) -> None:
    torch.manual_seed(seed)
    network, path = TASKS[name].network(), folder / f"{name}.onnx"
    history = weights.load(network, path) if path.exists() else []
    for number in range(len(history), len(stages)):
        checkpoint = checkpoints / f"{name}-seed-{seed}-stage-{number + 1}.pt"
        bank = checkpoint.with_suffix("")
        weights.export(network, path, history)  # a network is shown what it makes of the coarser scales
        if TASKS[name] is judge:
            judge.prepare(bank, stages[number].steps, seed, number)
        seconds = train(TASKS[name], network, stages[number], checkpoint, seed, number)
        weights.export(network, path, [*history, {**stages[number]._asdict(), "seed": seed, "seconds": round(seconds)}])
        history = weights.load(network, path)  # rounded as stored, so that a pause here changes nothing
        checkpoint.unlink()
        shutil.rmtree(bank, ignore_errors=True)
    print(f"{path}: {len(history)} stages, {sum(each['seconds'] for each in history) / 3600:.2f} core-hours")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=f"{', '.join(NETWORKS)}; all by default")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--weights", type=Path, default=ROOT / "build/weights", help="the folder to fill or continue")
    arguments = parser.parse_args()
    for unknown in set(arguments.networks) - set(NETWORKS):
        parser.error(f"there is no network '{unknown}'")
    with one_thread():
        for name in arguments.networks or NETWORKS:
            folder, checkpoints, seed = arguments.weights, ROOT / "build/checkpoints", arguments.seed
            with patch.object(runtime, "WEIGHTS", folder):  # the later networks read the earlier ones' predictions
                if name in TASKS:
                    complete(name, RECIPE[name], folder, checkpoints, seed)
                elif not (folder / "kinds.npz").exists():
                    kinds.train(folder / "kinds.npz", checkpoints / f"kinds-seed-{seed}.jsonl", seed)


if __name__ == "__main__":
    main()
