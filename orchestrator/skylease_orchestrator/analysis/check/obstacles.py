"""The rest of rule 4, in a run with buildings: no UAV hovers inside one or flies through one.

It tests the footprints themselves, and not the skyline by which UAVs plan their routes.
"""

from functools import cached_property
from typing import TYPE_CHECKING

from skylease_agents.wire.trajectory import project
from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import Rule
from skylease_orchestrator.trace.reader import Entry
from skylease_orchestrator.units import point
from skylease_protocol.fields import Point3
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.session import Tick, Welcome
from skylease_protocol.world import Craft

if TYPE_CHECKING:
    from skylease_models.geometry.buildings import BuildingMap


class ObstacleRule(Rule):
    name = "physics"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._crafts: dict[str, Craft] = {}
        self._places_m: dict[str, Point3] = {}
        self._courses: dict[str, tuple[Entry, Telemetry]] = {}
        self._breaks: dict[str, int] = {}
        self._end_s = 0.0

    def on_welcome(self, entry: Entry, welcome: Welcome) -> None:
        if welcome.uav and self.evidence.buildings:
            self._crafts[welcome.name] = welcome.uav.craft
            self._places_m.setdefault(welcome.name, welcome.uav.position_m)

    def on_request(self, entry: Entry, request: Request) -> None:
        point_m = request.service_point_m
        if self.evidence.buildings and self._buildings.entry_m(point_m, point_m):
            self.fail(entry, f"the service point {point(point_m)} is inside a building")

    def on_telemetry(self, entry: Entry, course: Telemetry) -> None:
        if (uav := entry.message.sender) not in self._crafts:
            return
        # After a gap in the trace, the route from the last known place is unknown.
        unbroken = self._breaks.get(uav, 0) == self.evidence.breaks[uav]
        self._fly(entry, self._places_m[uav] if unbroken else course.position_m, course.position_m)
        self._places_m[uav], self._courses[uav] = course.position_m, (entry, course)
        self._breaks[uav] = self.evidence.breaks[uav]
        self._end_s = max(self._end_s, course.at_s)

    def on_tick(self, entry: Entry, tick: Tick) -> None:
        self._end_s = max(self._end_s, entry.time_s)

    def finish(self) -> None:
        for uav, (entry, course) in self._courses.items():
            if course.target_m is not None:
                reached_m = project(course, self._crafts[uav], self._end_s).position_m
                self._fly(entry, course.position_m, reached_m)

    @cached_property
    def _buildings(self) -> "BuildingMap":
        from skylease_agents.wire.radio import buildings_of  # It brings in NumPy.

        return buildings_of(self.evidence.buildings or ())

    def _fly(self, entry: Entry, start_m: Point3, end_m: Point3) -> None:
        if inside_m := self._buildings.entry_m(start_m, end_m):
            does = "is inside" if start_m == end_m else "flies through"
            self.fail(entry, f"{entry.message.sender} {does} a building at {point(inside_m)}")
