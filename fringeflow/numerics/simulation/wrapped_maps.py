"""A random wrapped phase map from a random laboratory, smooth or rough, with its truth."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from PIL.Image import Resampling
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.estimates import smoothstep
from fringeflow.numerics.kernels.smoothing import box_mean, gaussian
from fringeflow.numerics.simulation import cameras, lab, markings, outlines
from fringeflow.numerics.simulation.chance import Chance, Shape, decay
from fringeflow.numerics.simulation.deformations import crack, deformation, steepness
from fringeflow.numerics.simulation.recordings import Speckle, Surface


class WrappedMap(NamedTuple):
    noisy: Array  # in radians, and NaN where masked
    amplitude: Array | None  # if the map is complex
    phase: Array
    part: Array


def _relief(chance: Chance, shape: Shape) -> Array:
    """Fractal, at times with ridges and valleys; its mean slope is 1."""
    finest = chance.scale(0.8, 5)
    coarsest = chance.pick({max(finest, 2) * chance.between(1.1, 2): 1, chance.scale(6, 60): 3})
    relief = chance.rough(shape, finest, coarsest, chance.between(0.6, 1.5))
    if chance.happens(0.5):
        relief = relief * chance.between(0, 1) + chance.sign() * np.abs(chance.rough(shape, 3, 40, 1.2))
    if chance.happens(0.4):
        relief = relief * np.logaddexp(0, 1.5 * chance.smooth(shape, chance.scale(25, 80)))
    return (relief - relief.mean()) / float(steepness(relief).mean())


def _seen_obliquely(chance: Chance, shape: Shape) -> Array:
    """Each point is displaced by its height. So slopes steepen on one side, until a crest hides what lies behind it."""
    side = math.ceil(math.hypot(*shape))
    relief, columns = _relief(chance, (side, side)), np.arange(side)
    places = np.maximum.accumulate(columns - chance.between(0.2, 1) * relief, axis=1)
    seen = np.array([np.interp(columns, *row) for row in zip(places, relief, strict=True)], np.float32)
    turn = chance.pick({chance.angle(): 3, 0.0: 1})
    rotation = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
    corner = np.rint(side / 2 - rotation @ shape / 2)
    return chance.sign() * ndimage.affine_transform(seen, rotation, corner, shape, order=1, mode="nearest")


def _terrain(chance: Chance, shape: Shape) -> Array:
    relief = _seen_obliquely(chance, shape) if chance.happens(0.5) else _relief(chance, shape)
    return relief * chance.pick({chance.scale(0.06, 0.4): 1, chance.between(0.3, 1.3): 2.5})


def _on_still_background(chance: Chance, phase: Array) -> Array:
    """Most of the view did not move: an object on a plane, terraces, or hardly any change at all."""
    shape = phase.shape
    inside = outlines.outline(chance, shape, math.sqrt(phase.size) * chance.scale(0.08, 0.5)).astype(np.float32)
    match chance.pick({"object": 4, "terraces": 3.5, "faint": 2, "nothing": 1}):
        case "object":
            return gaussian(inside, chance.scale(1, 16)) * (phase * chance.between(0, 1) + 3 * chance.normal())
        case "terraces":
            return _terraces(chance, phase) + phase * chance.happens(0.5) * chance.scale(0.02, 0.5)
        case "faint":
            return phase * (chance.scale(0.01, 1) / (float(np.ptp(phase)) + 1))
    return np.zeros_like(phase)


def _before_a_wall(chance: Chance, surface: Surface, period: float) -> Surface:
    """Round the part there is another surface, or stray light: with its own brightness and phase, cycles away."""
    shape = surface.phase.shape
    is_wall = ~outlines.outline(chance, shape, math.sqrt(surface.phase.size) * chance.scale(0.15, 0.7))
    wall = deformation(chance, shape, period) * chance.pick({1.0: 1, chance.scale(0.02, 1): 2})
    wall += float(np.median(surface.phase - wall)) + chance.sign() * chance.between(8, 30)
    light = surface.light * chance.pick({1.0: 1, chance.scale(0.1, 2): 3})
    return Surface(np.where(is_wall, wall, surface.phase), np.where(is_wall, light, surface.light), surface.correlation)


def _in_band(chance: Chance, fields: Array, sigma: float) -> Array:
    """About as blurred as by a Gaussian of this width. The band may be broader one way, and sharp enough to ring."""
    margin, turn = math.ceil(4 * sigma), chance.angle()
    padded = np.pad(fields, [(0, 0), (margin, margin), (margin, margin)])
    y, x = np.meshgrid(*(2 * math.pi * sigma * scipy.fft.fftfreq(n) for n in padded.shape[1:]), indexing="ij")
    along, across = y * math.sin(turn) + x * math.cos(turn), y * math.cos(turn) - x * math.sin(turn)
    radius = np.hypot(along, across / chance.pick({1.0: 1, chance.scale(1, 3): 1}))
    gain = decay(radius**2 / 2) if chance.happens(0.4) else 1 - smoothstep(radius, 1.3, 2)
    return scipy.fft.ifft2(scipy.fft.fft2(padded) * gain.astype(np.float32))[:, margin:-margin, margin:-margin]


def _terraces(chance: Chance, phase: Array) -> Array:
    """Two levels along the contours of this phase, as on an etched plate."""
    levels = np.rint(phase / chance.scale(3, 30)) % 2
    return gaussian(levels, chance.scale(0.6, 3)) * chance.between(0.5, 4)


def _of_smooth_part(chance: Chance, surface: Surface, period: float) -> Array:
    """Without speckle there is only the camera's noise, which the band of a carrier makes coarse."""
    shape, field = surface.phase.shape, surface.light * surface.correlation * np.exp(1j * surface.phase)
    noise: Array = chance.white((*shape, 2)).view(np.complex64)[..., 0]
    if chance.happens(0.6):
        sigma = max(min(chance.scale(0.7, 6), period / 6), 0.5)
        field, noise = _in_band(chance, np.array([field, noise]), sigma)
    return field + noise * (chance.scale(0.001, 0.4) * float(surface.light.mean()) / float(noise.std()))


def _measured(chance: Chance, surface: Surface, grain: float) -> Array:
    """The complex number whose angle is the measurement."""
    shape = surface.phase.shape
    if chance.happens(0.2):  # Gaussian noise on the angle
        spread = np.sqrt(-2 * np.log(surface.correlation.clip(1e-3)) + chance.scale(0.02, 0.5) ** 2)
        noisy = surface.phase + spread * (
            chance.smooth(shape, 0.4 * math.sqrt(grain)) if grain > 1.5 else chance.white(shape)
        )
        return np.cos(noisy) + 1j * np.sin(noisy)
    speckle, product = Speckle(chance, shape, grain), np.zeros(shape, np.complex64)
    before_aperture, floor = chance.happens(0.3), chance.happens(0.5) * chance.scale(0.03, 0.6) * surface.light.mean()
    for _ in range(chance.pick({1: 6, 2: 1, 4: 1.5})):
        first, second = (
            surface.light * field + floor * chance.white((*shape, 2)).view(np.complex64)[..., 0]
            for field in speckle.pair(surface, before_aperture)
        )
        product += second * first.conj()
    return product


def _processed(chance: Chance, product: Array, period: float) -> Array:
    """Miscalibrated steps, and a filter that was applied before we got the map."""
    if chance.happens(0.15):
        product = product + chance.scale(0.03, 0.25) * complex(np.exp(1j * chance.angle())) * product.conj()
    if chance.happens(0.08):
        product = product + chance.scale(0.03, 0.3) * complex(np.exp(1j * chance.angle())) * np.abs(product)
    if chance.happens(0.22):
        product = product / (np.abs(product) + 1e-12) if chance.happens(0.6) else product
        if period > 6 and chance.happens(0.4):
            return box_mean(product.real, 3) + 1j * box_mean(product.imag, 3)
        sigma = min(chance.scale(0.5, 5), period / 5)
        return gaussian(product.real, sigma) + 1j * gaussian(product.imag, sigma)
    return product


def _treated_as_picture(chance: Chance, phase: Array) -> Array:
    """Blurred, resized or compressed as grey levels, which turns each wrap into a steep false slope."""
    seam = chance.pick({0.0: 1, math.pi: 1})
    greys = ((phase + seam) % (2 * math.pi) / (2 * math.pi)).astype(np.float32)
    match chance.pick({"blurred": 2, "resized": 2, "compressed": 1}):
        case "blurred":
            greys = gaussian(greys, chance.scale(0.4, 1.3))
        case "resized":
            zoom, (height, width) = chance.scale(1.1, 2.5), greys.shape
            sensor = cameras.resized(greys, (round(height / zoom), round(width / zoom)), Resampling.NEAREST)
            greys = cameras.enlarge(chance, sensor, (height, width))
        case _:
            greys = cameras.compress(chance, greys)
    return 2 * math.pi * np.clip(greys, 0, 1) - seam


def wrapped_map(shape: Shape, *seed: int) -> WrappedMap:
    chance = Chance(*seed)
    is_rough = chance.happens(0.5)
    grain, period = lab.grain_and_period(chance, is_speckled=False)
    grain, period = (grain ** chance.between(0, 0.5), 3 * period) if is_rough else (grain, period)
    phase, part, _ = lab.specimen(chance, shape, period, grain)
    phase = phase + (_terrain(chance, shape) if is_rough else 0)
    is_still = chance.happens(0.1 if is_rough else 0.35)
    phase = (_on_still_background(chance, phase) if is_still else phase) + chance.pick({chance.angle(): 4, 0.0: 1})
    for _ in range(chance.pick({0: 8, 1: 1, 4: 0.5})):  # cliffs
        phase += chance.between(-6, 6) * outlines.outline(chance, shape, chance.scale(6, 80)).astype(np.float32)
    if chance.happens(0.08 if is_still else 0.3):
        phase += chance.scale(0.7, 2) * crack(chance, shape)
    part = part & chance.happens(0.98)
    correlation = lab.correlation_map(chance, shape, 0.15) ** chance.between(0.5 if is_rough else 1, 2) * part
    if chance.happens(0.4):  # fringes that are finer than a pixel wash out
        correlation = correlation * decay((gaussian(steepness(phase), 0.6) / chance.between(2.5, 6)) ** 2)
    light = markings.lighting(chance, shape) * markings.reflectance(chance, shape)
    surface, is_smooth = Surface(phase, light, correlation), chance.happens(0.6 if is_still else 0.12)
    if chance.happens(0.25 if is_smooth else 0.06):
        surface = _before_a_wall(chance, surface, period)
    if is_smooth:
        product = _of_smooth_part(chance, surface, 3 if is_rough else period)
    else:
        product = _measured(chance, surface, grain)
    product = _processed(chance, product, 4 if is_rough else period)
    has_amplitude = chance.happens(0.6 if is_smooth else 0.22)
    noisy, amplitude = np.angle(product), np.abs(product).astype(np.float32) if has_amplitude else None
    if amplitude is None and period > 8 and not is_rough and chance.happens(0.2):
        noisy = _treated_as_picture(chance, noisy)
    if chance.happens(0.4):
        step = 2 * math.pi / chance.pick({256: 5, 32: 1})
        noisy = np.rint(noisy / step) * step
    if not is_smooth and chance.happens(0.05):  # constant padding, which only noise tells from a still background
        margin = outlines.surround(chance, shape)
        noisy, part = np.where(margin, chance.pick({0.0: 1, -math.pi: 1, chance.angle(): 1}), noisy), part & ~margin
    missing = lab.missing_pixels(chance, shape)
    if is_rough and chance.happens(0.3):
        missing = missing | (correlation < chance.between(0.2, 0.7) * np.median(correlation))
    noisy = np.where(missing, np.nan, noisy).astype(np.float32)
    return WrappedMap(noisy, amplitude, surface.phase.astype(np.float32), part & ~missing)
