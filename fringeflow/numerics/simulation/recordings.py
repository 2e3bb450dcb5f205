"""How a phase becomes a noisy frame: speckle subtraction, time averaging, phase differences and interferograms.

Each recording gives the frame and a map that its mean follows, both dark where the phase is a multiple of 2 pi.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from fringeflow.numerics.kernels.bessel import bessel_table
from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.simulation.chance import Chance, Shape, decay
from fringeflow.numerics.simulation.markings import dust_rings


@dataclass(frozen=True)
class Surface:
    phase: Array
    light: Array  # about 1 at most
    correlation: Array  # of the speckle between exposures, or the fringes' visibility


class Speckle:
    """Independent complex fields of mean intensity 1, all through one random aperture."""

    def __init__(self, chance: Chance, shape: Shape, grain: float) -> None:
        self.chance, self.shape, self.pupil = chance, shape, None
        if grain > 1:
            stretch = chance.scale(0.7, 1.4) if chance.happens(0.2) else 1
            sizes = zip(shape, (grain * stretch, grain / stretch), strict=True)
            y, x = (np.abs(2 * size * scipy.fft.fftfreq(n)).astype(np.float32) for n, size in sizes)
            squared = y[:, None] ** 2 + x**2
            match chance.pick({"round": 6, "soft": 2, "square": 1}):
                case "round":
                    pupil = squared <= 1
                case "soft":
                    pupil = np.exp(-np.minimum(1.5 * squared, 25))
                case _:
                    pupil = np.maximum(y[:, None], x) <= 0.9
            self.pupil = (pupil / np.sqrt(np.mean(pupil.astype(np.float32) ** 2))).astype(np.float32)

    def _white(self) -> Array:
        return self.chance.white((*self.shape, 2)).view(np.complex64)[..., 0] * np.float32(math.sqrt(0.5))

    def field(self) -> Array:
        return self._white() if self.pupil is None else scipy.fft.ifft2(self._white() * self.pupil, norm="ortho")

    def pair(self, surface: Surface, before_aperture: bool) -> tuple[Array, Array]:
        """The field before and after the deformation. Deformed before the aperture, dense fringes decorrelate."""
        turn = np.cos(surface.phase) + 1j * np.sin(surface.phase)
        if before_aperture and self.pupil is not None:
            rough = self._white()
            first, second = (scipy.fft.ifft2(scipy.fft.fft2(each) * self.pupil) for each in (rough, rough * turn))
        else:
            first = self.field()
            second = first * turn
        if surface.correlation.min() < 1:
            second = surface.correlation * second + np.sqrt(1 - surface.correlation**2) * self.field()
        return first, second


def _rectified(chance: Chance, differences: list[Array], power: Array, light: Array) -> tuple[Array, Array]:
    """Differences of exposures, whose variance is `power`, as a display shows them: with the camera's noise, made
    positive, and averaged.
    """
    floor = chance.scale(0.02, 0.7) * float(light.mean()) if chance.goes_wrong(0.55) else 0.0
    signals = np.array(differences) * light
    if floor:
        signals += floor * chance.white(signals.shape)
    spread = np.sqrt(power * light**2 + floor**2)
    match chance.pick({"modulus": 7, "square": 1.3, "positive": 0.8, "root mean square": 0.7}):
        case "modulus":
            return np.abs(signals).mean(axis=0), 0.8 * spread
        case "square":
            return (signals**2).mean(axis=0), spread**2
        case "positive":
            return np.maximum(signals, 0).mean(axis=0), 0.4 * spread
    return np.sqrt((signals**2).mean(axis=0)), 0.8 * spread


def _reference_beam(chance: Chance, speckle: Speckle) -> Array | complex:
    match chance.pick({"smooth": 5, "speckled": 4, "tilted": 0.8}):
        case "smooth":
            return 1 + 0j
        case "speckled":
            return speckle.field()
    carrier = chance.axes(speckle.shape)[0] * chance.between(1.2, 3)
    return np.cos(carrier) + 1j * np.sin(carrier)


def _like_more_looks(chance: Chance, frame: Array, mean: Array) -> tuple[Array, Array]:
    """Averaging many frames, or many speckles a pixel, leaves less of the noise."""
    return (mean + chance.scale(0.06, 0.7) * (frame - mean) if chance.happens(0.3) else frame), mean


def _hologram_difference(chance: Chance, surface: Surface, grain: float) -> tuple[Array, Array]:
    """Two off-axis holograms of a nearly smooth part: the fringes are the envelope of a fine carrier."""
    shape = surface.phase.shape
    carrier = chance.axes(shape)[0] * chance.between(0.7, 2.8) + chance.scale(0.3, 8) * chance.rough(shape, 8, 60, 1.2)
    scattered = chance.scale(0.05, 0.8) * Speckle(chance, shape, grain * chance.scale(1, 3)).field()
    change = (np.exp(1j * carrier) + scattered) * (surface.correlation * np.exp(1j * surface.phase) - 1)
    unrelated = np.sqrt(1 - surface.correlation**2) * Speckle(chance, shape, grain).field()
    power = 1 - surface.correlation * np.cos(surface.phase)
    return _rectified(chance, [(change + unrelated).real], power, surface.light)


def subtraction(chance: Chance, surface: Surface, grain: float) -> tuple[Array, Array]:
    if chance.happens(0.07):
        return _hologram_difference(chance, surface, grain)
    speckle, differences = Speckle(chance, surface.phase.shape, grain), []
    before_aperture, self_interference = chance.happens(0.25), chance.happens(0.5) * chance.between(0, 0.5)
    for _ in range(chance.pick({1: 8, 2: 1})):
        (first, second), reference = speckle.pair(surface, before_aperture), _reference_beam(chance, speckle)
        difference = ((second - first) * np.conj(reference)).real
        differences.append(difference + self_interference * (np.abs(second) ** 2 - np.abs(first) ** 2))
    power = 1 - surface.correlation * np.cos(surface.phase) + 2 * self_interference**2 * (1 - surface.correlation**2)
    return _like_more_looks(chance, *_rectified(chance, differences, power, surface.light))


def time_average(chance: Chance, surface: Surface, grain: float) -> tuple[Array, Array]:
    """Bessel fringes. The phase is pi on nodal lines, so that it counts these fringes as it does any others."""
    speckle = Speckle(chance, surface.phase.shape, grain)
    contrast = surface.correlation * np.interp(np.abs(surface.phase - math.pi), *bessel_table()[::2]).astype(np.float32)
    differences = [
        2.5 * contrast * (speckle.field() * np.conj(_reference_beam(chance, speckle))).real
        for _ in range(chance.pick({1: 3, 2: 1}))
    ]
    frame, mean = _rectified(chance, differences, 3.1 * contrast**2, surface.light)
    return (mean + chance.scale(0.03, 0.7) * (frame - mean) if chance.happens(0.4) else frame), mean


def phase_cosine(chance: Chance, surface: Surface, grain: float) -> tuple[Array, Array]:
    """The cosine of a measured phase difference."""
    first, second = Speckle(chance, surface.phase.shape, grain).pair(surface, chance.happens(0.3))
    product, light = second * first.conj(), surface.light if chance.happens(0.3) else np.float32(1)
    mean_cosine = surface.correlation * (0.785 + 0.215 * surface.correlation**4) * np.cos(surface.phase)
    return _like_more_looks(chance, light * (1 - product.real / (np.abs(product) + 1e-12)), light * (1 - mean_cosine))


def interferogram(chance: Chance, surface: Surface, grain: float) -> tuple[Array, Array]:
    """Fringes of smooth beams: sinusoidal, squared off or sharpened, and clean or grainy."""
    shape, profile = surface.phase.shape, -np.cos(surface.phase)
    match chance.pick({"sine": 6, "squared off": 2, "multiple beams": 1}):
        case "squared off":
            hardness = chance.scale(0.7, 3)
            profile = np.tanh(hardness * (profile + 0.2 * chance.normal())) / math.tanh(hardness)
        case "multiple beams":
            reflectivity = chance.sign() * chance.between(0.2, 0.75)
            profile = (profile + reflectivity) / (1 + reflectivity * profile)
    fringes = surface.correlation * profile
    mean = surface.light * np.maximum(1 + fringes, 0)
    frame = mean * (1 + dust_rings(chance, shape)) if chance.goes_wrong(0.3) else mean
    if chance.goes_wrong(0.3):  # dirt on the optics
        frame = frame * decay(
            np.maximum(chance.rough(shape, 1, 8, 0.3) - chance.between(0, 2), 0) * chance.scale(0.1, 1)
        )
    match chance.pick({"clean": 2.5, "speckled": 3, "additive": 2.5, "flickering": 1}):
        case "speckled":
            intensity = np.abs(Speckle(chance, shape, grain).field()) ** 2
            return frame * (1 + min(chance.scale(0.04, 1.6), 1) * (intensity - 1)), mean
        case "additive":
            noise = chance.smooth(shape, 0.4 * grain) if grain > 1 else chance.white(shape)
            return frame + chance.scale(0.03, 1.5) * float((surface.light * surface.correlation).mean()) * noise, mean
        case "flickering":  # the modulation is random, and not the mean
            modulation = chance.between(0.3, 1) * (2 * chance.flat(shape) - 1)
            return frame + surface.light * (fringes * modulation + chance.between(0, 1) * chance.flat(shape)), mean
    return frame, mean
