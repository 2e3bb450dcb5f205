"""A random frame from a random laboratory, with its truth. The networks are trained on these alone."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.simulation import cameras, deformations, local_faults, markings, outlines, recordings
from fringeflow.numerics.simulation.chance import Chance, Shape

KINDS = {"subtraction": 38, "time-average": 13, "phase-cosine": 17, "interferogram": 25, "fringeless": 7}  # and odds
_RECORDINGS = {
    "subtraction": recordings.subtraction,
    "time-average": recordings.time_average,
    "phase-cosine": recordings.phase_cosine,
    "interferogram": recordings.interferogram,
}

Deformation = Callable[[Chance, Shape, float], Array]  # of the shortest period


class LabFrame(NamedTuple):
    noisy: Array  # 0 to 1, and NaN where masked
    clean: Array
    phase: Array  # a multiple of 2 pi on dark fringes
    part: Array  # where there are fringes, resolved or not
    flawed: Array
    kind: str


class Specimen(NamedTuple):
    phase: Array
    part: Array
    flawed: Array


def grain_and_period(chance: Chance, is_speckled: bool) -> tuple[float, float]:
    """The speckle's size and the shortest fringe period, in pixels. Some fringes are too dense for their speckle."""
    grain = chance.pick({1.0: 3, chance.scale(1, 3): 5, chance.scale(3, 8): 2})
    resolved = 3 + 1.8 * grain if is_speckled else 3
    periods = {chance.scale(resolved, 10 + 4 * resolved): 7, chance.scale(25, 120): 3, chance.scale(100, 600): 0.6}
    return grain, chance.pick(
        {**periods, chance.scale(1.5, resolved): 0.7, chance.scale(2.6, 5.5): 0 if is_speckled else 4}
    )


def specimen(
    chance: Chance, shape: Shape, period: float, grain: float, deformation: Deformation = deformations.deformation
) -> Specimen:
    """Parts under load, each with a phase of its own that is about 0 in some place."""
    labels = outlines.parts(chance, shape) if chance.happens(0.45) else np.ones(shape, np.uint8)
    phase = deformation(chance, shape, period)
    for number in range(2, labels.max() + 1):
        phase = np.where(labels == number, deformation(chance, shape, period * chance.scale(1, 2)), phase)
    phase -= float(np.quantile(phase[::4, ::4], chance.between(0, 1)))
    flawed = np.zeros(shape, bool)
    for _ in range(chance.pick({0: 5, 1: 1.8, 2: 1.4, 4: 1.2, 8: 0.6})):
        flaw = deformations.flaw(chance, shape, 3 + 1.2 * grain)
        phase, flawed = phase + flaw, flawed | (np.abs(flaw) > 0.5)
    if chance.happens(0.1):
        phase += deformations.crack(chance, shape)
    if chance.goes_wrong(0.15):
        phase += deformations.creases(chance, shape)
    if chance.goes_wrong(0.15):  # air currents, and an uneven material
        phase += chance.scale(0.08, 0.8) * chance.rough(shape, chance.scale(3, 10), 30, 1)
    return Specimen(phase, labels > 0, flawed)


def correlation_map(chance: Chance, shape: Shape, lowest: float) -> Array:
    """Speckle correlation or fringe visibility: mostly high, at times uneven, and now and then down to `lowest`."""
    faint = 0.8 * chance.trouble
    typical = chance.pick(
        {1.0: 2, chance.between(0.8, 1): 6, chance.between(0.45, 0.8): 1.5, chance.scale(lowest, 0.45): faint}
    )
    if chance.goes_wrong(0.25):
        return typical ** np.exp(0.6 * chance.smooth(shape, chance.scale(15, 80)))
    return np.full(shape, typical, np.float32)


def _surface(chance: Chance, kind: str, phase: Array, part: Array) -> recordings.Surface:
    """The part on its ground, which is unlit, at rest, or lit and without fringes."""
    shape = phase.shape
    light = markings.lighting(chance, shape) * markings.reflectance(chance, shape)
    light = np.ones_like(light) if chance.happens(0.15 + 0.25 * (1 - chance.trouble)) else light  # evenly lit
    correlation = correlation_map(chance, shape, 0.03 if kind == "interferogram" else 0.08)
    if not part.all():
        ground = chance.pick({"unlit": 5, "at rest": 1, "lit": 4} if part.any() else {"lit": 1})
        brightness: Array | float = chance.scale(0.1, 1.3) if ground != "unlit" else chance.happens(0.4) * 0.05
        if ground != "unlit" and chance.happens(0.5):
            brightness = brightness * markings.scenery(chance, shape)
        if chance.goes_wrong(0.4):
            light = light * np.where(part, markings.limb_darkening(chance, part), 1)
        edge = gaussian(part.astype(np.float32), chance.scale(0.3, 2.5))
        light = light * (edge + (1 - edge) * brightness)
        is_still = kind == "time-average" or (ground == "at rest" and kind == "subtraction")
        phase = np.where(part, phase, np.float32(math.pi if kind == "time-average" else 0))
        correlation = np.where(part, correlation, np.float32(0.4 if kind == "time-average" else 0.95) * is_still)
    return recordings.Surface(phase, light / np.quantile(light[::3, ::3], 0.98).clip(1e-6), correlation)


def _annotated(chance: Chance, frame: LabFrame) -> LabFrame:
    """Burnt-in text and lines, constant margins, and masks."""
    noisy, clean, part, shape = frame.noisy, frame.clean, frame.part, frame.noisy.shape
    greys = {0.0: 3, 1.0: 2, chance.scale(1, 20): 1.5, chance.between(0, 1): 1}
    if chance.goes_wrong(0.1):
        margin, grey = outlines.surround(chance, shape), np.float32(chance.pick(greys))
        noisy, clean, part = np.where(margin, grey, noisy), np.where(margin, grey, clean), part & ~margin
    for draw in (markings.lettering, markings.strokes):
        if chance.goes_wrong(0.05):
            ink, grey = draw(chance, shape), np.float32(chance.pick(greys))
            noisy, clean = noisy + ink * (grey - noisy), clean + ink * (grey - clean)
    white = max(float(noisy.max()), 1)
    return frame._replace(noisy=noisy / white, clean=clean / white, part=part)


def missing_pixels(chance: Chance, shape: Shape) -> Array:
    if chance.goes_wrong(0.12):
        return outlines.surround(chance, shape)
    return chance.flat(shape) < chance.scale(0.001, 0.3) if chance.goes_wrong(0.02) else np.zeros(shape, bool)


def lab_frame(
    shape: Shape, *seed: int, kind: str | None = None, widening: float = 1, trouble: float = 1, is_hard: bool = False,
    more_flaws: int = 0, deformation: Deformation = deformations.deformation,
) -> LabFrame:  # fmt: skip
    """Every property of the specimen, the recording and the camera is drawn from the seed.

    `widening` is a factor on the fringes' period, and `trouble` one on the chances of dirt, shadows and the like.
    `is_hard` adds `local_faults`. They teach the fringe network where to doubt itself. `more_flaws` are added to those
    that the specimen draws for itself.
    """
    chance, local = Chance(*seed, trouble=trouble), Chance(*seed, 2, trouble=trouble * is_hard)
    kind = kind or chance.pick(KINDS)
    recording = kind if kind in _RECORDINGS else chance.pick({name: KINDS[name] for name in _RECORDINGS})
    zoom = chance.scale(1.1, 3.5) if chance.happens(0.12) else 1
    zooms = (zoom, zoom * chance.scale(1, 1.4) if zoom > 1 and chance.happens(0.3) else zoom)
    sensor = (max(round(shape[0] / zooms[0]), 16), max(round(shape[1] / zooms[1]), 16))
    grain, period = grain_and_period(chance, recording != "interferogram")
    grain, period = max(grain / zoom, 1), period * widening

    phase, part, flawed = specimen(chance, sensor, period, grain, deformation)
    if local.goes_wrong(0.07):
        phase = phase + local_faults.slip_band(local, sensor)
    part = part & (kind != "fringeless")
    offset = math.pi if recording == "time-average" else chance.pick({0.0: 1, chance.angle(): 4})
    if recording != "time-average" and period < 40 and chance.happens(0.1):  # the slope turns back along a fringe
        phase, flawed = deformations.trough(chance, sensor, period * chance.scale(1, 2)), np.zeros(sensor, bool)
        offset = chance.pick({0.0: 1, math.pi: 1, chance.angle(): 5})
    for _ in range(round(more_flaws / math.prod(zooms))):
        flaw = deformations.flaw(local, sensor, 3 + 1.2 * grain)
        phase, flawed = phase + flaw, flawed | (np.abs(flaw) > 0.5)
    phase = phase + np.float32(offset)
    surface = _surface(chance, recording, phase, part)
    if local.goes_wrong(0.08):
        surface = replace(surface, correlation=surface.correlation * local_faults.decorrelation(local, sensor))
    noisy, mean = _RECORDINGS[recording](chance, surface, grain)
    noisy, mean = cameras.soften(chance, noisy, mean, period)
    noisy = cameras.expose(chance, noisy)
    clean = cameras.expected_frame(noisy, mean)
    if local.goes_wrong(0.1):
        glare = local_faults.glare(local, sensor)
        noisy, clean = np.minimum(noisy + glare, 1), np.minimum(clean + glare, 1)
    if recording != "time-average" and chance.happens(0.04):  # shown as a negative
        noisy, clean, phase = 1 - noisy, 1 - clean, phase + np.float32(math.pi)

    part, flawed = (cameras.resized(mask, shape) > 0.5 for mask in (part, flawed))
    maps = cameras.enlarge(chance, noisy, shape), cameras.resized(clean, shape), cameras.resized(phase, shape)
    frame = _annotated(chance, LabFrame(*maps, part, flawed, kind))
    noisy = cameras.compress(chance, frame.noisy) if chance.goes_wrong(0.12) else frame.noisy
    missing = ~part if part.any() and not part.all() and chance.happens(0.2) else missing_pixels(chance, shape)
    return frame._replace(noisy=np.where(missing, np.float32(np.nan), noisy), part=frame.part & ~missing)
