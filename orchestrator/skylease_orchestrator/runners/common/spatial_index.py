"""Where the UAVs are, so that on regional channels a request goes only to those in reach.

That is within κT of its service point, or four times that if the fleet repositions.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from math import dist

from skylease_agents.wire.trajectory import parked, project
from skylease_models.flight.model import FlightModel, fleet_reach_m
from skylease_protocol.fields import Point3
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.world import Craft, UavSetup

_Square = tuple[int, int]

# A course that crosses more squares than this is looked at for every request instead.
_MOST_SQUARES = 400


class SpatialIndex:
    """A grid whose squares are one reach wide. A UAV is listed in each that its course touches."""

    def __init__(self, fleet: Iterable[Craft], flight_s: float) -> None:
        self._flight_s, self._side_m = flight_s, fleet_reach_m(fleet, flight_s)
        self.crafts: dict[str, Craft] = {}
        self._courses: dict[str, Telemetry] = {}
        self._listed: dict[str, list[_Square | None]] = {}
        self._grid: dict[_Square | None, set[str]] = defaultdict(set)

    def admit(self, uav: str, setup: UavSetup) -> None:
        self.crafts[uav] = setup.craft
        if uav not in self._courses:
            self.track(uav, parked(setup))

    def remove(self, uav: str) -> None:
        self.crafts.pop(uav, None)

    def track(self, uav: str, course: Telemetry) -> None:
        for square in self._listed.get(uav, ()):
            self._grid[square].discard(uav)
        self._courses[uav] = course
        self._listed[uav] = self._squares(course.position_m, course.target_m or course.position_m)
        for square in self._listed[uav]:
            self._grid[square].add(uav)

    def near(self, point_m: Point3, now_s: float) -> list[str]:
        column, row = self._square(point_m)
        around = [*product(range(column - 1, column + 2), range(row - 1, row + 2)), None]
        listed = {uav for square in around for uav in self._grid.get(square, ())}
        return sorted(
            uav
            for uav in listed
            if (craft := self.crafts.get(uav))
            and dist(project(self._courses[uav], craft, now_s).position_m, point_m)
            <= FlightModel(craft).reach_m(self._flight_s)
        )

    def _square(self, point_m: Point3) -> _Square:
        return int(point_m[0] // self._side_m), int(point_m[1] // self._side_m)

    def _squares(self, start_m: Point3, end_m: Point3) -> list[_Square | None]:
        ends = zip(self._square(start_m), self._square(end_m), strict=True)
        (west, east), (south, north) = map(sorted, ends)
        if (east - west + 1) * (north - south + 1) > _MOST_SQUARES:
            return [None]
        return list(product(range(west, east + 1), range(south, north + 1)))
