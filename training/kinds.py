"""The classifier behind `identify`. It reads the fringe network's predictions, so it is trained after that."""

import json
import math
import time
from pathlib import Path

import numpy as np
import torch
from torch import nn

from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.networks.kinds import KINDS, features, views
from fringeflow.numerics.simulation import cameras, deformations, lab, markings, other_kinds, outlines
from fringeflow.numerics.simulation.chance import Chance, Shape
from fringeflow.numerics.simulation.wrapped_maps import wrapped_map

FRAMES, _STEPS, _WIDTH = 14000, 5000, 192
_ODDS = {"fringes": 4, "time-average": 3, "wrapped": 3, "carrier": 1.5, "speckle": 1, "none": 2}
_OTHERS = {"carrier": other_kinds.carrier_frame, "speckle": other_kinds.speckle_frame, "none": other_kinds.picture}


def _through_camera(chance: Chance, frame: np.ndarray, is_noisy: bool) -> np.ndarray:
    frame = cameras.soften(chance, frame, frame, 3)[0]
    frame = cameras.expose(chance, frame) if is_noisy else frame / frame.max()
    frame = cameras.compress(chance, frame) if chance.happens(0.15) else frame
    return np.where(markings.lettering(chance, frame.shape) > 0.5, 1, frame) if chance.happens(0.05) else frame


def _on_page(chance: Chance, frame: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As in a report: with white margins and a caption."""
    margins = [[chance.count(0, length // 4) for _ in range(2)] for length in frame.shape]
    grey = (frame - np.nanmin(frame)) / (np.nanmax(frame) - np.nanmin(frame) + 1e-9) * chance.scale(0.2, 1)
    page = np.pad(np.nan_to_num(grey), margins, constant_values=np.nan)
    paper = 1 - markings.lettering(chance, page.shape, is_page=True) * (np.arange(len(page)) > len(frame))[:, None]
    return np.where(np.isnan(page), paper, page).astype(np.float32), np.pad(truth, margins, constant_values=np.nan)


def _light_load(chance: Chance, shape: Shape) -> np.ndarray:
    """A wrapped map of about a cycle or less, perhaps filtered by its instrument."""
    phase = deformations.deformation(chance, shape, 100)
    phase = (phase - phase.mean()) * chance.scale(1, 12) / (np.ptp(phase) + 1e-6) + chance.between(-2, 2)
    noise = (
        chance.generator.normal(size=(2, *shape)) * chance.scale(0.1, 1.5) / np.sqrt(markings.lighting(chance, shape))
    )
    parts, sigma = (
        np.array([np.sin(phase), np.cos(phase)] + noise, np.float32),
        chance.pick({0: 1, chance.scale(1, 5): 2}),
    )
    return np.arctan2(*(gaussian(each, sigma) if sigma else each for each in parts))


def _of_fringes(chance: Chance, shape: Shape, kind: str, *seed: int) -> tuple[np.ndarray, str] | None:
    """None if no eye could tell: the fringes are too few, or lost in the noise."""
    recording = kind if kind in lab.KINDS else chance.pick({"subtraction": 3, "phase-cosine": 1, "interferogram": 2})
    frame = lab.lab_frame(shape, *seed, kind=recording, widening=chance.scale(1, max(shape[0] / 200, 1)))
    if frame.part.mean() < 0.15 or np.ptp(np.quantile(frame.phase[frame.part], (0.02, 0.98))) < 10:
        return None
    noisy, truth = frame.noisy, np.where(frame.part, -np.cos(frame.phase), np.nan).astype(np.float32)
    if chance.happens(0.25):  # many exposures were averaged
        noisy = frame.clean + chance.scale(0.02, 0.4) * (noisy - frame.clean)
    if chance.happens(0.06):
        noisy, truth = _on_page(chance, noisy, truth)
    if not (found := features(noisy)):
        return None
    truths = views(truth, noisy)
    if max(np.nansum(seen.fringes * truth) / truth.size for seen, truth in zip(found[1], truths, strict=True)) < 0.04:
        return None
    slopes = np.array([each[frame.part] for each in np.gradient(frame.phase)])
    tilt = np.hypot(*slopes.mean(axis=1))
    is_carrier = recording == "interferogram" and tilt > max(0.9 * np.hypot(*slopes).mean(), 28 * math.pi / min(shape))
    return found[0], "carrier" if is_carrier else kind


def example(*seed: int) -> tuple[np.ndarray, str] | None:
    """The features of a random frame, and its kind."""
    chance = Chance(*seed, 2)
    kind, side = chance.pick(_ODDS), chance.pick({chance.scale(96, 320): 4, chance.scale(320, 640): 1})
    shape = round(side), round(side * chance.scale(0.7, 1.5))
    if kind in ("fringes", "time-average"):
        return _of_fringes(chance, shape, kind, *seed)
    if kind == "wrapped" and chance.happens(0.2):
        frame = _light_load(chance, shape)
    elif kind == "wrapped":
        noisy, _, _, part = wrapped_map(shape, *seed)
        frame = (noisy + chance.pick({0.0: 1, math.pi: 1})) % (2 * math.pi)
        if part.mean() < 0.15:
            return None
    else:
        frame = _through_camera(chance, _OTHERS[kind](chance, shape), kind != "none" or chance.happens(0.5))
        if chance.happens(0.12):
            frame = np.where(outlines.surround(chance, shape), chance.pick({0.0: 1, 1.0: 1, np.nan: 1}), frame)
        if kind == "none" and chance.happens(0.25):
            frame = cameras.enlarge(
                chance, frame, (round(shape[0] * (zoom := chance.scale(1.2, 2))), round(shape[1] * zoom))
            )
    return (found[0], kind) if (found := features(frame.astype(np.float32))) else None


def _banked(path: Path, frames: int, seed: int) -> tuple[torch.Tensor, torch.Tensor]:
    """A line for each frame, so that it resumes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    done = path.read_text().splitlines() if path.exists() else []
    with path.open("a") as file:
        for number in range(len(done), frames):
            found = example(seed, number)
            done.append(json.dumps(found and [found[0].tolist(), KINDS.index(found[1])]))
            print(done[-1], file=file, flush=True)
    inputs, kinds = zip(*filter(None, map(json.loads, done)), strict=True)
    return torch.tensor(inputs), torch.tensor(kinds)


def train(path: Path, bank: Path, seed: int, frames: int = FRAMES, steps: int = _STEPS) -> None:
    """Prints the share that it gets right of a tenth of the frames, which are held out."""
    torch.manual_seed(seed)
    started, (inputs, kinds) = time.process_time(), _banked(bank, frames, seed)
    mean, deviation, held = inputs.mean(0), inputs.std(0) + 1e-2, len(kinds) // 10
    inputs = (inputs - mean) / deviation
    layers = [nn.Linear(len(mean), _WIDTH), nn.Linear(_WIDTH, _WIDTH), nn.Linear(_WIDTH, len(KINDS))]
    network = nn.Sequential(layers[0], nn.ReLU(), nn.Dropout(0.3), layers[1], nn.ReLU(), nn.Dropout(0.3), layers[2])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, total_steps=steps)
    for _ in range(steps):
        batch = torch.randint(held, len(kinds), (128,))
        blurred = inputs[batch] + 0.3 * torch.randn_like(inputs[batch])  # real cameras differ in every feature
        optimiser.zero_grad()
        nn.functional.cross_entropy(network(blurred), kinds[batch], label_smoothing=0.004).backward()
        optimiser.step()
        schedule.step()
    with torch.no_grad():
        right = (network.eval()(inputs[:held]).argmax(1) == kinds[:held]).float().mean()
        layers[0].weight /= deviation
        layers[0].bias -= layers[0].weight @ mean
        stored = {f"layer_{n}": torch.vstack([each.weight.T, each.bias]).numpy() for n, each in enumerate(layers)}
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, **stored)
    print(f"{path}: {right:.1%} of {held} right, {(time.process_time() - started) / 3600:.2f} core-hours")
