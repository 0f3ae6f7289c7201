"""Skylease from Python: simulate, compare settings, read runs, and try plug-ins of your own.

Names load on first use, because a UAV's process imports this package and must not load pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from skylease.api.bound import bound, upper_bound
    from skylease.api.fleet_bound import FleetBound
    from skylease.api.flight import flight
    from skylease.api.plan import plan
    from skylease.api.plugin_check import check_plugin
    from skylease.api.run import Run, open_run
    from skylease.api.simulation import Simulation, simulate
    from skylease.api.sweeps import sweep
    from skylease.planner.result import EventPlan
    from skylease_agents.mechanisms.base import Claim, Mechanism, Offer, Service
    from skylease_agents.operators.strategies import Operator, Tender
    from skylease_agents.policies.base import Orders, Policy
    from skylease_agents.policies.situation import Hire, Situation
    from skylease_agents.strategies import Strategy
    from skylease_data.buildings import Buildings
    from skylease_models.prediction.density import Forecast
    from skylease_models.prediction.load.forecaster import LoadForecaster
    from skylease_models.prediction.predictors import Predictor
    from skylease_models.radio.custom_path_gain import RadioModel
    from skylease_models.traffic.demand import Demand
    from skylease_models.traffic.records import Records
    from skylease_orchestrator.errors import InputError, RunError
    from skylease_orchestrator.scenario.guard import PluginError
    from skylease_protocol.messages.hiring import Award, Reply, Request
    from skylease_protocol.world import Rules

    __version__: str

__all__ = [
    "Award",
    "Buildings",
    "Claim",
    "Demand",
    "EventPlan",
    "FleetBound",
    "Forecast",
    "Hire",
    "InputError",
    "LoadForecaster",
    "Mechanism",
    "Offer",
    "Operator",
    "Orders",
    "PluginError",
    "Policy",
    "Predictor",
    "RadioModel",
    "Records",
    "Reply",
    "Request",
    "Rules",
    "Run",
    "RunError",
    "Service",
    "Simulation",
    "Situation",
    "Strategy",
    "Tender",
    "__version__",
    "bound",
    "check_plugin",
    "flight",
    "open_run",
    "plan",
    "simulate",
    "sweep",
    "upper_bound",
]

_MODULES = {
    "skylease.api.bound": ["bound", "upper_bound"],
    "skylease.api.fleet_bound": ["FleetBound"],
    "skylease.api.flight": ["flight"],
    "skylease.api.plan": ["plan"],
    "skylease.api.plugin_check": ["check_plugin"],
    "skylease.api.run": ["Run", "open_run"],
    "skylease.api.simulation": ["Simulation", "simulate"],
    "skylease.api.sweeps": ["sweep"],
    "skylease.planner.result": ["EventPlan"],
    "skylease_agents.mechanisms.base": ["Claim", "Mechanism", "Offer", "Service"],
    "skylease_agents.operators.strategies": ["Operator", "Tender"],
    "skylease_agents.policies.base": ["Orders", "Policy"],
    "skylease_agents.policies.situation": ["Hire", "Situation"],
    "skylease_agents.strategies": ["Strategy"],
    "skylease_data.buildings": ["Buildings"],
    "skylease_models.traffic.demand": ["Demand"],
    "skylease_models.prediction.density": ["Forecast"],
    "skylease_models.prediction.load.forecaster": ["LoadForecaster"],
    "skylease_models.prediction.predictors": ["Predictor"],
    "skylease_models.radio.custom_path_gain": ["RadioModel"],
    "skylease_models.traffic.records": ["Records"],
    "skylease_orchestrator.errors": ["InputError", "RunError"],
    "skylease_orchestrator.scenario.guard": ["PluginError"],
    "skylease_protocol.messages.hiring": ["Award", "Reply", "Request"],
    "skylease_protocol.world": ["Rules"],
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
