"""The mathematics of Skylease: radio, traffic, mixtures, hotspots, energy and contracts.

Names load on first use, because a UAV imports this package and has no room for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from skylease_models.estimator import WeightedGaussianMixture
    from skylease_models.forecast import Forecast
    from skylease_models.predictors import Predictor
    from skylease_models.traffic import Records

__all__ = ["Forecast", "Predictor", "Records", "WeightedGaussianMixture"]

_MODULES = {
    "Forecast": "forecast",
    "Predictor": "predictors",
    "Records": "traffic",
    "WeightedGaussianMixture": "estimator",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
