"""The small run with a depot 300 m to the south. Contracts last 200 s, and a battery one sortie."""

from copy import deepcopy
from functools import cache

from support.runs import simulated
from support.small import SMALL

YARD = {"name": "Yard", "position_m": [60, -300], "chargers": 2}
DEPOT = SMALL | {
    "duration_s": 700,
    "mechanism": "second-score",
    "contract": {"service_s": 200, "learning_s": 10, "kappa": 0.45, "penalty": 500},
    "fleet": {
        "uavs": 5,
        "preset": "multirotor",
        "battery_wh": 90,
        "launch_s": 10,
        "recharge_s": 300,
        "energy_price": 1e-3,
    },
    "costs": {"currency": "EUR", "per_uav_day": 150, "per_flight_hour": 20, "per_charger_day": 10},
    "depots": [YARD],
}


def with_depot(changes=None, folder=None):
    return simulated(deepcopy(DEPOT) | (changes or {}), folder=folder)


@cache
def depot_run():
    """The run with no faults. Tests share it, so they must not close it."""
    return with_depot()
