"""What the fringe network is told of the next coarser scale, at that scale's size."""

import numpy as np

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.logarithms import arcsinh, scaled_log
from fringeflow.numerics.kernels.resampling import halved
from fringeflow.numerics.kernels.smoothing import gaussian, keep_missing, zero_missing
from fringeflow.numerics.networks.channels import FringeFine, FringePrediction
from fringeflow.numerics.networks.inputs import FringeInput, stacked, standardised

GUIDE_PLANES = 16
_SAMPLES = 64  # along a side, which are enough for a regression on twelve terms
_RIDGE = 1e-3  # of the regression, against the mean square of a term
_LEAST_AMPLITUDE = 0.1  # of the image's deviation


def _regression(terms: list[Array], values: Array, weight: Array) -> Array:
    """The factor of each term, from a sample of the pixels."""
    rows, columns = (np.s_[:: -(-length // _SAMPLES)] for length in values.shape)
    *design, values, weight = (each[rows, columns].ravel() for each in np.broadcast_arrays(*terms, values, weight))
    weighted = np.array(design, float) * (weight / (weight.sum() + 1))
    normal = weighted @ np.transpose(design) + _RIDGE * np.eye(len(terms))
    return np.linalg.solve(normal, weighted @ values).astype(np.float32)


def _combined(factors: Array, terms: list[Array]) -> Array:
    return sum(map(np.multiply, factors, terms), np.zeros((1, 1), np.float32))


def residuals_under_plain_light(image: Array, fringes: Array, weight: Array) -> tuple[Array, Array]:
    """The image less the best profile of its `fringes`, in their units: under even light, and under a quadratic beam.

    A network sees too little of a frame to know that its light is plain, and so takes slow changes of phase for light.
    """
    standard, weight, one = standardised(image)[0], weight * np.isfinite(image), np.ones((1, 1), np.float32)
    unit = np.hypot(_regression([one, fringes], standard, weight)[1], np.float32(_LEAST_AMPLITUDE))
    profile = [one, fringes, fringes * fringes, np.sqrt(1 + fringes)]
    even = keep_missing((standard - _combined(_regression(profile, standard, weight), profile)) / unit, image)
    y, x = np.meshgrid(*(np.linspace(-1, 1, n, dtype=np.float32) for n in image.shape), indexing="ij", sparse=True)
    beam = [one, y, y * y, x, x * x, x * y]
    factors = _regression([*beam, *(each * fringes for each in beam)], zero_missing(even), weight).reshape(2, -1)
    return even, even - _combined(factors[0], beam) - _combined(factors[1], beam) * fringes


def _shape(shown: FringeInput) -> tuple[int, int]:
    return shown.planes.shape[1] // 2, shown.planes.shape[2] // 2


def no_guide(shown: FringeInput) -> Array:
    return np.zeros((GUIDE_PLANES, *_shape(shown)), np.float32)


def guide_input(small: Array, shown: FringeInput, coarser: FringePrediction) -> Array:
    """`coarser` is the prediction for `small`, the `halved` image. The first planes are those of `FringeFine`."""
    units = shown._replace(mean=halved(shown.mean), deviation=halved(shown.deviation))
    clean = units.standard(coarser.clean)
    even, beam = residuals_under_plain_light(small, coarser.fringes, coarser.confidence)
    residuals = [4 * gaussian(even, 1.5), 10 * gaussian(even, 4), 8 * gaussian(beam, 3), units.standard(small) - clean]
    told = [
        *FringeFine(coarser.fringes, coarser.sine_y, coarser.sine_x, arcsinh(clean)),
        *(zero_missing(arcsinh(each)) for each in residuals),
        scaled_log(coarser.variance, 1e-4, 1 / 2, 2),
        scaled_log(coarser.slope, 1e-3, 1 / 2, 0.5),
        coarser.cos_2b, coarser.sin_2b, coarser.part, coarser.confidence, coarser.time_averaged,
        present := np.isfinite(small),
    ]  # fmt: skip
    return stacked(told, present, shape=_shape(shown))
