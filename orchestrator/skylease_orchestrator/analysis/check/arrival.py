"""Part of rule 4: a UAV reports no arrival sooner than it can fly from where it was last known.

A UAV stays where it is until it says otherwise, by telemetry or by accepting a contract. So one
that sends no telemetry is where the run began it, or where its last contract left it.
"""

from collections import deque
from dataclasses import dataclass, field
from math import dist
from typing import NamedTuple

from skylease_agents.wire.trajectory import project
from skylease_models.flight.model import FlightModel
from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport, listing
from skylease_orchestrator.analysis.check.rule import SLACK_M, Rule
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.fields import Point3
from skylease_protocol.messages.hiring import Accept
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.service import Progress
from skylease_protocol.messages.session import Welcome
from skylease_protocol.world import Craft

_COURSES_KEPT = 8


class _Fix(NamedTuple):
    """A UAV was at this place at this time."""

    position_m: Point3
    at_s: float


@dataclass(slots=True)
class _KnownPlaces:
    craft: Craft
    fix: _Fix
    """Where it was last known to be."""
    adrift: bool = False
    """Whether it set off from there, and has said nothing of where it got to."""
    courses: deque[Telemetry] = field(default_factory=lambda: deque(maxlen=_COURSES_KEPT))
    """What it has said since it last accepted a contract."""
    breaks: int = 0
    round: str | None = None
    takeoff: _Fix | None = None
    """Where the flight of that round began, until its arrival has been judged."""

    def at(self, time_s: float) -> _Fix:
        for course in reversed(self.courses):
            if course.at_s <= time_s:
                return _Fix(project(course, self.craft, time_s).position_m, time_s)
        return self.fix if self.adrift else _Fix(self.fix.position_m, time_s)


class ArrivalRule(Rule):
    name = "physics"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._tracks: dict[str, _KnownPlaces] = {}
        self._unseen: dict[str | None, str] = {}
        """The rounds with a reported arrival and no telemetry since the takeoff, and their UAVs."""

    def on_welcome(self, entry: Entry, welcome: Welcome) -> None:
        if uav := welcome.uav:
            self._tracks.setdefault(
                welcome.name, _KnownPlaces(uav.craft, _Fix(uav.position_m, 0.0))
            )

    def on_telemetry(self, entry: Entry, course: Telemetry) -> None:
        if (track := self._tracks.get(uav := entry.message.sender)) is None:
            return
        if track.breaks != (breaks := self.evidence.breaks[uav]):
            track.courses.clear()
            track.fix, track.adrift = _Fix(course.position_m, course.at_s), True
            track.breaks = breaks
        track.courses.append(course)
        if course.state == "serving":
            self._unseen.pop(track.round, None)

    def on_accept(self, entry: Entry, accept: Accept) -> None:
        uav, round_id = entry.message.sender, entry.message.round
        if (track := self._tracks.get(uav)) is None or track.round == round_id:
            return
        if track.breaks == (breaks := self.evidence.breaks[uav]):
            track.fix = track.at(accept.start_s)
        elif track.courses:  # The trace may have missed a flight since then.
            track.fix = _Fix(track.courses[-1].position_m, track.courses[-1].at_s)
        track.round, track.takeoff, track.adrift, track.breaks = round_id, track.fix, True, breaks
        track.courses.clear()

    def on_progress(self, entry: Entry, progress: Progress) -> None:
        uav, round_id = entry.message.sender, entry.message.round
        track, round_ = self._tracks.get(uav), self.evidence.rounds.get(round_id)
        if not track or not round_ or track.round != round_id or progress.arrived_s is None:
            return
        point_m = round_.request.service_point_m
        if takeoff := track.takeoff:
            away_m = dist(takeoff.position_m, point_m)
            flight_s = abs(progress.arrived_s - takeoff.at_s)
            if away_m > FlightModel(track.craft).reach_m(flight_s) + SLACK_M:
                self.fail(
                    entry,
                    f"{uav} reports an arrival sooner than it can fly there: "
                    f"it was {away_m:,.0f} m away {flight_s:,.1f} s before",
                )
            if not any(course.state == "serving" for course in track.courses):
                self._unseen[round_id] = uav
        track.fix, track.adrift, track.takeoff = _Fix(point_m, progress.through_s), False, None

    def finish(self) -> None:
        if self._unseen:
            each = [f"{uav} in round {round_id}" for round_id, uav in self._unseen.items()]
            self.report.doubt(f"No telemetry bears out the arrival of {listing(each)}", self.name)
