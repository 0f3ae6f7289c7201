"""Environments for reinforcement learning, and plug-ins that run what was trained in them.

Names load on first use, because the plug-ins must also run where the extra `rl` is not installed.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from skylease.envs.bidder import TrainedStrategy
    from skylease.envs.bidding_env import BiddingEnv
    from skylease.envs.operator import TrainedOperator
    from skylease.envs.operator_env import OperatorEnv
    from skylease.envs.station import TrainedPolicy
    from skylease.envs.station_env import StationEnv

__all__ = [
    "BiddingEnv",
    "OperatorEnv",
    "StationEnv",
    "TrainedOperator",
    "TrainedPolicy",
    "TrainedStrategy",
]

_MODULES = {
    "BiddingEnv": "bidding_env",
    "OperatorEnv": "operator_env",
    "StationEnv": "station_env",
    "TrainedOperator": "operator",
    "TrainedPolicy": "station",
    "TrainedStrategy": "bidder",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    except ModuleNotFoundError as error:
        if error.name not in ("gymnasium", "pettingzoo"):
            raise
        advice = f"{name} needs {error.name}: install Skylease with its extra, as in '.[rl]'"
        raise ModuleNotFoundError(advice, name=error.name) from None


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
