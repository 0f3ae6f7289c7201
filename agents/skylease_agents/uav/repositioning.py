"""With `fleet.reposition`, an idle UAV moves toward the nearest of the recent requests."""

from math import dist

from skylease_agents.machine import Actions, Wake
from skylease_agents.uav.vehicle import Vehicle
from skylease_models.flight.model import Flight
from skylease_protocol.fields import Point3
from skylease_protocol.world import Rules

TIMER = "reposition"

HEARING_RANGE = 4.0
"""A UAV heeds requests that are up to this many times κT away."""
_STANDOFF = 0.25
"""It stops this many times κT short of a request."""
_SHORTEST_MOVE_S = 1.0


class Repositioning:
    def __init__(self, vehicle: Vehicle, rules: Rules) -> None:
        self._vehicle, self._wait_s = vehicle, rules.timeouts.report_s
        self._max_travel_s = rules.kappa * rules.service_s
        self._requests_m: list[Point3] = []

    def note(self, point_m: Point3, away_s: float, now_s: float) -> Actions:
        """Remember a request. The first of a batch sets the timer at which to move."""
        if away_s <= HEARING_RANGE * self._max_travel_s:
            if not self._requests_m:
                yield Wake(TIMER, now_s + self._wait_s)
            self._requests_m.append(point_m)

    def next_flight(self, now_s: float) -> Flight | None:
        """The move that the recent requests call for, if the battery allows. It forgets them."""
        here = self._vehicle.at(now_s)
        nearest_m = min(self._requests_m, key=lambda point_m: dist(here.position_m, point_m))
        self._requests_m = []
        whole = self._vehicle.plan(nearest_m, now_s)
        if (move_s := whole.duration_s - _STANDOFF * self._max_travel_s) <= _SHORTEST_MOVE_S:
            return None
        flight = whole.cut_after(move_s)
        return flight if flight.energy_j < here.battery_j else None
