"""The frames on which `auto` and `phase` are reported. Seeds below 1000 are for development."""

from typing import Any

import numpy as np
from scipy import ndimage

from benchmarks.common import SPECIMENS, run
from fringeflow.nodes import simulation

COUNT = 30


def benchmark_frame(number: int) -> dict[str, Any]:
    random = np.random.default_rng(1000 + number)
    settings = {
        "field": SPECIMENS[number % 5],
        "period": random.uniform(9, 16),
        "grain": (1, 1.4, 1.8, 2.2, 2.6, 3)[number // 5],
        "correlation": random.uniform(0.9, 1),
        "falloff": 0.5 * (number % 3 == 2),
        "truth.defect_sigma": random.uniform(12, 18),
    }
    light = simulation.uneven_illumination(np.ones((256, 256)), falloff=settings["falloff"], seed=1000 + number)
    return {**settings, "light": light, **run("simulate", only=["noisy", "phase"], seed=1000 + number, **settings)}


def phase_error(found: np.ndarray, truth: np.ndarray) -> float:
    return float(min((found - truth).std(), (found + truth).std()))


# The frames below use outlines, loads, flaws and a camera that the training simulator does not have.
Y, X = np.indices((256, 256), float)


def turned(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    turned = (x + 1j * y) * np.exp(2j * np.pi * random.random())
    return turned.real, turned.imag


def outline(number: int, random: np.random.Generator) -> np.ndarray:
    u, v = turned(X - 128, Y - 128, random)
    radius = np.hypot(u, v)
    return [
        (abs(u) < 112) & (abs(v) < 62 - 24 * np.exp(-((u / 50) ** 4))),  # a tensile specimen
        (abs(u) < 88) & (abs(v) < 88) & ((u < 5) | (v < 5)),  # a bracket
        (radius > 24) & (radius < 104 + 9 * np.tanh(3 * np.cos(11 * np.arctan2(v, u)))),  # a gear
        (np.hypot(np.maximum(abs(u) - 45, 0), v) < 72) & (np.hypot(abs(u) - 60, v) > 17),  # a link with two holes
    ][number % 4]


def _camera(frame: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Defocus by a disc, Poisson noise on a Rayleigh floor, a gamma curve with a linear toe, and 8 bits."""
    disc = np.clip(random.uniform(1.1, 1.8) - np.hypot(*np.mgrid[-2:3, -2:3]), 0, 1)
    light = ndimage.convolve(frame / np.percentile(frame, 99.8), disc / disc.sum())
    signal = random.poisson(400 * light) / 400 + random.rayleigh(random.uniform(0.03, 0.1), frame.shape)
    gamma, toe = random.uniform(0.5, 1), 0.03
    curve = np.where(signal < toe, signal * toe ** (gamma - 1), signal**gamma)
    return np.rint(255 * curve.clip(0, 1))


def _load(seed: int, random: np.random.Generator, shortest: float, longest: float) -> np.ndarray:
    period = float(np.exp(random.uniform(np.log(shortest), np.log(longest))))
    return simulation.simulate_phase(field=SPECIMENS[seed % 5], period=period, seed=seed).phase


def outlined_part(seed: int) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    grain = random.uniform(1, 3)
    phase, part = _load(seed, random, 6 + 2 * grain, 24), outline(seed, random)
    speckle = simulation.subtraction_speckle(phase, grain=grain, correlation=random.uniform(0.85, 1), seed=seed).noisy
    light = simulation.uneven_illumination(np.ones(part.shape), falloff=random.uniform(0, 0.5), seed=seed)
    return {"noisy": _camera(speckle * light * part, random), "phase": phase, "part": part}


def wide_fringes(seed: int) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    phase = _load(seed, random, 50, 200)
    speckle = simulation.subtraction_speckle(phase, grain=1 + seed % 3, correlation=0.95, seed=seed).noisy
    return {"noisy": simulation.digitise(speckle), "phase": phase, "part": np.ones(phase.shape, bool)}


def camera_frame(seed: int, shape: tuple[int, int] = (1200, 1600)) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    load = {"field": SPECIMENS[seed % 4], "period": random.uniform(60, 120), "seed": seed}
    phase = simulation.simulate_phase(height=shape[0], width=shape[1], **load).phase
    speckle = simulation.subtraction_speckle(phase, grain=1.5 + seed % 3 / 2, correlation=0.95, seed=seed).noisy
    return {"noisy": simulation.digitise(speckle), "phase": phase, "part": np.ones(shape, bool)}


def wavy_sheet(seed: int) -> dict[str, Any]:
    """600 x 1100, with some tens of lobes: too small for the overview to tell their signs."""
    random, (y, x) = np.random.default_rng(seed), np.indices((600, 1100))
    length = random.uniform(120, 220)
    waves = (turned(x, y, random)[0] / (length * random.uniform(0.7, 2)) + random.random() for _ in range(12))
    phase = length / 130 * sum(np.cos(2 * np.pi * each) for each in waves)
    speckle = simulation.subtraction_speckle(phase, grain=1 + seed % 3 / 2, correlation=0.95, seed=seed).noisy
    return {"noisy": simulation.digitise(speckle), "phase": phase, "part": np.ones(phase.shape, bool)}


def stiffened_panel(seed: int) -> dict[str, Any]:
    """600 x 1100: bays that bulge between flat ribs, on a gentle bend. Each rib lies on a ridge for some of its way."""
    random, (y, x) = np.random.default_rng(seed), np.indices((600, 1100))
    wide, long = random.uniform(110, 200, 2)
    bays = (np.sin(np.pi * x / wide) * np.sin(np.pi * y / long)) ** 2 * min(wide, long) / random.uniform(7, 16)
    u, v = turned(x - 550, y - 300, random)
    phase = bays + (u / 200 + (v / 300) ** 2) * random.uniform(0.5, 1.5) + random.uniform(0, 7)
    speckle = simulation.subtraction_speckle(phase, grain=1 + seed % 3 / 2, correlation=0.95, seed=seed).noisy
    return {"noisy": _camera(speckle, random), "phase": phase, "part": np.ones(phase.shape, bool)}


def rippled_mirror(seed: int) -> dict[str, Any]:
    """An interferogram of 560², whose slope turns back on a ring. A little tilt moves the ring across the fringes."""
    random = np.random.default_rng(seed)
    y, x = (np.indices((560, 560)) - 280) / 270
    radius = np.hypot(x, y)
    phase = random.uniform(6, 14) * np.cos(random.uniform(3.6, 4.6) * radius) + random.uniform(0, 7)
    phase += random.uniform(0, 2.5) * turned(x, y, random)[0]
    grain = np.exp(0.5 * ndimage.gaussian_filter(random.normal(size=x.shape), 1))
    frame = (1.15 - np.cos(phase)) * (1 - 0.3 * radius**2) * grain * (radius < 1)
    return {"noisy": _camera(frame, random), "phase": phase, "part": radius < 1}


def bulge_on_tilt(seed: int) -> dict[str, Any]:
    """Dense rings among straight fringes. On one side the slope turns back along the bulge's foot."""
    random = np.random.default_rng(seed)
    u, v = turned(X - random.uniform(80, 176), Y - random.uniform(80, 176), random)
    radius = random.uniform(40, 90)
    bulge = np.exp(-((np.hypot(u, v / random.uniform(1, 2)) / radius) ** random.uniform(2, 3)))
    phase = bulge / np.hypot(*np.gradient(bulge)).max() / random.uniform(7, 20)
    phase = 2 * np.pi * (phase + (u + 0.4 * random.normal() * v) / random.uniform(30, 90) + random.random())
    speckle = simulation.subtraction_speckle(phase, grain=random.uniform(1, 2), correlation=0.9, seed=seed).noisy
    return {"noisy": _camera(speckle, random), "phase": phase, "part": np.ones(phase.shape, bool)}


def clamped_panel(seed: int) -> dict[str, Any]:
    """A panel bulges in a tilted frame, and reaches past its border. One edge runs nearly along a fringe's ridge."""
    random = np.random.default_rng(seed)
    u, v = X - random.uniform(110, 146), Y - random.uniform(140, 170)
    u, wide, long = u + 0.03 * random.normal() * v, random.uniform(55, 75), random.uniform(120, 150)
    panel = (np.cos(np.pi / 2 * np.minimum(abs(u) / wide, 1)) * np.cos(np.pi / 2 * np.minimum(abs(v) / long, 1))) ** 2
    phase = 4 * wide / random.uniform(8, 14) * panel + 2 * np.pi * (u - wide) / random.uniform(50, 80)
    phase += np.pi * (seed % 2) + random.uniform(-0.3, 0.3)
    speckle = simulation.subtraction_speckle(phase, grain=random.uniform(1, 2), correlation=0.9, seed=seed).noisy
    return {"noisy": _camera(speckle, random), "phase": phase, "part": np.ones(phase.shape, bool)}


def bent_plate(seed: int) -> dict[str, Any]:
    """Bent about one axis, so that the slope turns back from border to border, and near a fringe's ridge."""
    random = np.random.default_rng(seed)
    u, _ = turned(X - random.uniform(90, 166), Y - random.uniform(90, 166), random)
    phase = u * u / random.uniform(300, 900) + np.pi * (seed % 2) + random.uniform(-0.7, 0.7)
    speckle = simulation.subtraction_speckle(phase, grain=random.uniform(1, 2), correlation=0.9, seed=seed).noisy
    return {"noisy": _camera(speckle, random), "phase": phase}


def hinged_sheet(seed: int) -> dict[str, Any]:
    """400 x 600: two flat leaves at an angle, and a slight twist, so that the hinge crosses a fringe or two."""
    random, (y, x) = np.random.default_rng(seed), np.indices((400, 600))
    u, v = turned(x - random.uniform(220, 380), y - random.uniform(140, 260), random)
    phase = 2 * np.pi * (np.abs(u) / random.uniform(14, 60) + v / random.uniform(300, 1500) + random.random())
    speckle = simulation.subtraction_speckle(phase, grain=random.uniform(1, 2), correlation=0.9, seed=seed).noisy
    return {"noisy": _camera(speckle, random), "phase": phase}


def spoilt_plate(fault: str, seed: int) -> dict[str, Any]:
    """With a highlight, with a strip whose speckle has decorrelated, or with a strip that has slipped by cycles."""
    random = np.random.default_rng(seed)
    phase = simulation.simulate_phase(field=SPECIMENS[seed % 4], period=random.uniform(16, 30), seed=seed).phase
    u, v = turned(X - random.uniform(80, 176), Y - random.uniform(80, 176), random)
    across = (u + 6 * np.sin(v / 40)) / random.uniform(6, 16)
    if fault == "slip":
        phase = phase + random.uniform(5, 14) * np.sin(np.pi / 2 * np.clip(across, -1, 1))
    kept, lost = (
        simulation.subtraction_speckle(phase, grain=1 + seed % 3 / 2, correlation=each, seed=seed).noisy
        for each in (0.95, 0)
    )
    noisy = _camera(np.where(np.abs(across) < 1, lost, kept) if fault == "decorrelation" else kept, random)
    if fault == "glare":
        noisy = np.minimum(noisy + np.rint(900 / (1 + (u * u + v * v) / random.uniform(15, 35) ** 2) ** 3), 255)
    return {"noisy": noisy, "phase": phase}


def phase_cosine(seed: int) -> dict[str, Any]:
    random, grain = np.random.default_rng(seed), 1 + 1.5 * (seed // 2 % 5)
    phase = _load(seed, random, 6 + 2 * grain, 12 + 4 * grain)
    wrapped = simulation.subtraction_speckle(
        phase, grain=grain, correlation=random.uniform(0.7, 0.95), seed=seed
    ).wrapped
    return {"noisy": -np.cos(wrapped), "phase": phase, "part": np.ones(phase.shape, bool)}


FLAWS = {
    "blister": lambda u, v: np.maximum(1 - u * u - v * v, 0) ** 2,
    "ridge": lambda u, v: np.cos(np.pi / 2 * np.minimum(abs(u), 1)) ** 2 * (1 - np.tanh(3 * (abs(v) - 3))) / 2,
    "flat top": lambda u, v: (1 - np.tanh(5 * (np.hypot(u, v) - 0.8))) / 2,
    "butterfly": lambda u, v: np.sin(np.pi * u.clip(-1.5, 1.5) / 1.5) * np.cos(np.pi / 3 * v.clip(-1.5, 1.5)) ** 2,
}


def flawed_plate(shape: str, radius: float, grain: float, seed: int, side: int = 192) -> dict[str, Any]:
    """A flaw of 3 rad among five to ten straight fringes."""
    random = np.random.default_rng(seed)
    y, x = (axis - side / 2 + 96 - random.uniform(80, 112) for axis in np.indices((side, side)))
    flaw = 3 * FLAWS[shape](*turned(x / radius, y / radius, random))
    ground = 2 * np.pi * (turned(x, y, random)[0] / (side / 192 * random.uniform(18, 40)) + random.random())
    noisy = simulation.subtraction_speckle(ground + flaw, grain=grain, correlation=0.95, seed=seed).noisy
    return {"noisy": simulation.digitise(noisy), "ground": ground, "flaw": flaw}
