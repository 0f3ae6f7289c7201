"""Weighted expectation maximisation, and the choice of K by BIC.

Each point counts in proportion to its weight, in the likelihood and in every sum of the M step.
This module needs only NumPy, so that a station can learn without loading scikit-learn.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.mixture.covariance import FULL, Form
from skylease_models.mixture.em_2d import PlanarSteps, PrecisionError
from skylease_models.mixture.gaussian import Mixture, Sample
from skylease_models.mixture.verbose import VerboseLog

_State = TypeVar("_State")


@dataclass(frozen=True)
class MixtureFit:
    """A mixture, and the mean log-likelihood going into each iteration."""

    mixture: Mixture
    log_likelihoods: list[float]
    converged: bool


class WeightedEM:
    """Fits mixtures to one sample. `reg_covar` is added to every variance.

    With `single`, a planar sample's exponentials are taken in single precision.
    """

    def __init__(
        self,
        sample: Sample,
        reg_covar: float,
        max_iter: int = 100,
        tol: float = 1e-3,
        *,
        form: Form = FULL,
        single: bool = False,
        progress: VerboseLog | None = None,
    ) -> None:
        self.sample = sample
        self.reg_covar = reg_covar
        self.max_iter = max_iter
        self.tol = tol
        self.form = form
        self._progress = progress
        self._planar = PlanarSteps(sample, reg_covar, single) if len(sample.centre) == 2 else None

    def run(self, start: Mixture, previous: float = -math.inf) -> MixtureFit:
        """Iterate until the mean log-likelihood changes by less than `tol`.

        `previous` is the last log-likelihood of a fit that this one continues.
        """
        if self._progress:
            self._progress.begin()
        fit = self._run(start, previous) if self.max_iter else MixtureFit(start, [], False)
        if self._progress and self.max_iter:
            self._progress.end(fit.log_likelihoods[-1], fit.converged)
        return fit

    def select(self, starts: Iterable[Mixture], patience: int) -> MixtureFit:
        """The fit with the lowest BIC, giving up after `patience` starts in a row do no better."""
        fits = map(self.run, starts)
        best, misses = next(fits), 0
        least = self.bic(best)
        for fit in fits:
            if (bic := self.bic(fit)) < least:
                best, least, misses = fit, bic, 0
            elif (misses := misses + 1) == patience:
                break
        return best

    def bic(self, fit: MixtureFit) -> float:
        """BIC with the effective sample size, so that the unit of the weights does not matter."""
        sample, known = self.sample, fit.log_likelihoods
        log_likelihood = known[-1] if known else sample.log_likelihood(fit.mixture)
        size, parameters = sample.effective_size, self.form.parameters(*fit.mixture.means.shape)
        return parameters * math.log(size) - 2 * size * log_likelihood

    def m_step(self, responsibilities: Floats) -> Mixture:
        """The M step, from the responsibilities (K, n), which it overwrites.

        Covariances are taken about each component's mean, which avoids catastrophic cancellation.
        """
        sample = self.sample
        responsibilities *= sample.shares
        weights = responsibilities.sum(axis=1) + 1e-300
        responsibilities /= weights[:, None]
        offsets = responsibilities @ sample.offsets.T
        covariances = [
            self._covariance(sample.offsets - offset[:, None], row)
            for row, offset in zip(responsibilities, offsets, strict=True)
        ]
        return self.form.constrained(
            Mixture(weights, offsets + sample.centre, np.array(covariances))
        )

    def _run(self, start: Mixture, previous: float) -> MixtureFit:
        if (planar := self._planar) is not None:
            with suppress(PrecisionError):
                if self.form is not FULL:
                    return MixtureFit(
                        *self._iterate(partial(self._constrained_step, planar), start, previous)
                    )
                found, history, done = self._iterate(planar.step, planar.pack(start), previous)
                return MixtureFit(planar.unpack(found), history, done)
        return MixtureFit(*self._iterate(self._step, start, previous))

    def _iterate(
        self, step: Callable[[_State], tuple[float, _State]], state: _State, previous: float
    ) -> tuple[_State, list[float], bool]:
        history = []
        for iteration in range(1, self.max_iter + 1):
            log_likelihood, state = step(state)
            history.append(log_likelihood)
            if self._progress:
                self._progress.step(iteration, log_likelihood - previous)
            if abs(log_likelihood - previous) < self.tol:
                return state, history, True
            previous = log_likelihood
        return state, history, False

    def _step(self, mixture: Mixture) -> tuple[float, Mixture]:
        """One step in any dimension."""
        log_density, responsibilities = mixture.posterior(self.sample.points)
        return float(self.sample.shares @ log_density), self.m_step(responsibilities)

    def _constrained_step(self, planar: PlanarSteps, mixture: Mixture) -> tuple[float, Mixture]:
        log_likelihood, gaussians = planar.step(planar.pack(mixture))
        return log_likelihood, self.form.constrained(planar.unpack(gaussians))

    def _covariance(self, deviations: Floats, point_weights: Floats) -> Floats:
        if self.form.diagonal:
            variances = np.square(deviations, out=deviations) @ point_weights + self.reg_covar
            if not variances.all():
                raise np.linalg.LinAlgError("a variance is zero")
            return variances
        deviations *= np.sqrt(point_weights)
        covariance: Floats = deviations @ deviations.T
        # For nearly collinear points, rounding alone could make the smaller variance negative.
        floors: Floats = np.diag(np.maximum(self.reg_covar, 1e-14 * covariance.diagonal()))
        return covariance + floors
