"""Weighted expectation maximisation, and the choice of K by BIC.

Each point counts in proportion to its weight, in the likelihood and in every sum of the M step.
This module needs only NumPy, so that a station can learn without loading scikit-learn.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from skylease_models.mixture import Mixture, Sample, bic
from skylease_models.planar import PlanarSteps, PrecisionError

_State = TypeVar("_State")


@dataclass(frozen=True)
class Fit:
    """A mixture, and the mean log-likelihood going into each iteration."""

    mixture: Mixture
    log_likelihoods: list[float]
    converged: bool


class WeightedEM:
    """Fits mixtures to one sample. `reg_covar` is added to every variance."""

    def __init__(
        self, sample: Sample, reg_covar: float, max_iter: int = 100, tol: float = 1e-3
    ) -> None:
        self.sample = sample
        self.reg_covar = reg_covar
        self.max_iter = max_iter
        self.tol = tol
        self._planar = PlanarSteps(sample, reg_covar) if len(sample.centre) == 2 else None

    def run(self, start: Mixture) -> Fit:
        """Iterate until the mean log-likelihood changes by less than `tol`."""
        if (planar := self._planar) is not None:
            with suppress(PrecisionError):
                gaussians, history, converged = self._iterate(planar.step, planar.pack(start))
                return Fit(planar.unpack(gaussians), history, converged)
        return Fit(*self._iterate(self._step, start))

    def select(self, starts: Iterable[Mixture], patience: int) -> Fit:
        """The fit with the lowest BIC, giving up after `patience` starts in a row do no better."""
        fits = map(self.run, starts)
        best, misses = next(fits), 0
        for fit in fits:
            best, misses = (fit, 0) if self.bic(fit) < self.bic(best) else (best, misses + 1)
            if misses == patience:
                break
        return best

    def bic(self, fit: Fit) -> float:
        """BIC at the effective sample size, which the unit of the weights does not change."""
        return bic(fit.log_likelihoods[-1], self.sample.effective_size, *fit.mixture.means.shape)

    def _iterate(
        self, step: Callable[[_State], tuple[float, _State]], state: _State
    ) -> tuple[_State, list[float], bool]:
        history, previous = [], -math.inf
        for _ in range(self.max_iter):
            log_likelihood, state = step(state)
            history.append(log_likelihood)
            if abs(log_likelihood - previous) < self.tol:
                return state, history, True
            previous = log_likelihood
        return state, history, False

    def _step(self, mixture: Mixture) -> tuple[float, Mixture]:
        """One step in any dimension. It centres on each component, so nothing cancels."""
        sample = self.sample
        log_density, claims = mixture.posterior(sample.points)
        claims *= sample.shares
        weights = claims.sum(axis=1) + 1e-300
        claims /= weights[:, None]
        offsets = claims @ sample.offsets.T
        covariances = []
        for claim, offset in zip(claims, offsets, strict=True):
            deviations = (sample.offsets - offset[:, None]) * np.sqrt(claim)
            covariance = deviations @ deviations.T
            # Points on a long line have a width that rounding alone could make negative.
            floor = np.maximum(self.reg_covar, 1e-14 * covariance.diagonal())
            covariances.append(covariance + np.diag(floor))
        improved = Mixture(weights, offsets + sample.centre, np.array(covariances))
        return float(sample.shares @ log_density), improved
