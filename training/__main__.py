"""python -m training [NETWORK...]: run the stages of the recipe that the weights do not have yet."""

import argparse
import shutil
from pathlib import Path
from unittest.mock import patch

import torch

from fringeflow.numerics.kernels.blas import one_thread
from fringeflow.numerics.networks import runtime
from training import breaks, flaws, fringes, judge, kinds, signs, weights, wrapped
from training.stage import Stage, train

ROOT = Path(__file__).parents[1]
TASKS = {"fringes": fringes, "wrapped": wrapped, "signs": signs, "judge": judge, "flaws": flaws, "breaks": breaks}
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
        Stage(12000, 6e-4),
    ],
    "wrapped": [Stage(3200, 2.5e-3), Stage(16000, 2e-3)],
    "signs": [Stage(14000, 2.5e-3), Stage(9000, 1.6e-3)],
    "judge": [Stage(1000, 2.5e-3), Stage(5000, 2.5e-3), Stage(10000, 2e-3), Stage(10000, 1.3e-3, runs=2)],
    "flaws": [Stage(6000, 2e-3)],
    "breaks": [Stage(5200, 2.5e-3), Stage(1800, 1e-3, runs=2), Stage(4000, 1.2e-3)],
}
_MOST_STAGES = 1000  # keeps the seeds of further runs apart from those of later stages


def _run(name: str, stage: Stage, start: Path, result: Path, *seed: int) -> None:
    network, checkpoint, bank = TASKS[name].network(), result.with_suffix(".pt"), result.with_suffix("")
    weights.load(network, start)
    if hasattr(TASKS[name], "prepare"):
        TASKS[name].prepare(bank, stage.steps, *seed)
    weights.export(network, result, [{"seconds": round(train(TASKS[name], network, stage, checkpoint, *seed))}])
    checkpoint.unlink()
    shutil.rmtree(bank, ignore_errors=True)


def complete(name: str, stages: list[Stage], folder: Path, checkpoints: Path, seed: int) -> None:
    torch.manual_seed(seed)
    network, path = TASKS[name].network(), folder / f"{name}.onnx"
    history = weights.load(network, path) if path.exists() else []
    for number, stage in list(enumerate(stages))[len(history) :]:
        weights.export(network, path, history)  # a network is shown what it makes of the coarser scales
        results = [checkpoints / f"{name}-seed-{seed}-stage-{number + 1}-run-{n + 1}.onnx" for n in range(stage.runs)]
        for run, result in enumerate(results):
            if not result.exists():
                _run(name, stage, path, result, seed, number + _MOST_STAGES * run)
        seconds = sum(each["seconds"] for [each] in weights.load_mean(network, results))
        weights.export(network, path, history := [*history, {**stage._asdict(), "seed": seed, "seconds": seconds}])
        for result in results:
            result.unlink()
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
