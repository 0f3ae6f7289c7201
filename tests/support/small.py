"""A run small enough to read: two stations, five UAVs, and contracts of 100 s.

Both stations ask for the lock at 10 s. Round station-1:1 hires uav-1, and station-2:1 hires uav-2.
"""

from copy import deepcopy
from functools import cache

from support.runs import simulated

CROWD = {"rate_bps": 200e6, "spread_m": 10, "clusters": 1, "records_per_s": 2}
SMALL = {
    "duration_s": 260,
    "journal": False,
    "contract": {"service_s": 100, "learning_s": 10, "penalty": 500},
    "station": {"capacity_bps": 100e6, "cell_radius_m": 150, "max_components": 1},
    "timeouts": {"report_s": 30, "patience_s": 20},
    "fleet": {
        "uavs": 5,
        "speed_mps": 20,
        "battery_wh": 1.5,
        "recharge_s": 30,
        "positions_m": [[-40, 0], [160, 0], [60, 60], [60, -90], [60, 110]],
    },
    "sites": [{"name": "West", "position_m": [0, 0]}, {"name": "East", "position_m": [120, 0]}],
    "crowds": [CROWD | {"centre_m": [0, 0], "rate_bps": 210e6}, CROWD | {"centre_m": [120, 0]}],
}
# West has the most traffic and room for it, East overloads only by its own capacity, and North has
# the scenario's.
MIXED_CAPACITIES = {
    "sites": [
        {"name": "West", "position_m": [0, 0], "capacity_bps": 400e6},
        {"name": "East", "position_m": [120, 0], "capacity_bps": 20e6},
        {"name": "North", "position_m": [60, 120]},
    ],
    "crowds": [
        CROWD | {"centre_m": centre_m, "rate_bps": rate_bps}
        for centre_m, rate_bps in (([0, 0], 210e6), ([120, 0], 80e6), ([60, 120], 150e6))
    ],
}


def small(changes=None, folder=None):
    return simulated(deepcopy(SMALL) | (changes or {}), folder=folder)


@cache
def quiet_run(mechanism="contract"):
    """The run with no faults. Tests share it, so they must not close it."""
    return small({"mechanism": mechanism})


def outage(agent, start_s, end_s, kind="crash"):
    return {"faults.outages": [{"agent": agent, "start_s": start_s, "end_s": end_s, "kind": kind}]}


def partition(agent, start_s, end_s):
    return {"faults.partitions": [{"agents": [agent], "start_s": start_s, "end_s": end_s}]}
