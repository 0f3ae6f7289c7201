"""The mathematics of Skylease: flight, radio, traffic, prediction, planning and the market.

Names load on first use, because a UAV imports this package and must not load NumPy.

Each layer imports only those below it:

    planning                  where UAVs go, and for which users
    prediction, market        hotspots and load forecasts; the contract and the auction
    radio, traffic, mixture   path loss, SINR and the scheduler; crowds and their records; EM
    geometry                  cells, buildings and line of sight
    flight                    routes, wind, power, batteries, chargers and separation
    base                      array types, and the base of plug-ins
"""

from importlib import import_module
from typing import TYPE_CHECKING

from skylease_models.base.moved_modules import redirect

if TYPE_CHECKING:
    from skylease_models.mixture.estimator import WeightedGaussianMixture
    from skylease_models.prediction.density import Forecast
    from skylease_models.prediction.predictors import Predictor
    from skylease_models.traffic.records import Records

__all__ = ["Forecast", "Predictor", "Records", "WeightedGaussianMixture"]

_MODULES = {
    "Forecast": "prediction.density",
    "Predictor": "prediction.predictors",
    "Records": "traffic.records",
    "WeightedGaussianMixture": "mixture.estimator",
}

# A pickle names its class's module. These held the public classes, and what is inside them.
redirect(
    __name__,
    {
        "buildings": "geometry.buildings",
        "capacity": "radio.capacity",
        "covariance": "mixture.covariance",
        "crowds": "traffic.crowds",
        "demand": "traffic.demand",
        "environments": "radio.parameters",
        "estimator": "mixture.estimator",
        "forecast": "prediction.density",
        "load": "prediction.load",
        "predictors": "prediction.predictors",
        "records": "traffic.records",
        "region": "geometry.raster",
        "truncation": "prediction.truncation",
    },
)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
