"""A Gaussian mixture in any dimension, and the weighted sample that it is fitted to."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skylease_models.arrays import Floats


@dataclass(frozen=True, eq=False)
class Mixture:
    """K components in d dimensions: `weights` (K,), `means` (K, d), `covariances` (K, d, d)."""

    weights: Floats
    means: Floats
    covariances: Floats

    def __len__(self) -> int:
        return len(self.weights)

    def log_joint(self, points: Floats) -> Floats:
        """log(π_k·N(point | μ_k, Σ_k)) for (n, d) points, with shape (K, n)."""
        roots = np.linalg.cholesky(self.covariances)
        whitened = np.linalg.inv(roots) @ (points.T - self.means[:, :, None])
        log_volumes = np.log(roots.diagonal(axis1=1, axis2=2) * math.sqrt(math.tau)).sum(axis=1)
        log_peaks = np.log(np.maximum(self.weights, 1e-300)) - log_volumes
        return np.asarray(log_peaks[:, None] - np.einsum("kdn,kdn->kn", whitened, whitened) / 2)

    def posterior(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's log density (n,), and each component's responsibility for it (K, n)."""
        log_joint = self.log_joint(points)
        top = log_joint.max(axis=0)
        joint = np.exp(log_joint - top)
        total = joint.sum(axis=0)
        return top + np.log(total), joint / total


class Sample:
    """Points (n, d) with their shares of the total weight. Points of zero weight are dropped."""

    def __init__(self, points: Floats, weights: Floats) -> None:
        if not weights.all():
            points, weights = points[weights > 0], weights[weights > 0]
        self.points = points
        self.weights = weights
        self.shares: Floats = weights / weights.sum()
        self.centre: Floats = self.shares @ points

    @cached_property
    def effective_size(self) -> float:
        """Kish's (Σw)² / Σw²: how many equally weighted points would say as much."""
        return float(1 / (self.shares @ self.shares))

    @cached_property
    def offsets(self) -> Floats:
        """The points less their centre, with shape (d, n)."""
        return np.subtract(self.points.T, self.centre[:, None], order="C")

    def merged(self) -> "Sample":
        """One row for each distinct point, sorted, so that row order and repeats leave no trace."""
        order = np.lexsort(self.points.T)
        points = self.points[order]
        firsts = np.flatnonzero(np.append(True, (points[1:] != points[:-1]).any(axis=1)))
        return Sample(points[firsts], np.add.reduceat(self.weights[order], firsts))


def bic(log_likelihood: float, size: float, components: int, dimensions: int) -> float:
    """The Bayesian information criterion, from the mean log-likelihood of `size` points."""
    parameters = components * (dimensions + 1) * (dimensions + 2) // 2 - 1
    return parameters * math.log(size) - 2 * size * log_likelihood
