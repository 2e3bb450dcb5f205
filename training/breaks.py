"""What the break network is taught: where breaks lie, and through the tree of regions, what is wrong beyond them."""

from pathlib import Path

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor
from torch.nn import functional

from fringeflow.numerics.demodulation.cell_signs import vote_for_equal_signs
from fringeflow.numerics.kernels.angles import CYCLE, wrap
from fringeflow.numerics.networks.breaks import BREAK_PLANES, BinnedPhase, Breaks, break_input
from fringeflow.numerics.networks.channels import RELIABLE_PHASE
from fringeflow.numerics.networks.inputs import stacked
from fringeflow.numerics.simulation.chance import Chance
from fringeflow.numerics.unwrapping.breaks import BreakTree
from training import break_cases
from training.frames import bank
from training.losses import logistic
from training.unet import UNet

BATCHES = ((96, 6), (160, 3), (80, 8), (160, 3), (128, 5), (80, 8), (112, 5), (160, 3), (96, 6))  # sides in bins
_FRAMES_A_STEP = 1.5  # that are banked
_PLACES = 2  # from which each frame is reckoned
_CAUTION = 1.5  # the cost of trusting wrong phase, over that of doubting right phase
_banked: dict[int, list[Path]] = {}  # the cases that just fit each side


def network() -> UNet:
    shape = {"widths": (32, 32, 48, 48), "down": (1, 1, 1, 1), "up": (1, 1, 1, 0), "window": 2}
    return UNet(BREAK_PLANES, 1, len(Breaks._fields) - 1, **shape)


def prepare(folder: Path, steps: int, *seed: int) -> None:
    bank(break_cases.bank_frame, folder, round(steps * _FRAMES_A_STEP), *seed)
    sides = {path: int(path.name.partition("-")[0]) for path in sorted(folder.glob("*.npy"))}
    batches = sorted({side for side, _ in BATCHES})
    for less, side in zip([0, *batches], batches, strict=False):
        _banked[side] = [path for path, own in sides.items() if less < own <= side] or list(sides)


def _broken(phase: np.ndarray, truth: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """The bands across which the phase passes from one sign and cycle of the truth to another."""
    found, true = ((np.gradient(each, axis=1) + 1j * np.gradient(each, axis=0)) / 3 for each in (phase, truth))
    vote = vote_for_equal_signs(phase, found, truth, true)
    error = phase - np.sign(vote) * truth
    reading = 2 * np.rint(error / CYCLE) + (vote > 0)
    tells = (counted > 0.3) & (np.abs(vote) > 1) & (np.abs(wrap(error)) < RELIABLE_PHASE)
    tells &= ndimage.minimum_filter(np.where(tells, reading, reading.min() - 1), 2) == reading
    gap, nearest = ndimage.distance_transform_edt(~tells, return_indices=True)
    reading = reading[tuple(nearest)]
    is_border = ndimage.maximum_filter(reading, 3) > reading
    if not (tells.any() and is_border.any()):
        return np.zeros_like(phase)
    return np.exp(-np.minimum((ndimage.distance_transform_edt(~is_border) / (1.2 + 0.7 * gap)) ** 2, 20))


def _wrong_from(at: int, phase: np.ndarray, truth: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """By the sign and cycle that are right at this bin. If both signs are, by the one that is right on more."""
    errors = (each - CYCLE * np.rint(each.flat[at] / CYCLE) for each in (phase - truth, phase + truth))
    readings = (np.abs(each) >= RELIABLE_PHASE for each in errors)
    return min(readings, key=lambda wrong: (wrong.flat[at], (wrong * counted).sum()))


def example(side: int, *seed: int) -> dict[str, np.ndarray]:
    """In any orientation. Phase that no sign or cycle would mend is the judge's to doubt, and not counted."""
    chance = Chance(*seed)
    case = np.load(_banked[side][chance.count(0, len(_banked[side]) - 1)])[:, :: chance.sign(), :: chance.sign()]
    *maps, truth, part = np.ascontiguousarray((case.swapaxes(1, 2) if chance.happens(0.5) else case)[:, :side, :side])
    binned, bins = BinnedPhase(*maps), np.arange(part.size).reshape(part.shape)
    least_error = np.minimum(np.abs(wrap(binned.phase - truth)), np.abs(wrap(binned.phase + truth)))
    counted = binned.present * binned.confidence * (part > 0.5) * (least_error < RELIABLE_PHASE)
    odds = counted.astype(float).ravel() ** 2 + 1e-30
    places = chance.generator.choice(odds.size, _PLACES, p=odds / odds.sum())
    stacks = {
        "places": [bins == at for at in places],
        "wrong": [_wrong_from(at, binned.phase, truth, counted) for at in places],
        "truths": [bins >= 0, binned.present * binned.part, counted, _broken(binned.phase, truth, counted)],
    }
    padded = {name: stacked(each, bins >= 0, shape=(side, side)) for name, each in stacks.items()}
    return padded | {"planes": stacked(break_input(binned), binned.present > 0, shape=(side, side))}


def group_log_odds(tree: BreakTree, breaks: Breaks) -> Tensor:
    """Of each group's border, as the tree has them, but with their gradient. The last is that of no border."""
    parents = np.array(tree.groups.parents)
    pairs, which = np.unique(np.sort(tree.basins.take(tree.arcs), axis=0).T @ (len(parents), 1), return_inverse=True)
    votes = torch.stack([breaks.say, breaks.say * breaks.vote], -1).flatten(0, 1)
    votes = votes.index_select(0, torch.from_numpy(tree.arcs.ravel())).reshape(2, -1, 2).sum(0)
    votes = torch.zeros(len(pairs), 2).index_add(0, torch.from_numpy(which), votes)
    (younger, older), rows, found = np.divmod(pairs, len(parents)), np.arange(len(pairs)), [np.zeros((2, 0), int)]
    while len(rows):  # a border is part of that of each group that holds just one of its sides
        found.append(np.array([younger, rows]))
        younger, older = np.sort([parents[younger], older], axis=0)
        younger, older, rows = (each[younger != older] for each in (younger, older, rows))
    groups, rows = torch.from_numpy(np.concatenate(found, axis=1))
    say, total = torch.zeros(len(parents) + 1, 2).index_add(0, groups, votes[rows]).T
    return torch.where(say > 0, total / (say + 1e-9), -30)


def _ambiguity_loss(breaks: Breaks, places: Tensor, wrong: Tensor, part: Tensor, counted: Tensor) -> Tensor:
    """Of one frame. The tree is held still, and each bin teaches the border that decides its ambiguity."""
    tree = BreakTree(Breaks(*(each.detach().numpy() for each in breaks)), part.numpy())
    log_odds, groups = group_log_odds(tree, breaks), {margin: n for n, margin in enumerate(tree.groups.margins)}
    deciding = np.array([[groups.get(each, -1) for each in tree.held(place).tolist()] for place in places.numpy()])
    ambiguity = 1e-4 + (1 - 2e-4) * breaks.harm.sigmoid() * log_odds.sigmoid()[deciding[:, tree.basins]]
    loss = functional.binary_cross_entropy(ambiguity, wrong, counted * (1 + (_CAUTION - 1) * wrong), reduction="sum")
    return loss / (len(places) * (counted.sum() + 0.1 * counted.numel()))


def losses(outputs: tuple[Tensor, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    inside, part, counted, broken = batch["truths"].contiguous().unbind(1)
    coarse = functional.interpolate(outputs[1].contiguous(), scale_factor=2, mode="bilinear")
    breaks, by_frame = Breaks.of(outputs[0].unbind(1), coarse.unbind(1), torch), []
    for number, own in enumerate(inside):
        frame = number, ..., slice(int(own[:, 0].sum())), slice(int(own[0].sum()))
        truths = (each[frame] for each in (batch["places"], batch["wrong"], part, counted))
        by_frame.append(_ambiguity_loss(Breaks(*(each[frame] for each in breaks)), *truths))
    return {
        "places": 10 * (logistic(breaks.place, broken) * inside * (0.1 + part)).mean(),
        "ambiguity": 2 * torch.stack(by_frame).mean(),
    }
