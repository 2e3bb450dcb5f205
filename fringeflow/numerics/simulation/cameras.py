"""What lenses, sensors and software do to a frame before we get it."""

import io

import numpy as np
from PIL import Image
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import box_mean, gaussian
from fringeflow.numerics.simulation.chance import Chance, Shape


def soften(chance: Chance, frame: Array, mean: Array, period: float) -> tuple[Array, Array]:
    """A soft lens or a filter in the camera's software, which leaves fringes of this period visible."""
    match chance.pick({"none": 5, "lens": 4, "box": 0.5 * (period > 6), "median": 0.3 * (period > 8), "sharpen": 0.3}):
        case "lens":
            sigma = min(chance.scale(0.35, 2), period / 5)
            return gaussian(frame, sigma), gaussian(mean, sigma)
        case "box":
            window = 5 if period > 14 and chance.happens(0.4) else 3
            return box_mean(frame, window), box_mean(mean, window)
        case "median":
            return ndimage.median_filter(frame, 3), box_mean(mean, 3)
        case "sharpen":
            return 1.7 * gaussian(frame, 0.5) - 0.7 * gaussian(frame, 1.5), mean
    return frame, mean


def expose(chance: Chance, frame: Array) -> Array:
    """A noise floor, saturation, gamma and grey levels. The result runs from 0 to 1."""
    shape, sample = frame.shape, frame[::3, ::3]
    black = min(float(np.quantile(sample, 0.002)), 0)
    saturated = chance.scale(0.002, 0.2) if chance.goes_wrong(0.35) else 0
    frame = (frame - black) / (float(np.quantile(sample, 1 - saturated)) - black + 1e-9)
    spread = float(frame[::3, ::3].std())
    if chance.happens(0.6):
        noise = spread * chance.scale(0.02, 0.6) * chance.white(shape)
        frame = frame + (np.abs(noise) if chance.happens(0.4) else noise + chance.between(0, 2) * float(noise.std()))
    if chance.goes_wrong(0.06):
        lines = chance.pick({(shape[0], 1): 3, (1, shape[1]): 1})
        frame = frame + spread * chance.scale(0.03, 0.3) * chance.white(lines)
    if chance.goes_wrong(0.07):
        frame = frame - float(np.quantile(frame[::3, ::3], chance.between(0.02, 0.4)))
    frame = np.clip(frame, 0, 1)
    if chance.happens(0.45):
        frame = frame ** chance.scale(0.42, 1.5)
    if chance.goes_wrong(0.12):  # overexposed, with a soft shoulder: bright fringes are wide and flat
        frame = np.tanh(frame * chance.scale(1.2, 5))
    if chance.happens(0.75):
        levels = max(chance.scale(20, 400), 1.5 / (float(frame[::3, ::3].std()) + 1e-3))
        frame = np.rint(frame * levels) / levels
    if chance.goes_wrong(0.05):  # hot and dead pixels
        hot = chance.flat(shape) < chance.scale(1e-4, 0.02)
        frame = np.where(hot, (chance.flat(shape) < 0.7) * np.float32(chance.scale(1, 4)), frame)
    return frame / max(float(frame.max()), 1)


def resized(values: Array, shape: Shape, method: Image.Resampling = Image.Resampling.BICUBIC) -> Array:
    if values.shape == shape:
        return values
    return np.array(Image.fromarray(np.ascontiguousarray(values, np.float32)).resize(shape[::-1], method))


def enlarge(chance: Chance, frame: Array, shape: Shape) -> Array:
    methods = Image.Resampling
    return resized(frame, shape, chance.pick({methods.NEAREST: 1, methods.BILINEAR: 1, methods.BICUBIC: 1}))


def compress(chance: Chance, frame: Array) -> Array:
    """Through JPEG and back."""
    white, file = chance.scale(80, 255), io.BytesIO()
    Image.fromarray(np.rint(np.clip(frame, 0, 1) * white).astype(np.uint8)).save(
        file, "jpeg", quality=chance.count(30, 95)
    )
    return np.asarray(Image.open(file), np.float32) / white


def expected_frame(frame: Array, mean: Array) -> Array:
    """The noise-free frame: `mean` through the tone curve that best explains `frame`."""
    root = np.sqrt(np.maximum(mean, 0) / (float(mean.max()) + 1e-12))
    terms = np.vander(root[::2, ::2].ravel().astype(float) - 0.5, 5)
    curve = np.linalg.solve(terms.T @ terms + 1e-6 * np.eye(5), terms.T @ frame[::2, ::2].ravel())
    return np.polyval(curve.astype(np.float32), root - 0.5)
