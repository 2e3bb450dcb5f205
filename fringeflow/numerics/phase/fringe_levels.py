"""The slow fields of a fringe image: how bright its bright fringes are, and how dark its dark ones."""

import numpy as np
import scipy.linalg
from scipy import ndimage

from fringeflow.numerics.kernels.compiling import Array
from fringeflow.numerics.kernels.smoothing import binned
from fringeflow.numerics.phase.splines import basis, difference_stencils

_BIN, _KNOTS = 16, 2.5  # pixels a bin, bins a knot
_CAUTION = 4.0  # flexible light would mimic slow fringes, so it must be well attested
_FIRST = (30.0, 3e3, 3e3)  # stiffness of the beam, the spline and the ratio
_PHASE_PRIOR = 1.0  # inverse variance of a shift of phase within one bin


def _roughness(shape: tuple[int, int], order: int) -> Array:
    rows = []
    for stencil in difference_stencils(order):
        for top, left in np.ndindex(shape[0] - stencil.shape[0] + 1, shape[1] - stencil.shape[1] + 1):
            row = np.zeros(shape)
            row[top : top + stencil.shape[0], left : left + stencil.shape[1]] = stencil
            rows.append(row.ravel())
    return np.array(rows).T @ np.array(rows)


class Levels:
    """image = bright * (ratio + (1 - ratio) * profile), for a profile from 0 to 1.

    The logarithm of `bright` is a quadratic, as in a laser beam, plus a spline; `ratio` is a spline. Each of the
    three departs from a constant only as far as the data demand.
    """

    def __init__(self, pilot: Array, present: Array) -> None:
        counts = [-(-length // _BIN) for length in pilot.shape]
        self._fine = [basis(n * _BIN, _KNOTS * _BIN)[:length] for n, length in zip(counts, pilot.shape, strict=True)]
        self._design = np.kron(*(basis(count, _KNOTS) for count in counts))
        self._shape = (self._fine[0].shape[1], self._fine[1].shape[1])
        y, x = ((axis.ravel() - axis.mean()) * _KNOTS * _BIN / 128 for axis in np.indices(self._shape))
        beam, size = np.array([x, y, x * x + y * y, (x * x - y * y) / 3, 2 * x * y / 3]).T, len(x)
        # Unknowns: the beam, the spline on top of it, and the ratio.
        self._to_splines = scipy.linalg.block_diag(np.hstack([beam, np.eye(size)]), np.eye(size))
        self._parts = [slice(0, 5), slice(5, 5 + size), slice(5 + size, None)]
        slope = _roughness(self._shape, 1)
        self._penalties = [np.eye(5), _roughness(self._shape, 2) + 0.3 * slope, slope]
        self._stiffness, self.complexity = list(_FIRST), 0.0
        self._start(pilot, present)

    def _penalty(self, stiffness: list[float]) -> Array:
        return scipy.linalg.block_diag(*(k * p for k, p in zip(stiffness, self._penalties, strict=True)))

    def _start(self, pilot: Array, present: Array) -> None:
        """Stiff surfaces that lean on the pilot's crests and troughs, where it has both."""
        padded = np.pad(np.where(present, pilot, np.nan), [(0, -n % _BIN) for n in pilot.shape], constant_values=np.nan)
        cells = padded.reshape(len(padded) // _BIN, _BIN, -1, _BIN)
        crests, troughs = np.fmax.reduce(cells, axis=(1, 3)), np.fmin.reduce(cells, axis=(1, 3))
        crests = np.maximum(crests, 0.02 * np.nanmax(crests))
        visibility = ndimage.uniform_filter(np.nan_to_num(np.clip(1 - troughs / crests, 0, 1)), 2) + 1e-6
        weight = (np.isfinite(troughs) * np.minimum(visibility / np.percentile(visibility, 90), 1) ** 2).ravel()
        split, penalty = self._parts[2].start, self._penalty([0.1, 10, 30])
        design = self._design @ self._to_splines[: self._design.shape[1], :split]
        log_bright = _envelope(design, np.log(crests).ravel(), weight, penalty[:split, :split])
        ratio = -_envelope(
            self._design, -troughs.ravel() / np.exp(design @ log_bright), weight, penalty[split:, split:]
        )
        self._set(np.concatenate([log_bright, ratio]))

    def _set(self, unknowns: Array) -> None:
        self._unknowns, (rows, columns) = unknowns, self._fine
        log_bright, ratio = (rows @ part @ columns.T for part in (self._to_splines @ unknowns).reshape(2, *self._shape))
        self.bright = np.exp(np.clip(log_bright, -6, 6).astype(np.float32))
        self.dark = self.bright * np.clip(ratio, -1, 0.999).astype(np.float32)

    def update(self, image: Array, profile: Array, phase_slope: Array, weight: Array) -> None:
        """One Gauss-Newton step, and Schall's update of the stiffnesses.

        Where the phase is flat, a change of light cannot be told from a change of phase. So in each bin, whatever a
        shift of phase could explain is left out.
        """
        model = self.dark + (self.bright - self.dark) * profile
        terms = (model, self.bright * (1 - profile), image - model)
        shift = [binned(weight * phase_slope * term, _BIN).ravel().astype(float) for term in (*terms, phase_slope)]

        def gathered(a: int, b: int) -> Array:
            products = binned(weight * terms[a] * terms[b], _BIN).ravel()
            return self._design.T * (products - shift[a] * shift[b] / (shift[3] * 1.001 + _PHASE_PRIOR))

        mixed = gathered(0, 1) @ self._design
        data = np.block([[gathered(0, 0) @ self._design, mixed], [mixed, gathered(1, 1) @ self._design]])
        data = self._to_splines.T @ data @ self._to_splines
        gradient = self._to_splines.T @ np.concatenate([gathered(a, 2).sum(axis=1) for a in (0, 1)])
        penalty = self._penalty(self._stiffness)
        inverse = np.linalg.inv(data + penalty + (1 + 1e-9 * data.diagonal().max()) * np.eye(len(data)))
        change = inverse @ (gradient - penalty @ self._unknowns)
        self._set(self._unknowns + change * min(1, 0.7 / (np.abs(self._to_splines @ change).max() + 1e-12)))
        spent = (inverse * data).sum(axis=1)
        self._stiffness, self.complexity = list(self._stiffness), float(spent.sum())  # a copy may share the old list
        for number, (part, roughness) in enumerate(zip(self._parts, self._penalties, strict=True)):
            energy = self._unknowns[part] @ roughness @ self._unknowns[part]
            self._stiffness[number] = float(np.clip(_CAUTION * spent[part].sum() / (energy + 1e-12), 3, 1e6))


def _envelope(design: Array, values: Array, known: Array, penalty: Array) -> Array:
    """A fit that has about a quarter of the values above it."""
    weight, values = known, np.nan_to_num(values)
    for _ in range(10):
        weighted = design.T * weight
        fit = np.linalg.solve(weighted @ design + penalty + 1e-9 * np.eye(len(penalty)), weighted @ values)
        gap = values - design @ fit
        weight = known * np.where(gap > 0, 0.75, 0.25) * 0.1 / (0.05 + np.abs(gap))
    return fit
