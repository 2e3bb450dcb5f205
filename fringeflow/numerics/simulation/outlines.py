"""Random outlines: parts, holes, fixtures and masks."""

import math

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.simulation.chance import Chance, Shape


def upright_axes(chance: Chance, shape: Shape) -> tuple[Array, Array]:
    y, x = (np.arange(n, dtype=np.float32) - n * chance.between(0.2, 0.8) for n in shape)
    u, v = np.broadcast_arrays(x, y[:, None])
    return (u, v) if chance.happens(0.5) else (v, u)


def outline(chance: Chance, shape: Shape, radius: float) -> Array:
    """The inside of an ellipse, a rectangle, a polygon or a blob."""
    u, v = upright_axes(chance, shape) if chance.happens(0.5) else chance.axes(shape, -0.15)
    u, v = u / radius, v / (radius * chance.pick({1.0: 1, chance.scale(0.5, 2): 2}))
    match chance.pick({"ellipse": 3, "rectangle": 3, "polygon": 1, "blob": 1.5}):
        case "ellipse":
            return u * u + v * v < 1
        case "rectangle":
            return np.maximum(np.abs(u), np.abs(v)) < 0.9
        case "polygon":
            sides = chance.count(3, 7)
            turns = [2 * math.pi * (side + chance.between(0, 0.6)) / sides for side in range(sides)]
            return np.all([math.cos(turn) * u + math.sin(turn) * v < 0.8 for turn in turns], axis=0)
    return u * u + v * v + 0.4 * chance.smooth(shape, radius * chance.scale(0.1, 0.5)) < 1


def parts(chance: Chance, shape: Shape) -> Array:
    """0 on the ground, and a number from 1 for each part."""
    size, labels = math.sqrt(shape[0] * shape[1]), np.zeros(shape, np.uint8)
    count = chance.pick({0: 1.5, 1: 6, 2: 1, 3: 0.5})
    for number in range(1, count + 1):
        labels[outline(chance, shape, size * chance.scale(0.35, 0.8) / math.sqrt(count))] = number
    if not count:
        labels[:] = 1
    for _ in range(chance.pick({0: 5 * bool(count), 1: 2, 2: 0.6, 4: 0.3})):
        if chance.happens(0.75):
            labels[outline(chance, shape, chance.scale(5, max(size / 4, 6)))] = 0
        else:  # a clamp or a probe in front of the part
            u, v = upright_axes(chance, shape) if chance.happens(0.6) else chance.axes(shape)
            labels[(np.abs(u) < chance.scale(2, 25)) & (v * chance.sign() > -size * chance.happens(0.4))] = 0
    return labels


def surround(chance: Chance, shape: Shape) -> Array:
    """What a mask, a field stop or a figure's margin covers."""
    size = math.sqrt(shape[0] * shape[1])
    match chance.pick({"outside": 3, "margin": 3, "patch": 2}):
        case "outside":
            return ~outline(chance, shape, size * chance.scale(0.4, 0.8))
        case "patch":
            return outline(chance, shape, size * chance.scale(0.04, 0.25))
    top, bottom, left, right = (chance.happens(0.5) * round(chance.scale(1, 1 + min(shape) / 4)) for _ in range(4))
    covered = np.ones(shape, bool)
    covered[top : shape[0] - bottom, left : shape[1] - right] = False
    return covered
