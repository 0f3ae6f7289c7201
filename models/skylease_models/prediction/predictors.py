"""Predictors: weighted EM, and the baselines that it is compared with.

The baselines import scikit-learn only when they fit, so other stations never load it.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from itertools import chain, islice
from typing import ClassVar

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.base.plugin import FlawError, Plugin, instance, returns
from skylease_models.base.plugin_arrays import numbers
from skylease_models.geometry.cells import Polygon, area_m2
from skylease_models.geometry.raster import OUTSIDE, Region
from skylease_models.mixture.em import WeightedEM
from skylease_models.mixture.gaussian import Mixture, Sample
from skylease_models.mixture.initialization import STARTS, kmeans_plus_plus
from skylease_models.prediction.density import Forecast, MixtureForecast
from skylease_models.traffic.records import Records

# One larger K may fail through an unlucky start, so the search ends after two failures.
_PATIENCE = 2
# A component with fewer records is a large download, not a crowd.
_MIN_CENTRE_RECORDS = 5


def _usable_forecast(forecast: Forecast, /, *_: object, **__: object) -> Forecast:
    instance(forecast, Forecast)
    if forecast.centres_m is not None:
        centres_m = numbers(forecast.centres_m, field="centres_m")
        if centres_m.ndim != 2 or centres_m.shape[1] != 2 or not len(centres_m):
            raise FlawError(centres_m, "should be one or more rows of east and north", "centres_m")
    return forecast


class Predictor(Plugin, ABC):
    """Turns a learning window's records into a forecast. Subclass it and write `fit`.

    `max_components` caps the size of a mixture, and `start` is "k-means++" or "paper".
    """

    _set_by_init = ("max_components",)

    def __init__(self, max_components: int = 5, start: str = "k-means++") -> None:
        if max_components < 1:
            raise ValueError(f"max_components must be at least 1, not {max_components}")
        if start not in STARTS:
            raise ValueError(f"start must be one of {list(STARTS)}, not {start!r}")
        self.max_components = max_components
        self.start = start

    @abstractmethod
    @returns(_usable_forecast)
    def fit(self, records: Records, *, window_s: float, cell: Polygon, seed: int) -> Forecast:
        """Learn from the records of `window_s` seconds, which lie in the cell and hold some bits.

        The same arguments must give the same forecast.
        """


class WeightedEMPredictor(Predictor):
    """The paper's method: a mixture in which each record counts by its bits."""

    def fit(self, records: Records, *, window_s: float, cell: Polygon, seed: int) -> Forecast:
        sample = Sample(records.xy_m, records.bits)
        starts = STARTS[self.start](sample, np.random.default_rng(seed))
        em = WeightedEM(sample, _variance_floor_m2(cell))
        mixture = em.select(islice(starts, self.max_components), _PATIENCE).mixture
        forecast = MixtureForecast(mixture, float(records.bits.sum()) / window_s, cell)
        if len(mixture) > 1:
            support = mixture.posterior(sample.points)[1].sum(axis=1)
            forecast.centres_m = mixture.means[support >= min(_MIN_CENTRE_RECORDS, support.max())]
        return forecast


class EMPredictor(Predictor):
    """Plain EM: the total rate, spread as the users are."""

    def fit(self, records: Records, *, window_s: float, cell: Polygon, seed: int) -> Forecast:
        users = _reference_users(records, cell, self.max_components, seed)
        return MixtureForecast(users, float(records.bits.sum()) / window_s, cell)


class NeighboursPredictor(Predictor):
    """The paper's "k-mean": a user at y asks for the mean rate of the k records nearest to y.

    That rate times the users' density is the traffic density.
    """

    neighbours: ClassVar[int]

    def fit(self, records: Records, *, window_s: float, cell: Polygon, seed: int) -> Forecast:
        from sklearn.neighbors import KNeighborsRegressor

        users = _reference_users(records, cell, self.max_components, seed)
        regressor = KNeighborsRegressor(min(self.neighbours, len(records)), algorithm="kd_tree")
        regressor.fit(records.xy_m, records.bits / window_s)
        return _NeighboursForecast(MixtureForecast(users, len(records), cell), regressor.predict)


class OneNeighbour(NeighboursPredictor):
    neighbours = 1


class ThreeNeighbours(NeighboursPredictor):
    neighbours = 3


class TenNeighbours(NeighboursPredictor):
    neighbours = 10


class DirectPredictor(WeightedEMPredictor):
    """The direct count: the rate seen in a region carries on.

    A count cannot outline a hotspot, so the shape is weighted EM's.
    """

    def fit(self, records: Records, *, window_s: float, cell: Polygon, seed: int) -> Forecast:
        shape = super().fit(records, window_s=window_s, cell=cell, seed=seed)
        return _CountForecast(shape, records, window_s)


PREDICTORS: dict[str, type[Predictor]] = {
    "weighted-em": WeightedEMPredictor,
    "em": EMPredictor,
    "knn-1": OneNeighbour,
    "knn-3": ThreeNeighbours,
    "knn-10": TenNeighbours,
    "direct": DirectPredictor,
}


def fit_users(
    records: Records, cell: Polygon, max_components: int, seed: int, warm: Mixture | None = None
) -> Mixture:
    """The users' mixture f, by EM with equal weights.

    `warm` is a mixture already fitted to these records, which saves trying every smaller K again.
    """
    sample = Sample(records.xy_m, np.ones(len(records)))
    em = WeightedEM(sample, _variance_floor_m2(cell))
    starts = islice(kmeans_plus_plus(sample, np.random.default_rng([seed, 1])), max_components)
    if warm is None:
        return em.select(starts, _PATIENCE).mixture
    larger = (start for start in starts if len(start) > len(warm))
    return em.select(chain([warm], larger), patience=1).mixture


class _NeighboursForecast(Forecast):
    def __init__(self, users: MixtureForecast, rate_at: Callable[[Floats], Floats]) -> None:
        self._users = users
        self._rate_at = rate_at

    def density(self, xy_m: Floats, pixel_m: float) -> Floats:
        return self._users.density(xy_m, pixel_m) * self._rate_at(xy_m)

    def rate_bps(self, region: Region) -> float:
        xy_m, users = self._users.nodes(region)
        return float(users @ self._rate_at(xy_m)) if len(users) else 0.0


class _CountForecast(Forecast):
    def __init__(self, shape: Forecast, records: Records, window_s: float) -> None:
        self.centres_m = shape.centres_m
        self._shape = shape
        self._records = records
        self._window_s = window_s

    def density(self, xy_m: Floats, pixel_m: float) -> Floats:
        return self._shape.density(xy_m, pixel_m)

    def rate_bps(self, region: Region) -> float:
        inside = region.part_at(self._records.xy_m) != OUTSIDE
        return float(self._records.bits[inside].sum()) / self._window_s


@lru_cache(maxsize=1)  # A comparison gives each baseline the same records in turn.
def _reference_users(records: Records, cell: Polygon, max_components: int, seed: int) -> Mixture:
    """The users' mixture by scikit-learn's EM, with K by BIC."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    # scikit-learn refuses a single point.
    xy_m = records.xy_m if len(records) > 1 else records.xy_m.repeat(2, axis=0)
    sizes = range(1, min(max_components, len(np.unique(xy_m, axis=0))) + 1)
    floor_m2 = _variance_floor_m2(cell)
    models = [GaussianMixture(k, reg_covar=floor_m2, random_state=seed % 2**32) for k in sizes]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        best = min(models, key=lambda model: model.fit(xy_m).bic(xy_m))
    return Mixture(best.weights_, best.means_, best.covariances_)


def _variance_floor_m2(cell: Polygon) -> float:
    """No crowd is narrower than a metre, unless its cell nearly is."""
    return min(1.0, area_m2(cell) / 1000)
