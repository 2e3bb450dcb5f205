"""What is in a frame and is not fringes: lighting, texture, print, scratches and dust."""

import math
import string
from functools import cache
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import gaussian
from fringeflow.numerics.simulation.chance import Chance, Shape, decay
from fringeflow.numerics.simulation.outlines import outline

_LETTERS = list(string.ascii_lowercase * 2 + string.ascii_uppercase + string.digits + " " * 16 + ".:=")


def lighting(chance: Chance, shape: Shape) -> Array:
    """A beam with blotches, 1 at its brightest."""
    size, log_light = chance.extent(shape), np.zeros(shape, np.float32)
    if chance.happens(0.65):
        u, v = chance.axes(shape, chance.pick({-0.3: 1, 0.3: 1}))
        squared = (u * u + chance.scale(0.5, 2) * v * v) / (size * chance.scale(0.35, 1.2)) ** 2
        log_light -= np.minimum(squared ** chance.pick({1: 4, 2: 1}), 6)
    if chance.goes_wrong(0.4):
        log_light += chance.scale(0.03, 0.35) * chance.rough(shape, chance.scale(5, 30), 80, 0.7)
    if chance.goes_wrong(0.12):  # a shadow, or a curved surface that turns away
        log_light -= (
            chance.between(0.5, 2) * np.logaddexp(0, 2 * chance.smooth(shape, size * chance.scale(0.15, 0.4))) / 2
        )
    return np.exp(log_light - log_light.max())


def limb_darkening(chance: Chance, part: Array) -> Array:
    """A factor on the light, which fades towards the rim of a rounded part or of a lens."""
    depth = gaussian(part.astype(np.float32), chance.scale(1.5, 20))
    return 1 - chance.between(0.2, 0.85) * np.clip(2 - 2 * depth, 0, 1)


@cache
def _font(size: int) -> Any:
    return ImageFont.load_default(size)


def lettering(chance: Chance, shape: Shape, is_page: bool = False) -> Array:
    """The ink of a caption, a paragraph or a page, from 0 to 1."""
    page, size = Image.new("L", shape[::-1]), round(chance.scale(7, 22 if is_page else 36))
    spacing, weight = size * chance.between(1, 1.5), int(size > 16 and chance.happens(0.3))
    if is_page:
        top, left, lines, length = chance.between(-10, 20), chance.between(-10, 20), 16, min(2 * shape[1] // size, 70)
    else:
        top, left = shape[0] * chance.between(-0.1, 0.9), shape[1] * chance.between(-0.3, 0.6)
        lines, length = chance.pick({1: 3, 2: 2, 4: 1, 10: 1.5}), chance.count(4, 30)
    for line in range(lines):
        text = "".join(chance.generator.choice(_LETTERS, length))
        if top + line * spacing < shape[0]:
            ImageDraw.Draw(page).text((left, top + line * spacing), text, 255, _font(size), stroke_width=weight)
    if chance.happens(0.2):
        page = page.rotate(chance.pick({90.0: 1, math.degrees(chance.angle()): 1}), Image.Resampling.BILINEAR)
    return np.asarray(page, np.float32) / 255


def strokes(chance: Chance, shape: Shape) -> Array:
    """Scratches, wires, rims, drawn boxes or specks, from 0 to 1."""
    page = Image.new("L", shape[::-1])
    pen, kind = ImageDraw.Draw(page), chance.pick({"scratches": 3, "box": 1, "specks": 2, "wires": 0.7, "rims": 1})
    turn = chance.pick({0.0: 1, math.pi / 2: 1, chance.angle(): 1})
    for _ in range({"box": 1, "specks": chance.count(3, 40)}.get(kind, chance.count(1, 6))):
        x, y, width = shape[1] * chance.between(0, 1), shape[0] * chance.between(0, 1), chance.pick({1: 4, 2: 2, 4: 1})
        reach = max(shape) * (2 if kind == "wires" else chance.scale(0.05, 0.8))
        if kind == "box":
            pen.rectangle((x - reach, y - reach / 1.3, x + reach, y + reach / 1.3), outline=255, width=width)
        elif kind == "rims":
            pen.ellipse((x - reach, y - reach / 1.3, x + reach, y + reach / 1.3), outline=255, width=2 * width)
        elif kind == "specks":
            radius = chance.scale(0.7, 4)
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), chance.count(100, 255))
        else:
            turn = turn if kind == "wires" else chance.angle()
            dx, dy = reach * math.cos(turn), reach * math.sin(turn)
            pen.line((x - dx, y - dy, x + dx, y + dy), chance.count(120, 255), width)
    return np.asarray(page, np.float32) / 255


def reflectance(chance: Chance, shape: Shape) -> Array:
    """A surface's texture and marks, as a factor about 1."""
    logarithm = np.zeros(shape, np.float32)
    if chance.goes_wrong(0.25):
        logarithm += chance.scale(0.03, 0.3) * chance.rough(shape, chance.scale(0.7, 3), 12, chance.between(-0.4, 0.5))
    for draw, probability in ((lettering, 0.07), (strokes, 0.15), (_inlay, 0.14)):
        if chance.goes_wrong(probability):
            logarithm += chance.between(-2, 1) * draw(chance, shape)
    return np.exp(logarithm)


def _inlay(chance: Chance, shape: Shape) -> Array:
    patch = outline(chance, shape, min(shape) * chance.scale(0.1, 0.6))
    field = chance.smooth(shape, chance.scale(1.5, 12))
    match chance.pick({"plain": 2, "blotches": 2, "tendrils": 2}):
        case "blotches":
            patch &= field > chance.between(0, 1)
        case "tendrils":
            patch &= (np.abs(field) < chance.between(0.1, 0.35)) | (field > 1.3)
    return np.float32(0.8) * patch


def scenery(chance: Chance, shape: Shape) -> Array:
    """An ordinary scene of shaded objects, about 1 in brightness."""
    size = math.sqrt(shape[0] * shape[1])
    logarithm = chance.between(0, 0.4) * chance.rough(shape, chance.scale(1, 10), 60, chance.between(0.3, 1))
    for _ in range(chance.count(0, 7)):
        shading = 0.6 * chance.normal() + chance.normal() * chance.axes(shape)[0] / size
        logarithm = np.where(
            outline(chance, shape, size * chance.scale(0.05, 0.5)), 0.5 * logarithm + shading, logarithm
        )
    if chance.happens(0.2):  # print in even lines is what looks most like fringes
        logarithm += chance.pick({-1: 4, 1: 1}) * chance.between(0.5, 2) * lettering(chance, shape, is_page=True)
    return np.exp(logarithm) * reflectance(chance, shape)


def dust_rings(chance: Chance, shape: Shape) -> Array:
    """The ripples that dust and stray reflections add to a laser beam, about 0."""
    ripples = np.zeros(shape, np.float32)
    for _ in range(chance.count(1, 3)):
        u, v = chance.axes(shape)
        zones = (u * u + v * v) / chance.scale(3, 15) ** 2
        ripples += chance.scale(0.03, 0.25) * np.cos(zones + chance.angle()) * decay(zones / chance.scale(3, 20))
    return ripples
