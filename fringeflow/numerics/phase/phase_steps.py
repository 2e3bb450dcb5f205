"""Frames a + b cos(phase + step): solving for the phase, and finding unknown steps."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array


def solver(steps: Array) -> Array | None:
    """Rows that give b cos(phase) and b sin(phase) from the frames; None if the steps cannot separate them."""
    design = np.array([np.ones_like(steps), np.cos(steps), -np.sin(steps)]).T
    return np.linalg.pinv(design)[1:] if len(steps) >= 3 and np.linalg.cond(design) < 1e3 else None


def find_steps(samples: Array) -> Array | None:
    """From (frame, pixel) values; None if they do not vary in two ways, as stepped fringes do.

    Less its mean, each pixel lies in one plane, on an ellipse whose size is its modulation. Modulation does not depend
    on phase, so the right axes are those in which the radius does not depend on the angle. In them the frames lie on
    a circle, at their steps. Principal components alone give this only when every phase is equally common.
    """
    centred = samples - samples.mean(axis=0)
    powers, directions = np.linalg.eigh(centred @ centred.T)
    if powers[-2] <= 1e-8 * powers[-1]:
        return None
    frames = directions[:, -2:] * np.sqrt(powers[-2:])
    for _ in range(30):
        u, v = np.linalg.pinv(frames) @ centred
        radius, angle = np.hypot(u, v), 2 * np.arctan2(v, u)
        terms = np.array([np.ones_like(angle), np.cos(angle), np.sin(angle)])
        # The logarithm is softened so that pixels with no fringes, whose angle is noise, count for little.
        soft = np.percentile(radius, 90) / 4 + 1e-30
        size = np.log(radius + soft)
        weighted = terms * (radius / (radius + soft)) ** 2
        _, along, skew = np.clip(np.linalg.lstsq(weighted @ terms.T, weighted @ size, rcond=1e-3)[0], -0.3, 0.3)
        frames = frames @ np.array([[1 + along, skew], [skew, 1 - along]])
    points = frames / np.abs(frames).max()
    centre = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points**2).sum(axis=1), rcond=None)[0][:2]
    steps = np.unwrap(np.arctan2(*(points - centre).T))
    return (steps - steps[0]) * (1 if steps[-1] >= steps[0] else -1)
