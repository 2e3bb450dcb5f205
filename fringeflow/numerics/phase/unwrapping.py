"""Unwrapping one block."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import fill_missing
from fringeflow.numerics.simulation.random_fields import uniform


def wrap(phase: Array) -> Array:
    return phase - np.float32(2 * np.pi) * np.rint(phase / np.float32(2 * np.pi))


def residues(phase: Array) -> Array:
    """True at the top left pixel of each 2 x 2 loop round which the phase does not add up to zero."""
    down, right = wrap(np.diff(phase, axis=0)), wrap(np.diff(phase, axis=1))
    return np.pad(np.abs(np.diff(down, axis=1) - np.diff(right, axis=0)) > np.pi, ((0, 1), (0, 1)))


def unwrap(phase: Array, confidence: Array) -> Array:
    """By scikit-image, which joins the smoothest pixels first. Filtered noise is smooth too, so doubtful pixels are
    roughened: they are then joined last, and cannot carry an error from one sound region to another.
    """
    from scipy.ndimage import distance_transform_edt
    from skimage.restoration import unwrap_phase

    missing = np.isnan(phase)
    filled = np.arctan2(fill_missing(np.sin(phase)), fill_missing(np.cos(phase))) if missing.any() else phase
    doubt = np.where(missing, 1, 1 - np.clip(np.nan_to_num(confidence), 0, 1))
    if (knots := residues(filled)).any():  # draws each unavoidable cut along a short path between residues
        doubt = np.maximum(doubt, 0.8 / (1 + distance_transform_edt(~knots) / 10))
    y, x = np.arange(len(phase))[:, None], np.arange(phase.shape[1])
    rough = wrap(filled + doubt * (2.4 * uniform(0, 0, y, x) - 1.2))
    # The unwrapper ranks its outermost pixels at random, so it is given spare ones.
    guide = unwrap_phase(np.pad(rough, 1, "edge"), rng=0)[1:-1, 1:-1]
    turns = np.rint((guide - filled) / (2 * np.pi))
    return (phase + 2 * np.pi * (turns - np.sort(turns, axis=None)[turns.size // 2])).astype(np.float32)
