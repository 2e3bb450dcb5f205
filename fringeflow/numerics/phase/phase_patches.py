"""Quadratic phase models of overlapping patches of a fringe image, each known only up to its sign.

Patches lie on a lattice, at several sizes. Each tries its own spectral peak and its neighbours' models, so a good
model spreads round rings and over saddles, while a bad one harms no other. A patch then takes the model of the larger
patch round it unless its own is clearly better: that is what carries wide fringes.

A model is (constant, x, y, xx, xy, yy, amplitude, offset), with x and y in lattice steps.
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from fringeflow.numerics.kernels.compiling import Array, block_kernel, inline
from fringeflow.numerics.kernels.smoothing import binned

SPACING = 8  # of the finest lattice, in pixels
_SIDE, _LEVELS = 16, 4
_Y, _X = ((axis.ravel() - 7.5) / 4 for axis in np.indices((_SIDE, _SIDE)))
_TERMS = np.array([np.ones_like(_X), _X, _Y, _X * _X, _X * _Y, _Y * _Y], np.float32)
_WINDOW = np.exp(-(_X**2 + _Y**2) / (2 * 0.95**2)).astype(np.float32)
_MISMATCH = 0.05  # variance that no model explains: harmonics and imperfect levels


def fit_patches(fringes: Array, weight: Array, noise_power: float, margins: Sequence[float]) -> list[Array]:
    """`fringes` is about cos(phase) plus noise of this power at low frequencies; `weight` has a mean near 1.

    Gives one lattice of models for each margin: the noise variances by which a patch must beat the larger one.
    """
    levels: list[tuple[Array, Array, Array, Array, float]] = []
    for level in range(_LEVELS):
        factor = 2 << level
        totals, counts = binned(weight * fringes, factor), binned(weight, factor)
        data, weights = _patches(totals / np.maximum(counts, 1e-9)), _patches(counts / factor**2) * _WINDOW
        variance = noise_power / factor**2 / 2 + _MISMATCH * (1 + level)
        priors = _priors(variance)
        models = _first_guesses(data, weights)
        _search(models, data, weights, priors, levels[-1][0] if levels else np.empty((0, 0, 8)))
        levels.append((models, data, weights, priors, variance))
    lattices = []
    for margin in margins:
        larger = levels[-1][0]
        for models, data, weights, priors, variance in levels[-2::-1]:
            chosen = models.copy()
            _adopt(chosen, larger, data, weights, priors, margin * variance)
            larger = chosen
        lattices.append(larger)
    return lattices


def _priors(variance: float) -> Array:
    area = float(_WINDOW.sum())
    return np.array(
        [1e-3, *variance / np.array([5, 5, 0.8, 1.2, 0.8]) ** 2, 0.04 * area + variance / 0.3**2, 0.4 * area]
    )


def _patches(values: Array) -> Array:
    padded = np.pad(values.astype(np.float32), [(_SIDE // 2, _SIDE // 2 + -length % 4) for length in values.shape])
    windows = sliding_window_view(padded, (_SIDE, _SIDE))[::4, ::4]
    return np.ascontiguousarray(windows).reshape(*windows.shape[:2], -1)


def _first_guesses(data: Array, weights: Array) -> Array:
    """The plane wave of each patch's spectral peak."""
    mean = (data * weights).sum(-1, keepdims=True) / np.maximum(weights.sum(-1, keepdims=True), 1e-9)
    spectra = scipy.fft.rfft2(((data - mean) * weights).reshape(*data.shape[:2], _SIDE, _SIDE), (32, 32))
    spectra = spectra.reshape(*data.shape[:2], -1)
    peak = np.abs(spectra).argmax(-1)
    wy, wx = 2 * np.pi * np.fft.fftfreq(32)[peak // 17], 2 * np.pi * (peak % 17) / 32
    models = np.zeros((*data.shape[:2], 8))
    models[..., 0] = np.angle(np.take_along_axis(spectra, peak[..., None], -1)[..., 0]) + 7.5 * (wx + wy)
    models[..., 1], models[..., 2], models[..., 6] = 4 * wx, 4 * wy, 1
    return models


@inline
def _sine(angle: float) -> float:
    """Within 2e-4, in a form that vectorises."""
    turns = angle * np.float32(1 / (2 * np.pi))
    turns -= np.floor(turns + np.float32(0.5))
    t = np.float32(2 * np.pi) * max(min(turns, np.float32(0.5) - turns), np.float32(-0.5) - turns)
    return t * (np.float32(1) + t * t * (np.float32(-0.16605) + t * t * np.float32(0.00761)))


@block_kernel
def _evaluate(model: Array, data: Array, weights: Array, priors: Array, work: Array) -> float:
    """The cost. Leaves the slope with phase, the cosine and the residual in `work`."""
    p0, p1, p2 = np.float32(model[0]), np.float32(model[1]), np.float32(model[2])
    p3, p4, p5 = np.float32(model[3]), np.float32(model[4]), np.float32(model[5])
    amplitude, offset, cost = np.float32(model[6]), np.float32(model[7]), np.float32(0)
    for k in range(_SIDE * _SIDE):
        x, y = _TERMS[1, k], _TERMS[2, k]
        phase = p0 + x * (p1 + p3 * x + p4 * y) + y * (p2 + p5 * y)
        cosine = _sine(phase + np.float32(np.pi / 2))
        residual = data[k] - offset - amplitude * cosine
        work[0, k], work[6, k], work[8, k] = -amplitude * _sine(phase), cosine, residual
        cost += weights[k] * residual * residual
    total = cost + 1e3 * (max(abs(model[1]), abs(model[2])) > 4 * np.pi)  # past the Nyquist frequency
    for i in range(1, 8):
        total += priors[i] * (model[i] - (i == 6)) ** 2
    return total


@block_kernel
def _refine(model: Array, data: Array, weights: Array, priors: Array, work: Array, system: Array, steps: int) -> float:
    """Gauss-Newton steps, in place. Returns the cost."""
    for _ in range(steps):
        _evaluate(model, data, weights, priors, work)
        for i in range(1, 6):
            for k in range(_SIDE * _SIDE):
                work[i, k] = work[0, k] * _TERMS[i, k]
        for i in range(8):
            for j in range(i, 9):
                total = np.float32(0)
                for k in range(_SIDE * _SIDE):
                    total += weights[k] * work[i, k] * work[j, k]
                system[i, j] = total
            system[i, i] += priors[i] + 1.5  # damping, for patches at a fringe's crest
            system[i, 8] -= priors[i] * (model[i] - (i == 6)) * (i > 0)
        for i in range(8):
            for j in range(i + 1, 8):
                factor = system[i, j] / system[i, i]
                for k in range(j, 9):
                    system[j, k] -= factor * system[i, k]
        for i in range(7, -1, -1):
            for j in range(i + 1, 8):
                system[i, 8] -= system[i, j] * system[j, 8]
            system[i, 8] /= system[i, i]
            model[i] += system[i, 8]
        model[6] = max(model[6], 0.25)
    return _evaluate(model, data, weights, priors, work)


@block_kernel
def _move(source: Array, dy: float, dx: float, scale: float, moved: Array) -> None:
    """The same surface about the point (dx, dy), in steps `scale` times as long."""
    moved[0] = source[0] + dx * (source[1] + source[3] * dx + source[4] * dy) + dy * (source[2] + source[5] * dy)
    moved[1] = scale * (source[1] + 2 * source[3] * dx + source[4] * dy)
    moved[2] = scale * (source[2] + 2 * source[5] * dy + source[4] * dx)
    for i in range(3, 8):
        moved[i] = source[i] * (scale**2 if i < 6 else 1.0)


@block_kernel
def _search(models: Array, data: Array, weights: Array, priors: Array, smaller: Array) -> None:
    down, across = models.shape[:2]
    costs, trial = np.empty((down, across)), np.empty(8)
    work, system = np.ones((9, _SIDE * _SIDE), np.float32), np.empty((8, 9))
    for sweep in range(5):
        for row in range(down):
            for column in range(across):
                i, j = down - 1 - row if sweep % 2 else row, across - 1 - column if sweep in (1, 2) else column
                model, patch, weight = models[i, j], data[i, j], weights[i, j]
                if sweep == 0:
                    costs[i, j] = _refine(model, patch, weight, priors, work, system, 4)
                for candidate in range(2):
                    if sweep > 0:
                        di = (1 if sweep % 2 else -1) * candidate
                        dj = (1 if sweep in (1, 2) else -1) * (1 - candidate)
                        if not (0 <= i + di < down and 0 <= j + dj < across):
                            continue
                        _move(models[i + di, j + dj], float(-di), float(-dj), 1.0, trial)
                    elif candidate and len(smaller):
                        _move(
                            smaller[min(2 * i, len(smaller) - 1), min(2 * j, smaller.shape[1] - 1)],
                            0.0,
                            0.0,
                            2.0,
                            trial,
                        )
                    else:  # less than a fringe in the patch
                        level = (patch * weight).sum() / (weight.sum() + 1e-9)
                        trial[:] = 0
                        trial[0], trial[6] = np.arccos(min(max(level, -0.9), 0.9)), 1
                    cost = _refine(trial, patch, weight, priors, work, system, 3 if sweep else 5)
                    if cost < costs[i, j]:
                        costs[i, j] = cost
                        for k in range(8):
                            model[k] = trial[k]


@block_kernel
def _adopt(models: Array, larger: Array, data: Array, weights: Array, priors: Array, margin: float) -> None:
    work, trial = np.ones((9, _SIDE * _SIDE), np.float32), np.empty(8)
    for i in range(models.shape[0]):
        for j in range(models.shape[1]):
            best = _evaluate(models[i, j], data[i, j], weights[i, j], priors, work) + margin
            for row in range(i // 2, min((i + 1) // 2 + 1, larger.shape[0])):
                for column in range(j // 2, min((j + 1) // 2 + 1, larger.shape[1])):
                    _move(larger[row, column], i / 2 - row, j / 2 - column, 0.5, trial)
                    cost = _evaluate(trial, data[i, j], weights[i, j], priors, work)
                    if cost < best:
                        best = cost
                        for k in range(8):
                            models[i, j, k] = trial[k]
