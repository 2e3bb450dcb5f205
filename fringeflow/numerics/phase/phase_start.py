"""Joining the patches' phase models into one continuous, rough phase."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.phase.consensus import agree_on_signs, agree_on_turns
from fringeflow.numerics.phase.phase_patches import SPACING

_PROBES = 0.6 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (0.7, 0.7), (-0.7, 0.7), (0.7, -0.7), (-0.7, -0.7)])
_TOLERANCE = 0.04  # squared radians by which sound neighbours differ


def _phase_at(models: Array, y: Array, x: Array) -> Array:
    p = np.moveaxis(models, -1, 0)[..., None]
    return p[0] + x * (p[1] + p[3] * x + p[4] * y) + y * (p[2] + p[5] * y)


def joined_phase(models: Array, present: Array) -> tuple[Array, Array]:
    """The phase at each pixel, and its reliability from 0 to 1."""
    down, across = models.shape[:2]
    index, flat = np.arange(down * across).reshape(down, across), models.reshape(-1, 8)
    rows, columns = (
        np.minimum((np.arange(n) + SPACING // 2) // SPACING, m - 1)
        for n, m in zip(present.shape, index.shape, strict=True)
    )
    owner = index[np.ix_(rows, columns)]
    has_data = np.bincount(owner.ravel(), present.ravel(), index.size) > 0
    links = []
    for dy, dx in ((0, 1), (1, 0), (1, 1), (1, -1)):
        a = index[: down - dy, max(-dx, 0) : across - max(dx, 0)].ravel()
        b = a + dy * across + dx
        shared = (_phase_at(flat[n], _PROBES[:, 0] + s * dy, _PROBES[:, 1] + s * dx) for n, s in ((a, 0.5), (b, -0.5)))
        links.append((a, b, *shared))
    first, second, mine, theirs = (np.concatenate(part) for part in zip(*links, strict=True))
    alike, mirrored = (_TOLERANCE + 2 - 2 * np.cos(mine - sign * theirs).mean(axis=1) for sign in (1, -1))
    strength = np.minimum(flat[:, 6], 1) * np.where(has_data, 1, 0.01)
    trust = strength[first] * strength[second] / (1 + np.minimum(alike, mirrored) / 0.3)
    signs = agree_on_signs(index.size, first, second, trust * np.log(mirrored / alike))

    gap = signs[first, None] * mine - signs[second, None] * theirs
    turns = np.rint(gap.mean(axis=1) / (2 * np.pi))
    discord = ((gap - 2 * np.pi * turns[:, None]) ** 2).mean(axis=1)
    whole = agree_on_turns(index.size, first, second, turns, trust / (0.3 + discord))
    agreement = np.where(whole[second] - whole[first] == turns, 1 / (1 + discord / 0.3), 0)
    ends = np.concatenate([first, second])
    reliability = strength * (np.bincount(ends, np.tile(agreement, 2)) / np.bincount(ends)) ** 4

    unwrapped = flat[:, :6] * signs[:, None]
    unwrapped[:, 0] += 2 * np.pi * whole
    y, x = ((np.arange(len(at)) + 0.5) / SPACING - at for at in (rows, columns))
    phase = _phase_at(unwrapped[owner], y[:, None, None], x[None, :, None])[..., 0]
    return phase, reliability[owner] * present
