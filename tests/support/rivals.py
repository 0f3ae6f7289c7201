"""The small runs, with two operators and a UAV's worth of excess at each of the two stations.

`amber` owns uav-1 to uav-3, and `birch` uav-4 and uav-5.
"""

import tomllib
from copy import deepcopy
from functools import cache
from pathlib import Path

from skylease_protocol.messages.batch import Lot
from skylease_protocol.messages.hiring import ValueStep
from support.depot import DEPOT
from support.runs import simulated
from support.small import SMALL

RIVALS = Path(__file__).parents[2] / "examples" / "rivals.toml"
OPERATORS = [{"name": "amber", "uavs": 3}, {"name": "birch", "uavs": 2}]
WITHHOLDING = {"operators.0.strategy": "withhold", "operators.1.strategy": "withhold"}

_MARKET = {"mechanism": "batch", "operators": OPERATORS}
BATCH = SMALL | _MARKET | {"contract": SMALL["contract"] | {"revenue_per_bit": 1e-6}}
DEPOT_BATCH = DEPOT | _MARKET

ONE_FOR_TWO = tomllib.loads(RIVALS.with_name("one-for-two.toml").read_text(encoding="utf-8"))
"""One UAV midway between a barely overloaded station and a badly overloaded one."""

SHARING = """
duration_s = 200
mechanism = "batch"
contract = { service_s = 150, learning_s = 30, kappa = 0.2, revenue_per_bit = 1e-5 }
station = { policy = "proactive", review_s = 10, retry_s = 10, capacity_bps = 100e6 }
radio = { rate = "nr" }
sites = [{ name = "West", position_m = [-200, 0] }, { name = "East", position_m = [200, 0] }]
crowds = [
  { centre_m = [-200, 0], rate_bps = 360e6, spread_m = 20, records_per_s = 8 },
  { centre_m = [200, 0], rate_bps = 150e6, spread_m = 20, records_per_s = 8 },
]

[fleet]
uavs = 7
speed_mps = 20
positions_m = [[0, -90], [0, -60], [0, -30], [0, 0], [0, 30], [0, 60], [0, 90]]
"""
"""A scenario's text. Each station tells the other its status, and West's UAVs share a region."""


def in_batches(changes=None, folder=None, *, depot=False):
    return simulated(deepcopy(DEPOT_BATCH if depot else BATCH) | (changes or {}), folder=folder)


@cache
def batch_run(depot=False):
    """The run with no faults. Tests share it, so they must not close it."""
    return in_batches(depot=depot)


def lot(round_id="station-1:1", per_s=200.0, until_s=100.0, **fields):
    usual = {"hotspot": 1, "part": 0, "demand_bits": 1e10, "power_w": 2.0, "gain": 1e5}
    value = (ValueStep(until_s=until_s, per_s=per_s),)
    return Lot(
        **usual | {"service_point_m": (0.0, 0.0, 30.0), "value": value} | fields, round=round_id
    )
