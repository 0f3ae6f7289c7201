"""When and where each hired UAV was really on air.

Telemetry comes from a UAV's vehicle, which no strategy controls. An outside UAV may send any
telemetry it likes, so it is believed only as far as its craft and its contract allow.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from math import inf
from typing import NamedTuple

from skylease_models.flight.model import FlightModel
from skylease_models.geometry.raster import Region
from skylease_orchestrator.analysis.contracts import hotspot_of
from skylease_orchestrator.trace.queries import hired_rounds
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.codec import Message
from skylease_protocol.fields import Point3
from skylease_protocol.messages.hiring import Award, Request
from skylease_protocol.messages.observation import Fault, Telemetry
from skylease_protocol.messages.service import Confirm, Progress, Settle
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import station_of
from skylease_protocol.radio import Radio
from skylease_protocol.world import UavSetup

_SLACK_M = 1e-3


@dataclass(frozen=True, eq=False, slots=True)
class ServiceInterval:
    """A stretch of time in which a UAV transmits from one place, at one power."""

    uav: str
    station: str
    round: str
    start_s: float
    end_s: float
    position_m: Point3
    power_w: float
    carrier: int
    part: int
    region: Region
    """The hotspot, of which the UAV serves `part`."""
    radio: Radio


class _Course(NamedTuple):
    round: str | None
    start_s: float
    """When it says it began, or when the UAV could have got there if that is later."""
    end_s: float
    position_m: Point3
    power_w: float
    cut_off: bool
    """Whether the UAV died on it, or has said nothing since."""


class ServiceIntervals:
    def __init__(
        self,
        trace: Trace,
        welcomes: Mapping[str, Welcome],
        end_s: float,
        rounds: Iterable[str] | None = None,
    ) -> None:
        """`rounds` limits it to some of those that came to a contract."""
        self._trace, self._welcomes, self._end_s = trace, welcomes, end_s
        self._courses: dict[str, list[_Course]] = {}
        self._regions: dict[tuple[str, int], Region | None] = {}
        self.unverified: list[str] = []
        """The rounds whose UAV reported an arrival, and whose service the trace cannot show."""
        rounds = hired_rounds(trace) if rounds is None else rounds
        found = (interval for round_id in rounds for interval in self._of(round_id))
        self.on_air = sorted(found, key=lambda interval: interval.start_s)
        """Where two cover a record, the one that came on air first takes it first."""

    def _of(self, round_id: str) -> Iterator[ServiceInterval]:
        trace, station = self._trace, station_of(round_id)
        [word] = trace.entries("confirm", "settle", round=round_id, newest_first=True, limit=1)
        uav, terms = word.message.to, word.message.body
        assert isinstance(terms, Confirm | Settle)
        report = trace.latest(Progress, round=round_id, sender=uav)
        rules = trace.header.rules
        award = trace.latest(Award, round=round_id, agent=uav) if rules.batch else None
        due_s = min(terms.start_s + ((award and award.length_s) or rules.service_s), self._end_s)
        courses = [
            course
            for course in self._courses_of(uav)
            if course.round == round_id
            or (course.round is None and course.power_w and terms.start_s < course.end_s)
        ]
        hired_for = self._hired_for(round_id)
        if not courses or hired_for is None:
            if report and report.arrived_s is not None:
                self.unverified.append(round_id)
            return
        reported_s = report.through_s if report else terms.start_s
        for course in courses:
            start_s, end_s = max(course.start_s, terms.start_s), course.end_s
            # A UAV that died knows only that it lived until its last report.
            if course.cut_off and (crash_s := self._crash_s(uav, max(start_s, reported_s))):
                end_s = crash_s
            elif (report and report.ended) or (course.cut_off and isinstance(terms, Settle)):
                end_s = min(end_s, reported_s)
            if course.power_w and start_s < (end_s := min(end_s, due_s)):
                place_m, power_w = course.position_m, course.power_w
                yield ServiceInterval(
                    uav, station, round_id, start_s, end_s, place_m, power_w, *hired_for
                )

    def _courses_of(self, uav: str) -> list[_Course]:
        if uav not in self._courses:
            setup = welcome.uav if (welcome := self._welcomes.get(uav)) else None
            said = [(e.message, course) for e, course in self._trace.bodies(Telemetry, sender=uav)]
            self._courses[uav] = list(_believed(setup, said)) if setup else []
        return self._courses[uav]

    def _hired_for(self, round_id: str) -> tuple[int, int, Region, Radio] | None:
        """The carrier, the part, the hotspot and the radio. None if the trace lacks any."""
        station = station_of(round_id)
        asked = next(self._trace.bodies(Request, round=round_id), None)
        welcome = self._welcomes.get(station)
        if asked is None or welcome is None or welcome.station is None:
            return None
        if (key := (station, asked[1].hotspot)) not in self._regions:
            hotspot = hotspot_of(self._trace, *asked)
            self._regions[key] = Region(**dict(hotspot.plan.region)) if hotspot else None
        region, request = self._regions[key], asked[1]
        if region is None:
            return None
        return request.carrier or 0, request.part, region, welcome.station.radio

    def _crash_s(self, uav: str, reported_s: float) -> float | None:
        """When the scenario crashed a UAV, if that is why it did not report again."""
        timeouts = self._trace.header.rules.timeouts
        by_s = reported_s + timeouts.report_s + timeouts.patience_s
        return next((at_s for at_s in self._crashes_s[uav] if reported_s <= at_s <= by_s), None)

    @cached_property
    def _crashes_s(self) -> dict[str, list[float]]:
        crashes_s = defaultdict(list)
        for entry, fault in self._trace.bodies(Fault):
            if fault.kind == "crash" and fault.until_s is not None:
                for agent in fault.agents:
                    crashes_s[agent].append(entry.message.sent_s)
        return crashes_s


def _believed(setup: UavSetup, said: list[tuple[Message, Telemetry]]) -> Iterator[_Course]:
    craft, place_m, there_s = setup.craft, setup.position_m, 0.0
    model = FlightModel(craft)
    for (message, course), following in zip_longest(said, said[1:]):
        flown_s = model.least_time_s(place_m, course.position_m, _SLACK_M)
        place_m, there_s = course.position_m, max(course.at_s, there_s + flown_s)
        yield _Course(
            round=message.round,
            start_s=there_s,
            end_s=following[1].at_s if following else inf,
            position_m=place_m,
            power_w=min(course.power_w, craft.max_power_w),
            cut_off=following is None or following[0].life > message.life,
        )
