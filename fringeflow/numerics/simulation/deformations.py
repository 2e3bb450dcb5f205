"""Random phase fields: whole-body deformations, and the flaws, creases and cracks in them."""

import math

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.simulation.chance import Chance, Shape, decay


def steepness(phase: Array) -> Array:
    along_y, along_x = np.gradient(phase)
    return np.sqrt(along_y**2 + along_x**2)


def _tilt(chance: Chance, shape: Shape, size: float) -> Array:
    return chance.axes(shape)[0]


def _bending(chance: Chance, shape: Shape, size: float) -> Array:
    u, v = (axis / size for axis in chance.axes(shape, 0.3))
    a, b, c, d, e, f = (chance.normal() * chance.happens(0.6) for _ in range(6))
    quadratic = u * u + chance.pick({1.0: 1, 0.0: 1, chance.between(-1, 1): 3}) * v * v
    return quadratic + chance.between(0, 1) * (
        u * u * (a * u + b * v) + v * v * (c * u + d * v + e * u * u + f * v * v)
    )


def _bulge(chance: Chance, shape: Shape, size: float) -> Array:
    u, v = (axis / (size * chance.scale(0.18, 0.5)) for axis in chance.axes(shape, 0.1))
    squared = u * u + v * v
    match chance.pick({"bell": 3, "point load": 2, "dome": 2, "cone": 1}):
        case "bell":
            profile = decay(squared ** chance.between(0.9, 1.4))
        case "point load":
            profile = (1 + squared) ** -chance.between(0.5, 2)
        case "dome":
            profile = np.maximum(1 - squared / 4, 0) ** chance.between(1.3, 3.5)
        case _:
            return np.sqrt(squared + chance.scale(0.005, 0.5))
    return profile * u if chance.happens(0.35) else profile  # shearography shows the slope


def _local_load(chance: Chance, shape: Shape, size: float) -> Array:
    radius = min(size, 1.5 * math.sqrt(shape[0] * shape[1])) * chance.scale(0.1, 0.35)
    u, v = (axis / (radius * chance.scale(0.7, 1.4)) for axis in chance.axes(shape, -0.15))
    return chance.sign() * decay((u * u + v * v) ** chance.between(0.8, 1.5)) * (u if chance.happens(0.3) else 1)


def _vibration(chance: Chance, shape: Shape, size: float) -> Array:
    u, v = (axis * (chance.scale(2, 10) / size) for axis in chance.axes(shape))
    if chance.happens(0.3):
        radius = np.sqrt(u * u + v * v)
        return np.sin(radius) * np.cos(chance.count(1, 4) * np.arctan2(v, u)) * radius / (2 + radius * radius)
    return np.sin(u) * np.sin(v) + chance.between(0, 0.6) * np.cos(chance.between(0.3, 1.5) * u)


def _dimples(chance: Chance, shape: Shape, size: float) -> Array:
    """Many like lobes, as in a high mode or a skin over ribs. Binned, their fringes look like a weave."""
    wave_number = chance.scale(10, 50) / size
    u, v = (axis * wave_number * chance.scale(0.8, 1.25) for axis in chance.axes(shape))
    return np.sin(u) * np.sin(v) * np.exp(chance.between(0, 0.3) * chance.smooth(shape, size / 3))


def _buckling(chance: Chance, shape: Shape, size: float) -> Array:
    return chance.smooth(shape, size * chance.scale(0.1, 0.4))


def _stress_raiser(chance: Chance, shape: Shape, size: float) -> Array:
    u, v = (axis / (size * chance.scale(0.08, 0.25)) for axis in chance.axes(shape))
    return (u if chance.happens(0.5) else u * v) / (1 + u * u + v * v) ** chance.between(1, 1.8)


def _crease(chance: Chance, shape: Shape, size: float) -> Array:
    u, v = chance.axes(shape)
    across = u + chance.normal() * 0.5 * v * v / size
    if chance.happens(0.6):
        return np.sqrt(across**2 + chance.scale(0.5, 25) ** 2)
    return np.tanh(across / chance.scale(4, 50))


def _facets(chance: Chance, shape: Shape, size: float) -> Array:
    """Curved faces that meet in sharp folds, as in a crumpled sheet or at a weld."""
    faces = [chance.smooth(shape, size * chance.scale(0.2, 0.6)) for _ in range(chance.count(2, 4))]
    return np.max(faces, axis=0) if chance.happens(0.5) else np.abs(faces).sum(axis=0)


def _wrinkles(chance: Chance, shape: Shape, size: float) -> Array:
    """Long ridges and creases whose height changes along them, as in a film under tension."""
    field = chance.between(0, 0.5) * size * chance.smooth(shape, size * chance.scale(0.15, 0.4))
    for _ in range(chance.count(2, 6)):
        u, v = chance.axes(shape, -0.2)
        across, width = np.abs(v + chance.normal() * 0.1 * u * u / size), chance.scale(3, 80)
        profile = decay(across / width) if chance.happens(0.6) else 1 / (1 + (across / width) ** 2)
        field += 4 * width * profile * (chance.normal() + chance.smooth(shape, size * chance.scale(0.1, 0.5)))
    return field


def _aberration(chance: Chance, shape: Shape, size: float) -> Array:
    """A wavefront with defocus, spherical aberration and coma, whose slope turns back on a ring."""
    radius = math.sqrt(shape[0] * shape[1]) * chance.scale(0.35, 0.9)
    u, v = (axis / radius for axis in chance.axes(shape, -0.3))
    squared = np.minimum(u * u + v * v, 1 + np.log(np.maximum(u * u + v * v, 1)))
    others = 0.1 * (chance.normal() * u * squared + chance.normal() * u * v + chance.normal() * v)
    return squared * (squared - chance.between(0.4, 1.8)) + others


_LOADS = {
    _tilt: 3, _bending: 3, _bulge: 5, _vibration: 1.5, _buckling: 2.5, _stress_raiser: 1, _crease: 1, _facets: 1.3,
    _wrinkles: 2, _aberration: 1.5, _dimples: 1.5,
}  # fmt: skip


def with_unit_slope(field: Array) -> Array:
    usual, steepest = np.quantile(steepness(field[::3, ::3]), (0.97, 1)).tolist()
    return field / (max(usual, steepest / 1e3) / 3 + 1e-12)


def deformation(chance: Chance, shape: Shape, period: float) -> Array:
    """A few loads added up, with fringes `period` pixels apart where they are densest."""
    size = max(chance.extent(shape), 2 * period)
    phase = np.zeros(shape, np.float32)
    for number in range(chance.pick({1: 3, 2: 4, 3: 2, 4: 1})):
        load = with_unit_slope(chance.pick(_LOADS)(chance, shape, size))
        phase += chance.sign() * (chance.scale(0.2, 1) if number else 1) * load
    if chance.happens(0.14):  # a local load, round which the part stays nearly still
        local = np.sum([_local_load(chance, shape, size) for _ in range(chance.count(1, 3))], axis=0)
        phase = with_unit_slope(local) + chance.happens(0.5) * chance.scale(0.005, 0.1) * phase
    elif chance.happens(0.14):  # carrier fringes
        phase += chance.scale(1, 6) * _tilt(chance, shape, size)
    return with_unit_slope(phase) * (2 * math.pi / period)


def _blisters(chance: Chance, shape: Shape, size: float) -> Array:
    return np.sum([_local_load(chance, shape, size) for _ in range(chance.count(2, 7))], axis=0)


def lobes(chance: Chance, shape: Shape, period: float) -> Array:
    """Many of them, often with flat floors between, on a gentler ground. The slope turns back all over the frame."""
    size = max(chance.extent(shape) / chance.scale(1, 3), 3 * period)
    load = chance.pick({_buckling: 4, _vibration: 2, _dimples: 1, _blisters: 2, _bulge: 2, _wrinkles: 1})
    field = load(chance, shape, 3 * size if load is _dimples else size)
    if chance.happens(0.5):  # held along a contour, or on all of one side of it
        field = (field - np.quantile(field, chance.between(0.2, 0.8))) / (field.std() + np.float32(1e-9))
        field = (np.abs(field) if chance.happens(0.5) else np.maximum(field, 0)) ** chance.between(1.5, 3)
        field = np.arcsinh(field)
    ground = chance.scale(0.02, 0.6) * deformation(chance, shape, 2 * math.pi)
    return with_unit_slope(with_unit_slope(field) + ground).astype(np.float32) * (2 * math.pi / period)


def figure(chance: Chance, shape: Shape, period: float) -> Array:
    """Of a polished surface: a smooth error, mostly with tilt. It has 2 to 12 fringes, whatever the `period`."""
    load = chance.pick({_aberration: 2, _bending: 2, _buckling: 1})
    error = with_unit_slope(load(chance, shape, max(shape) * chance.scale(1, 2)))
    tilt = chance.happens(0.75) * chance.scale(0.4, 5) * chance.axes(shape)[0]
    return with_unit_slope(error + tilt) * (2 * math.pi * chance.scale(2, 12) / max(shape))


def blistered(chance: Chance, shape: Shape, period: float) -> Array:
    """A few wide fringes of the whole body, and one or two local loads with denser ones."""
    local = np.sum([_local_load(chance, shape, max(shape)) for _ in range(chance.count(1, 2))], axis=0)
    return figure(chance, shape, period) + with_unit_slope(local) * (2 * math.pi / period) * chance.between(0.3, 1)


def hinged(chance: Chance, shape: Shape, period: float) -> Array:
    """Two faces that meet in a sharp fold, which runs nearly along their fringes and so looks much like one more."""
    u, v = chance.axes(shape, -0.15)
    across = u + chance.happens(0.5) * 0.3 * chance.normal() * v * v / max(shape)
    fold = np.hypot(across, chance.scale(0.3, 10)) + chance.happens(0.5) * 0.25 * chance.normal() * across
    ground = chance.scale(0.005, 0.5) * deformation(chance, shape, 2 * math.pi)
    return with_unit_slope(fold + ground) * (2 * math.pi / period)


def trough(chance: Chance, shape: Shape, period: float) -> Array:
    """Bending about a line, an arc or a ring, along which the phase is least and stays within a radian or two of 0."""
    if chance.happens(0.4):
        (u, v), radius = chance.axes(shape, -0.3), max(shape) * chance.between(0.15, 0.5)
        summit = radius * chance.scale(0.2, 2)  # the radius of its rounded middle
        across = np.hypot(np.hypot(u, v * chance.scale(0.8, 1.25)), summit) - math.hypot(radius, summit)
    else:
        (u, v), bend = chance.axes(shape, -0.15), chance.happens(0.6) * chance.normal() / max(shape)
        across = (2 * u + bend * (u * u + v * v)) / (1 + np.hypot(1 + bend * u, bend * v))  # the distance from the arc
    width = max(shape) * chance.scale(0.05, 1)  # beyond it the sides are straight
    depth = np.hypot(1, np.abs(across / width) ** chance.between(0.85, 1.2)) - 1
    depth *= np.exp(chance.between(0, 0.25) * chance.smooth(shape, max(shape) / 3))
    depth *= 2 * math.pi / period / float(np.quantile(steepness(depth), 0.97))
    return depth + chance.scale(0.05, 1.5) * chance.smooth(shape, max(shape) / 3)


def flaw(chance: Chance, shape: Shape, smallest: float) -> Array:
    """A local flaw of 1 to 9 rad: round or long, pointed or flat, one lobe or two."""
    radius = chance.scale(smallest, chance.pick({max(28, 2 * smallest): 1, 2.2 * smallest: 1}))
    u, v = chance.axes(shape)
    u, v = u / radius, v / (radius * (chance.scale(2, 6) if chance.happens(0.25) else chance.scale(0.8, 1.5)))
    if chance.happens(0.3):
        u = u + 0.25 * chance.smooth(shape, radius)
    squared = u * u + v * v
    if chance.happens(0.5):
        profile = decay(np.minimum(squared, 100) ** chance.scale(0.7, 3.5))
    else:
        profile = np.maximum(1 - squared / 2.2, 0) ** chance.between(1, 3)
    if chance.happens(0.3):
        profile = profile * u
    return profile * (chance.sign() * chance.between(1.3, 3 + radius / 4.5) / (float(np.abs(profile).max()) + 1e-6))


def creases(chance: Chance, shape: Shape) -> Array:
    """A few shallow, straight kinks, whose depth changes along them."""
    field = np.zeros(shape, np.float32)
    for _ in range(chance.count(1, 4)):
        width = chance.scale(3, 40)
        depth = chance.scale(0.03, 0.5) * width * (chance.sign() + chance.smooth(shape, chance.scale(30, 150)))
        field += depth * decay(np.abs(chance.axes(shape, -0.1)[1]) / width)
    return field


def crack(chance: Chance, shape: Shape) -> Array:
    """A step in the phase that opens from a tip, or runs right across."""
    u, v = chance.axes(shape)
    v = v + chance.between(0, 8) * chance.smooth(shape, chance.scale(10, 60))
    if chance.happens(0.25):
        return np.sign(v) * (chance.between(0, 3) + 0.02 * chance.normal() * u)
    radius = np.sqrt(u * u + v * v)
    return np.sign(v) * np.sqrt(np.maximum(radius - u, 0) / 200) * chance.scale(1.5, 12)
