"""Means and covariances that can be gathered by tile and merged."""

import math
from dataclasses import dataclass

import numpy as np

from fringeflow.numerics.kernels.compiling import Array

_BEST_DECIBELS = 100.0


def decibels(error_share: float) -> float:
    return -10 * math.log10(max(error_share, 10 ** (-_BEST_DECIBELS / 10))) + 0.0


@dataclass(frozen=True)
class Moments:
    count: int
    mean: Array
    scatter: Array

    @classmethod
    def of(cls, *arrays: Array) -> "Moments":
        """Over the pixels at which every array is finite."""
        values = np.array([np.ravel(array) for array in arrays], float)
        if not (present := np.isfinite(values).all(axis=0)).all():
            values = values[:, present]
        mean = values.sum(axis=1) / max(values.shape[1], 1)
        values -= mean[:, None]
        return cls(values.shape[1], mean, np.einsum("in,jn->ij", values, values))

    def __add__(self, other: "Moments") -> "Moments":
        count, shift = self.count + other.count, other.mean - self.mean
        share = other.count / max(count, 1)
        scatter = self.scatter + other.scatter + np.outer(shift, shift) * self.count * share
        return Moments(count, self.mean + shift * share, scatter)

    def average(self, index: int = 0) -> float:
        return float(self.mean[index]) if self.count else np.nan

    def covariance(self, first: int = 0, second: int = 0) -> float:
        return float(self.scatter[first, second]) / self.count if self.count else np.nan

    def correlation(self, first: int, second: int) -> float:
        """0 if either is flat."""
        spread = np.sqrt(self.covariance(first, first) * self.covariance(second, second))
        return float(self.covariance(first, second) / spread) if spread else 0.0
