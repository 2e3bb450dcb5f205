"""Wrapped maps with their truth, of shapes that the training never used. Seeds below 1000 are for development."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.cbook import get_sample_data
from scipy import ndimage

from benchmarks.frames import X, Y, outline, turned
from fringeflow.nodes import simulation

_SMOOTH = ("plate", "shearogram", "defect", "lobes")


class Map(NamedTuple):
    noisy: np.ndarray
    phase: np.ndarray
    parts: np.ndarray  # numbered from 1 where the phase is scored; each has an offset of its own
    correlation: np.ndarray


def _load(seed: int, period: float) -> np.ndarray:
    return simulation.simulate_phase(field=_SMOOTH[seed % 4], period=period, seed=seed).phase


def measured(phase: np.ndarray, correlation: np.ndarray | float, grain: float, seed: int, looks: int = 1) -> Map:
    random, correlation = np.random.default_rng([seed, 1]), np.broadcast_to(correlation, phase.shape)
    fy, fx = np.meshgrid(*map(np.fft.fftfreq, phase.shape), indexing="ij")
    white = random.normal(size=(2, looks, *phase.shape, 2)) @ [1, 1j]
    first, other = np.fft.ifft2(white * (np.hypot(fy, fx) <= 0.5 / grain if grain > 1 else 1))
    product = ((correlation * first + np.sqrt(1 - correlation**2) * other) * first.conj()).sum(axis=0)
    return Map(np.angle(product * np.exp(1j * phase)), phase, np.ones(phase.shape, int), correlation)


def smooth(seed: int) -> Map:
    return measured(_load(seed, 12 + 5 * (seed % 3)), 0.8, 1 + seed % 3 / 2, seed)


def wide(seed: int) -> Map:
    return measured(_load(seed, 60 + 40 * (seed % 3)), 0.8, 1 + seed % 3 / 2, seed)


def dense(seed: int) -> Map:
    return measured(_load(seed, 3.5 + seed % 3 / 2), 0.8, 1.2, seed)


def faint(seed: int) -> Map:
    return measured(_load(seed, 9 + 3 * (seed % 3)), 0.5, 1 + seed % 3 / 2, seed)


def holes(seed: int) -> Map:
    """Noise off the part and in its holes, which nothing marks."""
    part = outline(2 + seed % 2, np.random.default_rng(seed))
    return measured(_load(seed, 10), 0.8 * part, 1.5, seed)._replace(parts=part.astype(int))


def separate_parts(seed: int) -> Map:
    u, v = turned(X - 128, Y - 128, np.random.default_rng(seed))
    parts = np.select([u < -8, (u > 8) & (v > 0), (u > 8) & (v < -14)], [1, 2, 3])
    phase = np.choose(parts, [_load(seed + number, 12) + 2 * number for number in range(4)])
    return measured(phase, 0.8 * (parts > 0), 1.5, seed)._replace(parts=parts)


def cracks(seed: int) -> Map:
    """Opening by one to three turns from a tip. The two pixels beside the crack are not scored."""
    random = np.random.default_rng(seed)
    u, v = turned(X - random.uniform(100, 156), Y - random.uniform(100, 156), random)
    v = v + 5 * np.sin(u / 23)
    opening = np.pi * (1 + seed % 3) * np.sqrt(np.hypot(u, v) / 130) * np.sin(np.arctan2(v, u) / 2)
    return measured(_load(seed, 25) + opening, 0.8, 1.5, seed)._replace(parts=((abs(v) > 2) | (u > 0)).astype(int))


def rough(seed: int) -> Map:
    grain = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=X.shape), 2 + seed % 3)
    return measured(_load(seed, 20) + 1.5 * grain / grain.std(), 0.85, 1 + seed % 2 / 2, seed)


def terrain(seed: int) -> Map:
    """A surveyed landscape, as a radar sees it: slopes that face it are steepened, fold into cliffs and decorrelate.

    The worst of them are masked, as is usual.
    """
    random = np.random.default_rng(seed)
    land = np.rot90(get_sample_data("jacksboro_fault_dem.npz")["elevation"], seed % 4).astype(float)
    top, left = random.integers(0, np.array(land.shape) - 180)
    fine = ndimage.zoom(land[top : top + 180, left : left + 180], 2)[:256]
    distance = np.maximum.accumulate(np.arange(360) - (fine - fine.mean()) / 16, axis=1)
    height = np.array([np.interp(np.arange(50, 306), *row) for row in zip(distance, fine, strict=True)])
    phase = height * random.uniform(0.07, 0.11)
    steepness = ndimage.gaussian_filter(np.abs(np.gradient(phase, axis=1)), 0.7)
    seen = measured(phase, 0.9 * np.exp(-((steepness / 4) ** 2)), 1, seed, looks=3)
    kept = ndimage.gaussian_filter(seen.correlation, 1.5) > 0.4
    labels = ndimage.label(kept)[0]
    main = labels == np.bincount(labels[kept]).argmax()
    return seen._replace(noisy=np.where(kept, seen.noisy, np.nan), parts=main.astype(int))


def still(seed: int) -> Map:
    """A low mound on a plane that did not move, in little noise."""
    random = np.random.default_rng(seed)
    distance = np.hypot(X - random.uniform(90, 166), Y - random.uniform(90, 166))
    phase = random.uniform(-3, 3) + random.uniform(1, 9) * np.cos(np.minimum(distance / 40, np.pi / 2)) ** 2
    return measured(phase, 0.995, 1, seed, looks=2)


def before_a_wall(seed: int) -> Map:
    """Nothing in the map tells the object's order."""
    random = np.random.default_rng(seed)
    phase = 0.2 * X + (np.hypot(X - 128, Y - 120) < 60) * (random.uniform(8, 14) + 0.1 * Y)
    noisy = np.angle(np.exp(1j * (phase + random.normal(0, (0.15, 0.5)[seed % 2], phase.shape))))
    return Map(noisy, phase, np.ones(phase.shape, int), np.full(phase.shape, 0.9))


CLASSES: dict[str, Callable[[int], Map]] = {
    "smooth": smooth,
    "wide": wide,
    "dense": dense,
    "correlation 0.5": faint,
    "holes": holes,
    "separate parts": separate_parts,
    "still background": still,
    "cracks": cracks,
    "before a wall": before_a_wall,
    "rough": rough,
    "terrain": terrain,
}


def errors(found: np.ndarray, truth: Map, is_trusted: np.ndarray | None = None) -> np.ndarray:
    """At the scored pixels, less the median of each part: of its trusted pixels, if it has any."""
    difference, parts = (found - truth.phase)[truth.parts > 0], truth.parts[truth.parts > 0]
    for own in (parts == number for number in range(1, parts.max() + 1)):
        trusted = own if is_trusted is None else own & is_trusted[truth.parts > 0]
        difference[own] -= np.median(difference[trusted if trusted.any() else own])
    return difference
