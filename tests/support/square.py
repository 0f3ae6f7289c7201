"""A scenario small enough to know by heart, and quick to simulate.

Two stations, 2 km apart, overload at once and ask at 20 s. uav-1, uav-2 and uav-3 stand ever
farther from the first, uav-4 is beside the second, and uav-5 is out of everyone's reach.
"""

from support.runs import simulated

SQUARE = {
    "name": "square",
    "duration_s": 1150,
    "contract.learning_s": 20,
    "station.max_components": 1,
    "station.capacity_bps": 100e6,
    "timeouts.report_s": 300,
    "fleet.uavs": 5,
    "fleet.positions_m": [[50, 0], [150, 0], [300, 0], [2100, 0], [-5000, 0]],
    "sites": [{"name": "West", "position_m": [0, 0]}, {"name": "East", "position_m": [2000, 0]}],
    "crowds": [
        {"centre_m": [x_m, 0], "rate_bps": rate_bps, "spread_m": 40, "records_per_s": 4}
        for x_m, rate_bps in ((0, 250e6), (2000, 200e6))
    ],
}


def square(changes=None, folder=None):
    return simulated(SQUARE | (changes or {}), folder=folder)


def outage(agent, start_s, end_s, kind="crash"):
    return {"agent": agent, "start_s": start_s, "end_s": end_s, "kind": kind}
