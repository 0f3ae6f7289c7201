"""Where each UAV really flew, from its telemetry: its courses, and the sorties that they make up.

With depots, a UAV that falls silent in flight is taken to fly the rest of its clearance, as an
autopilot would. Without, it is counted up to its last report, when it is last known to have lived.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from skylease_agents.uav.depot_vehicle import DepotVehicle
from skylease_agents.wire.flight import HOUR_S, legs_of
from skylease_agents.wire.trajectory import project
from skylease_models.flight import sortie
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.codec import Message
from skylease_protocol.messages.flight import Clearance
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.service import Progress
from skylease_protocol.messages.session import Welcome
from skylease_protocol.world import UavSetup

_Said = list[tuple[Message, Telemetry]]


class FlownCourse(NamedTuple):
    telemetry: Telemetry
    round: str | None
    end_s: float
    """When the next began, or else as far as it is known to have gone on."""
    is_aloft: bool
    energy_j: float

    @property
    def duration_s(self) -> float:
        return max(0.0, self.end_s - self.telemetry.at_s)


@dataclass(frozen=True, slots=True)
class SortieRow:
    """From a take-off to a landing. Without a depot, a UAV never lands."""

    uav: str
    depot: str | None
    takeoff_s: float
    landing_s: float | None
    served_s: float
    """How long it transmitted."""
    energy_j: float
    """With its launch."""
    battery_left: float | None
    """On landing, as a share of a full battery."""
    flight_s: float


class Usage(NamedTuple):
    energy_j: float = 0.0
    flight_s: float = 0.0


class FlightLog:
    """One UAV's. With `to_landing`, a flight that the trace leaves open is flown to its end."""

    def __init__(self, trace: Trace, uav: str, setup: UavSetup, to_landing: bool) -> None:
        self._trace, self.uav, self.setup = trace, uav, setup
        self.courses: list[FlownCourse] = []
        self.energy_j = 0.0
        said: _Said = []
        for entry, course in trace.bodies(Telemetry, sender=uav):
            if (
                said
                and entry.message.life > said[-1][0].life
                and _started_over(said[-1][1], course)
            ):
                self._add(said + self._autopilot(*said[-1]), course.at_s)
                said = []
            elif said:
                said += self._missed(*said[-1], course.at_s)
            said.append((entry.message, course))
        if said and to_landing:
            # While the run goes on, silence is not death, and the last course holds to its end.
            said += self._autopilot(*said[-1], None if trace.closed else said[-1][1].arrives_s)
        if said:
            self._add(said, trace.end_s)

    @property
    def energy_cost(self) -> float:
        return self.setup.craft.energy_price * self.energy_j

    @property
    def hours_cost(self) -> float:
        """Without a depot a UAV cannot land, so its idle time is free of hours as of energy."""
        rules = self._trace.header.rules
        flown = (c for c in self.courses if (c.is_aloft if rules.flight else c.energy_j > 0))
        return rules.cost_per_hour(self.setup.craft) * sum(c.duration_s for c in flown) / HOUR_S

    def flown(self) -> list[FlownCourse]:
        """The courses in order of time. One told later replaces any that it is dated before."""
        courses: list[FlownCourse] = []
        for course in self.courses:
            while courses and courses[-1].telemetry.at_s >= course.telemetry.at_s:
                courses.pop()
            courses.append(course)
        return courses

    def sorties(self) -> Iterator[SortieRow]:
        flight, launch_j, index = self._trace.header.rules.flight, 0.0, 0
        depot = flight.depots[self.setup.depot or 0].name if flight else None
        for is_aloft, group in groupby(self.courses, lambda course: course.is_aloft):
            courses = list(group)
            index += len(courses)
            if not is_aloft:
                launch_j = courses[-1].energy_j
                continue
            landed = self.courses[index].telemetry if index < len(self.courses) else None
            yield SortieRow(
                uav=self.uav,
                depot=depot,
                takeoff_s=courses[0].telemetry.at_s,
                landing_s=landed.at_s if landed else None,
                served_s=sum(c.duration_s for c in courses if c.telemetry.power_w),
                energy_j=launch_j + sum(c.energy_j for c in courses),
                battery_left=landed.battery_j / self.setup.craft.battery_j if landed else None,
                flight_s=sum(c.duration_s for c in courses),
            )

    def usage_by_round(self) -> dict[str, Usage]:
        """With depots, what each contract added to the UAV's flying.

        A contract counts until the landing. If the UAV takes another on its way home, the first
        keeps the way home that it was cleared for, and the second counts only what it adds.
        """
        used: dict[str, Usage] = {}
        current, clearance = None, None

        def add(round_id: str | None, energy_j: float, flight_s: float) -> None:
            if round_id:
                before = used.get(round_id, Usage())
                used[round_id] = Usage(before.energy_j + energy_j, before.flight_s + flight_s)

        for course in self.courses:
            if course.round and course.round != current:
                legs, at_s = self._cleared(clearance), course.telemetry.at_s
                owed_j, owed_s = sortie.energy_j(legs, at_s), sortie.aloft_s(legs, at_s)
                add(current, owed_j, owed_s)
                add(current := course.round, -owed_j, -owed_s)
            add(current, course.energy_j, course.duration_s * course.is_aloft)
            clearance = course.telemetry.clearance
        return used

    def _add(self, said: _Said, until_s: float) -> None:
        """Courses that share one count of the energy spent."""
        message, last = said[-1]
        if last.phase is None and last.draw_w > 0:
            until_s = self._last_alive_s(message, last)
        ends_s = [*(course.at_s for _, course in said[1:]), until_s]
        self.courses += [
            self._flown(course, message.round, end_s)
            for (message, course), end_s in zip(said, ends_s, strict=True)
        ]
        self.energy_j += project(last, self.setup.craft, until_s).spent_j

    def _last_alive_s(self, message: Message, last: Telemetry) -> float:
        report = message.round and self._trace.latest(
            Progress, round=message.round, sender=self.uav
        )
        return max(last.at_s, report.through_s if report else 0.0)

    def _flown(self, course: Telemetry, round_id: str | None, end_s: float) -> FlownCourse:
        has_left = course.target_m is not None or course.position_m != self.setup.position_m
        is_aloft = course.phase in sortie.IN_THE_AIR if course.phase else has_left
        energy_j = project(course, self.setup.craft, end_s).spent_j - course.spent_j
        return FlownCourse(course, round_id, end_s, is_aloft, energy_j)

    def _cleared(self, number: int | None) -> sortie.Legs:
        told = self._trace.bodies(Clearance, to=self.uav, newest_first=True) if number else ()
        return next((legs_of(each.legs) for _, each in told if each.number == number), [])

    def _missed(self, message: Message, last: Telemetry, next_s: float) -> _Said:
        """The courses before `next_s` that were sent while the bus was down."""
        if last.arrives_s is None or last.arrives_s >= next_s:
            return []
        flown = self._autopilot(message, last, last.arrives_s)
        return [each for each in flown if each[1].at_s < next_s]

    def _autopilot(self, message: Message, last: Telemetry, from_s: float | None = None) -> _Said:
        """The courses that follow a UAV's last. Its radio is off from its last report."""
        if not sortie.aloft_s(legs := self._cleared(last.clearance), last.at_s):
            return []
        vehicle = DepotVehicle(self.setup, self._trace.header.rules, last)
        vehicle.follow(from_s or self._last_alive_s(message, last), legs, last.clearance)
        courses = [vehicle.course, *vehicle.fly_to_the_end()]
        return [(message._replace(round=None), course) for course in courses]


def flight_logs(trace: Trace) -> list[FlightLog]:
    """Every UAV's, in the order in which they joined."""
    setups = {each.name: each.uav for _, each in trace.bodies(Welcome) if each.uav}
    return [FlightLog(trace, uav, setup, trace.closed) for uav, setup in setups.items()]


def _started_over(before: Telemetry, course: Telemetry) -> bool:
    """Whether a UAV has lost its disk, and so counts its energy from 0 again."""
    return course.spent_j < before.spent_j
