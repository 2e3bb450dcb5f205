"""These need the extra `train`, and take a few steps only."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from fringeflow.numerics.networks import runtime  # noqa: E402
from fringeflow.numerics.networks.breaks import Breaks  # noqa: E402
from fringeflow.numerics.networks.kinds import probabilities  # noqa: E402
from fringeflow.numerics.unwrapping.breaks import BreakTree  # noqa: E402
from training import __main__ as command  # noqa: E402
from training import breaks, flaws, judge, kinds, optimiser, signs, stage, unet, weights  # noqa: E402
from training.losses import LOG_VARIANCE_OFFSET, variance_loss  # noqa: E402


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    for module in (stage, judge, flaws, signs, breaks):
        monkeypatch.setattr(module, "BATCHES", ((64, 2),))
    monkeypatch.setattr(stage, "_REPORT_EVERY", 2)


@pytest.mark.parametrize("name", command.TASKS)
def test_the_shipped_weights_follow_the_recipe_and_run_as_in_torch(name, tmp_path):
    if hasattr(command.TASKS[name], "prepare"):
        command.TASKS[name].prepare(tmp_path, 4, 0)
    network = command.TASKS[name].network()
    history = weights.load(network, runtime.WEIGHTS / f"{name}.onnx")
    stages = [stage.Stage(**{key: each[key] for key in stage.Stage._fields if key in each}) for each in history]
    assert stages == command.RECIPE[name]
    example = command.TASKS[name].example(128 if name == "fringes" else 64, 7, 0, 3)
    inputs = [example[port].astype(np.float32) for port in runtime.INPUTS if port in example]
    assert all(each.any() for each in inputs)
    found = runtime.run_own(name, inputs[0].shape[1:], *inputs)
    for ours, theirs in zip(found, network(*(torch.from_numpy(each)[None] for each in inputs)), strict=True):
        np.testing.assert_allclose(ours, theirs[0].detach().numpy(), atol=2e-3)


@pytest.mark.parametrize("name", command.TASKS)
def test_an_interrupted_training_resumes_to_the_same_weights(name, tmp_path, monkeypatch, capsys):
    def trained(folder):
        command.complete(name, [stage.Stage(4, 0.1)], tmp_path / folder, tmp_path / "checkpoints", seed=3)
        weights.load(network := command.TASKS[name].network(), tmp_path / folder / f"{name}.onnx")
        return torch.cat([each.flatten() for each in network.parameters()])

    def power_cut(task, step, *seed):
        if step == 3:
            raise OSError
        return batch(task, step, *seed)

    straight, batch = trained("straight"), stage.batch
    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(stage, "batch", power_cut)
        trained("resumed")
    capsys.readouterr()
    assert torch.equal(trained("resumed"), straight)
    assert "4/4" in (progress := capsys.readouterr().out) and "2/4" not in progress


def test_a_stage_of_two_runs_is_their_mean_and_repeats_no_finished_run(tmp_path, monkeypatch):
    def flat(network):
        return torch.cat([each.detach().flatten() for each in network.parameters()])

    def recorded(task, network, *arguments):
        starts.append(flat(network))
        if len(starts) == 2:
            raise OSError
        seconds = stage.train(task, network, *arguments)
        ends.append(flat(network))
        return seconds

    starts, ends, arguments = [], [], ("wrapped", [stage.Stage(2, 1, runs=2)], tmp_path, tmp_path / "checkpoints", 3)
    monkeypatch.setattr(command, "train", recorded)
    with pytest.raises(OSError):
        command.complete(*arguments)
    command.complete(*arguments)
    weights.load(network := command.TASKS["wrapped"].network(), tmp_path / "wrapped.onnx")
    assert len(ends) == 2 and torch.equal(starts[0], starts[2]) and (ends[0] - ends[1]).abs().max() > 0.01
    np.testing.assert_allclose(flat(network), (ends[0] + ends[1]) / 2, atol=1e-3)


def test_the_stored_classifier_is_the_one_that_was_trained(tmp_path, monkeypatch):
    kinds.train(tmp_path / "kinds.npz", tmp_path / "bank.jsonl", 3, frames=14, steps=200)
    inputs, labels = (each.numpy()[1:] for each in kinds._banked(tmp_path / "bank.jsonl", 14, 3))
    monkeypatch.setattr(runtime, "WEIGHTS", tmp_path)
    assert probabilities(inputs).argmax(axis=1).tolist() == labels.tolist()


def test_the_borders_that_are_taught_have_the_odds_that_inference_gives_them():
    place, vote, say, part = np.random.default_rng(0).uniform(0.1, 1, (4, 30, 40)).astype(np.float32)
    tree = BreakTree(maps := Breaks(9 * place - 6, 6 * vote - 3, say, say), part)
    taught = breaks.group_log_odds(tree, Breaks(*map(torch.from_numpy, maps)))
    assert len(taught) > 50
    np.testing.assert_allclose(-taught[:-1], tree.groups.margins, atol=1e-4)


def test_the_fast_ways_to_enlarge_are_a_pixel_shuffle():
    layer, features = torch.nn.Conv2d(5, 12, 1), torch.randn(2, 5, 3, 7, generator=torch.Generator().manual_seed(0))
    expected = torch.nn.functional.pixel_shuffle(layer(features), 2)
    assert torch.equal(unet._shuffled(layer(features)), expected)
    torch.testing.assert_close(unet._grown(layer, features), expected)


def test_orthogonalising_keeps_the_singular_vectors_and_evens_the_values():
    matrix = torch.randn(12, 40, generator=torch.Generator().manual_seed(0)) * torch.linspace(0.2, 3, 12)[:, None]
    left, _, right = torch.linalg.svd(matrix, full_matrices=False)
    np.testing.assert_allclose(left.T @ optimiser.orthogonalised(matrix) @ right.T, np.eye(12), atol=0.33)


def test_the_variance_loss_is_least_at_the_mean_squared_error():
    errors, outputs = 0.3 * torch.randn(20_000, generator=torch.Generator().manual_seed(0)), torch.linspace(-2, 3, 101)
    best = outputs[variance_loss(outputs[:, None], errors**2).mean(1).argmin()]
    assert float((best + LOG_VARIANCE_OFFSET).exp()) == pytest.approx(0.09, rel=0.06)
