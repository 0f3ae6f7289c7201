"""The four forms that a mixture's covariances may take, under scikit-learn's names.

A `Mixture` holds a matrix (K, d, d) or a diagonal (K, d) for each component. A form's *compact*
array holds only what is free to vary, and is what the estimator shows as `covariances_`.
"""

import math
from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.mixture.gaussian import Mixture


@dataclass(frozen=True)
class Form:
    diagonal: bool = False
    tied: bool = False
    """All components share one matrix."""
    spherical: bool = False
    """Each component has one variance for every axis."""

    def shape(self, components: int, dimensions: int) -> tuple[int, ...]:
        """The shape of the compact array."""
        if self.diagonal:
            return (components,) if self.spherical else (components, dimensions)
        return (dimensions, dimensions) if self.tied else (components, dimensions, dimensions)

    def parameters(self, components: int, dimensions: int) -> int:
        """The number of free parameters in a whole mixture."""
        entries = math.prod(self.shape(components, dimensions))
        free = entries if self.diagonal else entries // dimensions * (dimensions + 1) // 2
        return free + components * (dimensions + 1) - 1

    def compact(self, mixture: Mixture) -> Floats:
        """The maximum-likelihood covariances of this form, given the mixture's own."""
        if self.diagonal:
            return mixture.variances.mean(axis=1) if self.spherical else mixture.variances
        if self.tied:
            return np.asarray(np.average(mixture.matrices, axis=0, weights=mixture.weights))
        return mixture.matrices

    def mixture(self, weights: Floats, means: Floats, compact: Floats) -> Mixture:
        if self.spherical:
            compact = compact[:, None].repeat(means.shape[1], axis=1)
        elif self.tied:
            compact = compact[None].repeat(len(means), axis=0)
        return Mixture(weights, means, compact)

    def constrained(self, mixture: Mixture) -> Mixture:
        return self.mixture(mixture.weights, mixture.means, self.compact(mixture))

    def is_positive_definite(self, compact: Floats) -> bool:
        """Whether the covariances are symmetric and positive definite."""
        if self.diagonal:
            return bool(compact.min() > 0)
        return bool(np.allclose(compact, compact.mT) and np.linalg.eigvalsh(compact).min() > 0)

    def inverse(self, compact: Floats) -> Floats:
        return np.asarray(1 / compact if self.diagonal else np.linalg.inv(compact))

    def precision_cholesky(self, compact: Floats) -> Floats:
        """The Cholesky factor of the precision: the upper triangular U with U·Uᵀ = Σ⁻¹."""
        if self.diagonal:
            return np.asarray(compact**-0.5)
        return np.triu(np.linalg.inv(np.linalg.cholesky(compact)).mT).astype(float)


FULL = Form()
FORMS = {
    "full": FULL,
    "tied": Form(tied=True),
    "diag": Form(diagonal=True),
    "spherical": Form(diagonal=True, spherical=True),
}
