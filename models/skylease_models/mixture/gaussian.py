"""A Gaussian mixture in any dimension, and the weighted sample that it is fitted to."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skylease_models.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Mixture:
    """K components in d dimensions: `weights` (K,), `means` (K, d), `covariances` (K, d, d).

    Covariances of shape (K, d) stand for diagonal matrices.
    """

    weights: Floats
    means: Floats
    covariances: Floats

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def matrices(self) -> Floats:
        """The covariances, with shape (K, d, d)."""
        given = self.covariances
        return given if given.ndim == 3 else given[:, None] * np.eye(given.shape[1])

    @property
    def variances(self) -> Floats:
        """Along each axis, with shape (K, d)."""
        given = self.covariances
        return given if given.ndim == 2 else given.diagonal(axis1=1, axis2=2).copy()

    def log_joint(self, points: Floats) -> Floats:
        """log(π_k·N(point | μ_k, Σ_k)) for (n, d) points, with shape (K, n)."""
        if diagonal := self.covariances.ndim == 2:
            widths = np.sqrt(self.covariances)
            whiteners = 1 / widths[:, :, None]
        else:
            roots = np.linalg.cholesky(self.covariances)
            widths, whiteners = roots.diagonal(axis1=1, axis2=2), np.linalg.inv(roots)
        axes, squares = np.ascontiguousarray(points.T), np.empty((len(self), len(points)))
        for mean, whitener, row in zip(self.means, whiteners, squares, strict=True):
            offsets = axes - mean[:, None]
            whitened = np.multiply(whitener, offsets, offsets) if diagonal else whitener @ offsets
            np.einsum("dn,dn->n", whitened, whitened, out=row)
        log_volumes = np.log(widths * math.sqrt(math.tau)).sum(axis=1)
        log_peaks = np.log(np.maximum(self.weights, 1e-300)) - log_volumes
        return np.asarray(log_peaks[:, None] - squares / 2)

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
        """Kish's effective sample size, (Σw)² / Σw²."""
        return float(1 / (self.shares @ self.shares))

    @cached_property
    def offsets(self) -> Floats:
        """The points less their centre, with shape (d, n)."""
        return np.subtract(self.points.T, self.centre[:, None], order="C")

    def log_likelihood(self, mixture: Mixture) -> float:
        """The weighted mean of the points' log densities."""
        return float(self.shares @ mixture.posterior(self.points)[0])

    def merged(self) -> "Sample":
        """One row for each distinct point, sorted, so that order and repeats have no effect."""
        order = np.lexsort(self.points.T)
        points = self.points[order]
        firsts = np.flatnonzero(np.append(True, (points[1:] != points[:-1]).any(axis=1)))
        return Sample(points[firsts], np.add.reduceat(self.weights[order], firsts))
