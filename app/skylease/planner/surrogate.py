"""What the runs so far say of every candidate, by Gaussian process regression."""

import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from math import exp, sqrt
from typing import Self

import numpy as np
from scipy.special import digamma, ndtr, stdtrit
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

from skylease.planner.lattice import Candidate, Lattice
from skylease.results.intervals import CONFIDENCE
from skylease_models.base.arrays import Floats, Ints

Samples = Mapping[Candidate, Sequence[float]]
"""Each candidate's values on the first few seeds, which all share."""

_TINY = 1e-6
_DOUBT = 1.5
"""Deviations are widened by this, since few runs make a fitted model too sure of itself."""
_SECOND_LOOK = 0.5
"""About how many standard errors an interval gains from twice the fresh seeds."""
# Until a candidate has run twice, seeds are taken to differ by this share of what candidates do.
_FIRST_SPREAD = 0.1


class Regression:
    """A smooth function of the candidates, and a little of their own. `noise` holds variances."""

    def __init__(self, lattice: Lattice, at: Ints, values: Floats, noise: Floats) -> None:
        self._lattice, self._centre = lattice, float(values.mean())
        self._scale = float(np.hypot(values.std(), sqrt(noise.max()))) or _TINY
        self._x, self._y = lattice.features(at), (values - self._centre) / self._scale
        self._noise = noise / self._scale**2 + _TINY
        smooth = Matern(np.ones(self._x.shape[1]), (0.3, 5.0), nu=2.5)
        own = ConstantKernel(1e-3, (1e-4, 1.0)) * RBF(1e-5, "fixed")
        kernel = ConstantKernel(1.0, (0.3, 10.0)) * smooth + own
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self._model = GaussianProcessRegressor(kernel, alpha=self._noise).fit(self._x, self._y)

    def predict(self, candidates: Ints) -> tuple[Floats, Floats]:
        """Means and standard deviations."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # Variances under 0.
            mean, deviation = self._model.predict(self._lattice.features(candidates), True)
        return self._centre + self._scale * mean, self._scale * np.maximum(deviation, _TINY)

    def expecting(self, candidate: Candidate, noise: float) -> Self:
        """As if one more value had come out as predicted (the kriging believer)."""
        then, x = copy(self), self._lattice.features(np.array([candidate]))
        then._x, then._y = np.vstack([self._x, x]), np.append(self._y, self._model.predict(x))
        then._noise = np.append(self._noise, noise / self._scale**2 + _TINY)
        model = GaussianProcessRegressor(self._model.kernel_, alpha=then._noise, optimizer=None)
        then._model = model.fit(then._x, then._y)
        return then


class SeedModel:
    """A value is its candidate's level, plus its spread times a seed's effect and some noise.

    A hard seed is hard for every candidate, so taking out its effect makes one run tell more.
    """

    def __init__(self, samples: Samples) -> None:
        rows = list(samples.values())
        self.counts = np.array([len(row) for row in rows])
        table = np.full((len(rows), self.counts.max()), np.nan)
        for line, row in zip(table, rows, strict=True):
            line[: len(row)] = row
        self.spreads, self.usual_spread = _spreads(table, self.counts - 1)
        """Standard deviations: each candidate's, and that of one with a single run."""
        effects, spreads = np.zeros(table.shape[1]), self.spreads[:, None]
        for _ in range(50):  # Backfitting.
            self.levels: Floats = np.nanmean(table - spreads * effects, axis=1)
            scores = (table - self.levels[:, None]) / spreads
            effects = np.nanmean(scores, axis=0)
            effects -= effects.mean()
        # A half to begin with, which counts for as much as two residuals.
        freedom = int((self.counts - 1).sum()) - (len(effects) - 1)
        self.noise_share = float(np.nansum((scores - effects) ** 2) + 1) / (freedom + 2)
        """Of the variance, what a seed's effect does not explain."""

    @property
    def noise(self) -> Floats:
        """The variance of each level."""
        return np.asarray(self.noise_share * self.spreads**2 / self.counts)


def _spreads(table: Floats, freedom: Ints) -> tuple[Floats, float]:
    """Each row's own is drawn toward the usual, which is a geometric mean, as a few may be huge."""
    means, repeated = np.nanmean(table, axis=1), freedom > 0
    own = np.sqrt(np.nansum((table - means[:, None]) ** 2, axis=1) / np.maximum(freedom, 1))
    least = max(own.max() / 100, _TINY * means.std(), _TINY**2)
    if not repeated.any():
        usual = max(_FIRST_SPREAD * means.std(), least)
        return np.full(len(table), usual), usual
    half = np.maximum(freedom, 1) / 2  # The logarithm of a sample's deviation is biased low.
    logs = np.log(np.maximum(own, least)) - (digamma(half) - np.log(half)) / 2
    usual = float(np.average(logs, weights=freedom))
    return np.exp((freedom * logs + 2 * usual) / (freedom + 2)), exp(usual)


class MarginModel:
    """By how much the cautious end of each candidate's interval will meet one target."""

    def __init__(self, lattice: Lattice, margins: Samples, replications: int) -> None:
        self._seeds = seeds = SeedModel(margins)
        widths = stdtrit(replications - 1, (1 + CONFIDENCE) / 2) / sqrt(replications)
        self._error = seeds.usual_spread / sqrt(replications)
        # Few runs leave the width of an interval in doubt, as well as its middle.
        self._width_doubt = widths * seeds.usual_spread / sqrt(2 * (seeds.counts - 1).sum() + 1)
        ends = seeds.levels - widths * seeds.spreads
        self._ends = Regression(lattice, np.array(list(margins)), ends, seeds.noise)

    def predict(self, candidates: Ints, luck: float) -> tuple[Floats, Floats]:
        """The chances of meeting it on the search's seeds, and then on fresh ones.

        `luck` is by how much the search's seeds are known to flatter a candidate.
        """
        mean, deviation = self._ends.predict(candidates)
        qualifying = ndtr(mean / (_DOUBT * np.hypot(deviation, self._width_doubt)))
        return qualifying, ndtr((np.maximum(mean, 0) - luck) / self._error + _SECOND_LOOK)

    def expecting(self, candidate: Candidate) -> Self:
        then, noise = copy(self), self._seeds.noise_share * self._seeds.usual_spread**2
        then._ends = self._ends.expecting(candidate, noise)
        return then


def predicted_costs(lattice: Lattice, costs: Samples, candidates: Ints) -> Floats:
    """The day rates are known beforehand, and only the rest is estimated."""
    seeds, at = SeedModel(costs), np.array(list(costs))
    rest = Regression(lattice, at, seeds.levels - lattice.day_costs(at), seeds.noise)
    return lattice.day_costs(candidates) + rest.predict(candidates)[0]
