"""Where a run is: its origin, the places that UAVs start from, and the area that it needs."""

import math

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.flight.depots import Spot
from skylease_models.flight.model import fleet_reach_m
from skylease_models.planning.placement import SEARCH_MARGIN_M
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.places import Pair, metres_of
from skylease_orchestrator.scenario.schema import Scenario

Box = tuple[float, float, float, float]
"""West, south, east and north, in metres."""

# A service point may lie outside its cell, and a hotspot's pixels may reach over the edge.
_MARGIN_M = 1.5 * SEARCH_MARGIN_M
_LEAST_DETOUR_M = 500.0


class RunArea:
    """`stations_m` are every station's, and `data_origin` is that of their coordinates, if any."""

    def __init__(self, scenario: Scenario, stations_m: Floats, data_origin: Pair | None) -> None:
        if scenario.origin and data_origin and math.dist(scenario.origin, data_origin) > 1e-6:
            raise InputError(
                f"origin: leave it out, since the stations' own coordinates put it at {data_origin}"
            )
        self.origin = data_origin or scenario.origin
        self.depots_m: list[Spot] = [
            keys.place_m(self.origin, f"depots.{n}") for n, keys in enumerate(scenario.depots)
        ]
        self.starts_m: list[Spot] = [] if scenario.depots else self._starts_m(scenario)
        """Where the first UAVs start, in a run without depots."""
        self.box_m = self._box_m(scenario, stations_m)
        """It holds every cell, every place where a UAV may start, and any useful detour."""

    def _starts_m(self, scenario: Scenario) -> list[Spot]:
        return list(scenario.fleet.positions_m) or [
            metres_of(lonlat, self.origin, f"fleet.lonlats.{n}")
            for n, lonlat in enumerate(scenario.fleet.lonlats)
        ]

    def _box_m(self, scenario: Scenario, stations_m: Floats) -> Box:
        reach_m, margin_m = scenario.station.cell_radius_m, _MARGIN_M
        if scenario.depots:
            flight_s = scenario.contract.kappa * scenario.contract.service_s
            margin_m = max(fleet_reach_m(scenario.crafts(), flight_s) / 2, _LEAST_DETOUR_M)
        else:
            reach_m += scenario.fleet.spread_m
        starts_m = np.array(self.depots_m or self.starts_m).reshape(-1, 2)
        points_m = np.concatenate([stations_m - reach_m, stations_m + reach_m, starts_m])
        return box_around(points_m, margin_m)


def box_around(points_m: Floats, margin_m: float = _MARGIN_M) -> Box:
    west_m, south_m = (points_m.min(axis=0) - margin_m).tolist()
    east_m, north_m = (points_m.max(axis=0) + margin_m).tolist()
    return west_m, south_m, east_m, north_m
