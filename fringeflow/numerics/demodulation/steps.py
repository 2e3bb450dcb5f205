"""Frames a + b cos(phase + step): solving for the phase, and finding the steps and the power of the grey levels
that make the frames so.
"""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import binned, zero_missing

_POWERS = np.geomspace(0.25, 4, 9)  # tried in turn; 1 is among them
_LEAST_HARMONIC = 0.01  # of the fundamental; it bends the phase by about as many radians
_LEAST_RIPPLE = 0.015  # radians
_WINDOW_AREAS = (4, 16, 52, 144)  # pixels
_QUIET = 0.02  # noise power over the fringes'; it biases the steps by about as many radians
_KEPT = 0.7  # of the fringes' power; about half of their second harmonic then survives too
_SPECKLED = 0.2  # of speckle contrast: a quarter of that of a rectified Gaussian, which a soft lens lowers
_NO_COSINE = 0.02  # of the power of the weaker quadrature
_RIPPLE_HARMONICS = np.arange(2, 6)  # wrong steps give the second, and gamma that of the number of steps
_FEWEST_SAMPLES = 100  # to fit those and the illumination
_WEAKEST_QUADRATURE = 0.02  # of the other's power
_RADIAL_SHARE = 0.25  # half of what unrelated frames give
_DENSER = 1.15  # the factor by which the fringe frequency of steps may seem to differ
_GROUPS = 4  # of samples, whose scatter gives the error of an estimate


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


def _component_powers(samples: Array) -> Array:
    """In falling order. Fringes fill the first two, and noise the rest."""
    centred = samples - samples.mean(axis=0)
    return np.linalg.eigvalsh(centred @ centred.T)[::-1]


def narrowed(windows: Array) -> Array:
    """The first pixels of (frame, window, pixel) greys: enough to average the noise away, but not the fringes.

    Three frames cannot show their noise, so they get a middling number.
    """
    most = 0.0
    for count in _WINDOW_AREAS if len(windows) > 3 else _WINDOW_AREAS[1:2]:
        _, fringes, noise, *_ = _component_powers(windows[..., :count].mean(axis=2, dtype=float))
        if most and fringes - noise < _KEPT * most:
            break
        most, chosen = max(most, fringes - noise), windows[..., :count]
        if noise <= _QUIET * fringes:
            break
    return chosen


def raised(greys: Array, power: float) -> Array:
    return greys if power == 1 else np.maximum(greys, 0) ** np.float32(power)


def _phasors(samples: Array, steps: Array) -> Array | None:
    weights = solver(steps)
    return None if weights is None else [1, 1j] @ weights @ samples


def _second_harmonic(windows: Array, steps: Array | None, power: float) -> tuple[float, float] | None:
    """Its size over the fundamental's in the greys to this power, and the error of that."""
    samples = raised(windows, power).mean(axis=2, dtype=float)
    steps = find_steps(samples) if steps is None else steps
    if steps is None or (phasors := _phasors(samples, steps)) is None:
        return None
    design = np.array([np.ones_like(steps), np.cos(steps), np.sin(steps)]).T
    beyond = np.eye(len(steps)) - design @ np.linalg.pinv(design)  # leaves what a cosine cannot explain
    pattern = beyond @ (np.abs(phasors) * np.cos(2 * (np.angle(phasors) + steps[:, None])))
    energy, products = (pattern**2).sum(), (pattern * samples).sum(axis=0)
    if energy < 1e-6 * (np.abs(phasors) ** 2).sum() + 1e-30:
        return None
    return products.sum() / energy, products.std() * np.sqrt(len(products)) / energy


def are_correlation_fringes(windows: Array) -> bool:
    """Their speckle grows with their brightness, and even a bright pixel follows no cosine at any power of its greys.

    One of a speckled interferogram, or of raw speckle, does. It takes four frames to tell.
    """
    near, wide = windows[..., : _WINDOW_AREAS[1]].astype(float), narrowed(windows).astype(float)
    brightness, spread = (each - each.mean(axis=0) for each in (wide.mean(axis=2), near.std(axis=2)))
    if len(windows) < 4 or (brightness * spread).sum() <= _SPECKLED * (brightness**2).sum():
        return False
    pixels = near.reshape(len(near), -1)
    bright = pixels[:, pixels.mean(axis=0) >= np.quantile(pixels.mean(axis=0), 0.75)]
    return all(each[2] > _NO_COSINE * each[1] for each in (_component_powers(raised(bright, p)) for p in _POWERS))


def find_power(windows: Array, steps: Array | None) -> float:
    """The power that makes cosines of (frame, window, pixel) greys, from 0 to 1: it leaves no second harmonic.

    It undoes a camera's gamma. It is 1 unless the harmonic is plain, and for three frames, which any cosine fits.
    """
    from scipy.optimize import brentq

    def size(power: float) -> float:
        return (_second_harmonic(windows, steps, power) or (0, 0))[0]

    harmonic, error = _second_harmonic(windows, steps, 1) or (0, 0)
    if abs(harmonic) <= max(_LEAST_HARMONIC, 4 * error):
        return 1.0
    last = 1.0
    for power in _POWERS[_POWERS > 1.01] if harmonic < 0 else _POWERS[_POWERS < 0.99][::-1]:
        if size(power) * harmonic <= 0:
            return round(brentq(size, last, power, xtol=0.003), 2)
        last = power
    return 1.0  # no power mends it, so it is something else


def direction_misfits(found: Array, declared: Array) -> Array:
    """Radians by which the steps from frame to frame miss the declared ones: as found, and reversed.

    A frame that came twice, or was dropped, spoils one of these steps, but all later shifts.
    """
    return np.abs(np.angle(np.exp(1j * (np.outer([1, -1], np.diff(found)) - np.diff(declared))))).sum(axis=1)


def _aligned(found: Array, declared: Array) -> Array:
    """In the direction of the declared steps, from the same first one, and within π of each."""
    sign = (1, -1)[direction_misfits(found, declared).argmin()]
    return declared + np.angle(np.exp(1j * (declared[0] + sign * found - declared)))


def ripple(assumed: Array, true: Array) -> float:
    """By how many radians, at most, the phase waves about when these steps are assumed."""
    gain, leak = (_phasors(np.exp(sign * 1j * true), assumed) for sign in (1, -1))
    return np.inf if gain is None or leak is None else float(abs(leak) / abs(gain))


def corrected_steps(samples: Array, declared: Array) -> Array | None:
    """The steps that the frames show, if they plainly differ from the declared ones.

    They must show every phase, stand well above their noise, and show the same steps in each part of the image.
    """
    found, phasors = find_steps(samples), _phasors(samples, declared)
    if found is None or phasors is None:
        return None
    shares = np.histogram(np.angle(phasors), 6, (-np.pi, np.pi), weights=np.abs(phasors))[0]
    parts = [find_steps(part) for part in np.array_split(samples, _GROUPS, axis=1)]
    if shares.min() < shares.mean() / 8 or any(part is None for part in parts):
        return None
    found, powers = _aligned(found, declared), _component_powers(samples)
    scatter = float(np.median([ripple(found, _aligned(part, declared)) for part in parts if part is not None]))
    is_plain = ripple(declared, found) > _LEAST_RIPPLE + 2 * scatter + 2 * powers[2] / powers[1]
    return found if is_plain and solver(found) is not None else None


def ripple_left(phasors: Array, places: Array) -> float:
    """The RMS ripple in the angle of solved phasors, in radians, at `places` (y, x) that run from -1 to 1.

    Wrong steps and a camera's gamma add ε exp(-ik phase) to a phasor's logarithm. So its modulus waves with the phase
    as much as its angle does, and that can be measured, against a smooth illumination, without knowing the true phase.
    """
    if len(phasors) < _FEWEST_SAMPLES:
        return 0.0
    (y, x), modulus, multiples = places, np.abs(phasors), _RIPPLE_HARMONICS[:, None] * np.angle(phasors)
    waves, light = [*np.cos(multiples), *np.sin(multiples)], [y**a * x**b for a in range(5) for b in range(5 - a)]
    terms, count = np.array([*waves, *light]), len(waves)
    prior = np.diag([1e-2] * count + [1e-9] * len(light))  # a wave that the phases at hand cannot show is taken as none
    halves = [
        np.linalg.solve(
            terms[:, use] @ terms[:, use].T / use.sum() + prior, terms[:, use] @ np.log(modulus[use]) / use.sum()
        )
        for side in (y + x > np.median(y + x), y - x > np.median(y - x))
        for use in (side, ~side)
        if 0 < side.sum() < len(side)
    ]
    # What opposite halves of the image agree on is the instrument's; their own textures cancel in the product.
    shared = [first[:count] @ second[:count] for first, second in zip(halves[::2], halves[1::2], strict=True)]
    return float(np.sqrt(max(np.mean(shared), 0) / 2)) if shared else 0.0


def are_shifted_copies(frames: Array) -> bool:
    """Whether frames (frame, y, x) show one fringe pattern at several steps, and not several patterns.

    Steps put each pixel on a circle in the plane of the first two components, so that neighbours differ in angle and
    hardly in radius. Among other frames they differ in both alike; or, if the load grows, the fringes get denser.
    Speckle hides all this until it is binned away.
    """
    shares = []
    for factor in (each for each in (1, 2, 4, 8, 16) if min(frames.shape[1:]) >= 16 * each):
        small = np.array([binned(zero_missing(frame), factor)[:-1, :-1] for frame in frames], float)
        densities = [np.square(np.gradient(frame)).mean() / (frame.var() + 1e-30) for frame in small]
        if min(small.shape[1:]) > 24 and max(densities) > _DENSER**2 * min(densities):
            return False
        small = np.diff(small - small.mean(axis=(1, 2), keepdims=True), axis=0)
        powers, directions = np.linalg.eigh(np.tensordot(small, small, ((1, 2), (1, 2))))
        if powers[-2] > _WEAKEST_QUADRATURE * powers[-1]:
            u, v = np.tensordot(directions[:, -2:].T / np.sqrt(powers[-2:, None]), small, 1)
            radial, across, down = (np.square(np.gradient(each)).sum() for each in (np.hypot(u, v), u, v))
            shares.append(radial / (across + down) + powers[:-2].sum() / powers.sum())
    return min(shares, default=1) < _RADIAL_SHARE
