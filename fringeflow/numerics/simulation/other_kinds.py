"""Frames that hold no fringes to be read directly: carriers, raw speckle and ordinary pictures."""

import math

import numpy as np
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.simulation import deformations, markings, outlines, recordings
from fringeflow.numerics.simulation.chance import Chance, Shape, decay


def _lit_part(chance: Chance, shape: Shape) -> Array:
    light = markings.lighting(chance, shape) * markings.reflectance(chance, shape)
    if chance.happens(0.3):
        return light * np.where(outlines.parts(chance, shape) > 0, 1, np.float32(chance.scale(0.01, 0.4)))
    return light


def carrier_frame(chance: Chance, shape: Shape) -> Array:
    """An off-axis hologram of a rough or a smooth part, or projected fringes."""
    is_rough, light = chance.happens(0.4), _lit_part(chance, shape)
    period = chance.scale(2.3, 8 if is_rough else max(min(shape) / 14, 8))
    carrier = chance.axes(shape)[0] * np.float32(2 * math.pi / period)
    if is_rough:
        field = np.sqrt(light) * recordings.Speckle(chance, shape, period * chance.scale(0.55, 2.5)).field()
        return np.abs(field + chance.scale(0.5, 5) * np.exp(1j * carrier)).astype(np.float32) ** 2
    change = deformations.deformation(chance, shape, period * chance.scale(2.5, 100))
    if chance.happens(0.4):
        change *= gaussian(outlines.outline(chance, shape, min(shape) * chance.scale(0.1, 0.4)), chance.scale(0.5, 8))
    visibility = np.full(shape, chance.scale(0.1, 1), np.float32)
    return recordings.interferogram(
        chance, recordings.Surface(carrier + change, light, visibility), chance.scale(1, 4)
    )[0]


def speckle_frame(chance: Chance, shape: Shape) -> Array:
    """One exposure of a rough part, alone or with an in-line reference beam."""
    speckle = recordings.Speckle(chance, shape, chance.pick({1.0: 1, chance.scale(1, 8): 3}))
    reference = chance.pick({0.0: 1, chance.scale(0.5, 3): 1})
    looks = [np.abs(speckle.field() + reference) ** 2 for _ in range(chance.pick({1: 3, 2: 1, 4: 1}))]
    return _lit_part(chance, shape) * np.mean(looks, axis=0, dtype=np.float32)


def picture(chance: Chance, shape: Shape) -> Array:
    """A photograph, a page, a drawing or a smooth map."""
    match chance.pick({"scene": 4, "heap": 4, "page": 1, "map": 1.5, "cells": 1, "texture": 2}):
        case "heap":  # objects of every size that hide each other, as in natural scenes
            frame = markings.scenery(chance, shape)
            for size in sorted((chance.scale(2, max(shape) / 3) for _ in range(chance.count(8, 40))), reverse=True):
                y, x = chance.count(0, shape[0] - 1), chance.count(0, shape[1] - 1)
                box = frame[
                    max(y - round(2 * size), 0) : y + round(2 * size), max(x - round(2 * size), 0) : x + round(2 * size)
                ]
                shade = chance.scale(0.15, 2) * np.exp(chance.scale(0.01, 0.3) * chance.rough(box.shape, 0.7, 20, 0.4))
                np.copyto(box, shade, where=outlines.outline(chance, box.shape, size))
            return frame * markings.lighting(chance, shape)
        case "page":
            ink = np.maximum(markings.lettering(chance, shape, is_page=True), markings.strokes(chance, shape))
            return (1 - 0.9 * ink) * markings.lighting(chance, shape) ** chance.between(0, 1)
        case "map":
            field = deformations.deformation(chance, shape, 100)
            return field - field.min()
        case "texture":  # grains or blades, each of its own shade, with shadows between
            relief = chance.rough(shape, chance.scale(1.5, 5), chance.scale(6, 20), chance.between(0.3, 1))
            grains, count = ndimage.label(np.abs(relief / relief.std()) > chance.scale(0.05, 0.5))
            shades = np.append(chance.scale(0.05, 0.5), np.exp(chance.generator.normal(0, 0.3, count)))[grains]
            return shades.astype(np.float32) * np.exp(chance.scale(0.05, 0.4) * chance.rough(shape, 0.7, 20, 0.4))
        case "cells":
            return decay(np.maximum(1.5 - chance.smooth(shape, chance.scale(2, 12)), 0) * chance.scale(1, 6)) + 0.05
    return markings.scenery(chance, shape) * markings.lighting(chance, shape)
