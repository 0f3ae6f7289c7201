"""Rule 4: no UAV exceeds its speed, its power limit or its battery.

The limits come from the UAV's `welcome`. Energy is worked out from the craft and the distance
covered, and not from the draw that the UAV reports. With depots, rule 6 accounts for the energy.
"""

from dataclasses import dataclass
from math import dist

from skylease_models.flight.model import FlightModel
from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport, listing
from skylease_orchestrator.analysis.check.rule import SLACK, SLACK_M, Rule
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.fields import Point3
from skylease_protocol.messages.hiring import Accept
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.session import Welcome
from skylease_protocol.world import Craft, UavSetup


@dataclass(slots=True)
class _SeenUav:
    setup: UavSetup
    course: Telemetry | None = None
    life: int = 1
    breaks: int = 0
    hired: bool = False

    def last_seen(self) -> tuple[Point3, float]:
        course = self.course
        return (course.position_m, course.at_s) if course else (self.setup.position_m, 0.0)


class PhysicsRule(Rule):
    name = "physics"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._uavs: dict[str, _SeenUav] = {}

    def on_welcome(self, entry: Entry, welcome: Welcome) -> None:
        if welcome.uav:
            self._uavs.setdefault(welcome.name, _SeenUav(welcome.uav))

    def on_telemetry(self, entry: Entry, course: Telemetry) -> None:
        uav, life = entry.message.sender, entry.message.life
        if (seen := self._uavs.get(uav)) is None:
            self.fail(entry, f"{uav} flies without having been given a craft")
            return
        craft, breaks = seen.setup.craft, self.evidence.breaks[uav]
        if self._has_started_over(seen, course, life):
            self.report.notes.append(f"{uav} lost what it had saved, and started over")
            seen.course = None
        if course.power_w > craft.max_power_w * (1 + SLACK):
            self.fail(entry, f"{uav} transmits at {course.power_w:.4g} W, over its limit")
        if not -SLACK <= course.battery_j / craft.battery_j <= 1 + SLACK:
            self.fail(entry, f"{uav}'s battery is at {course.battery_j:,.0f} J, out of its range")
        position_m, since_s = seen.last_seen()
        moved_m, elapsed_s = dist(position_m, course.position_m), course.at_s - since_s
        if breaks != seen.breaks:
            elapsed_s = max(0.0, elapsed_s)  # A process that reconnects sets its clock anew.
        if moved_m > FlightModel(craft).reach_m(elapsed_s) + SLACK_M:
            self.fail(entry, f"{uav} covers {moved_m:,.1f} m in {elapsed_s:,.1f} s: too fast")
        elif breaks == seen.breaks and self.rules.flight is None:
            before_j = seen.course.battery_j if seen.course else seen.setup.battery_j
            most_j = before_j - FlightModel(craft).least_energy_j(position_m, course.position_m)
            most_j -= _least_energy_in_place_j(craft, seen.course, elapsed_s)
            if course.battery_j > most_j + SLACK * craft.battery_j:
                self.fail(entry, f"{uav} has {course.battery_j - most_j:,.0f} J more than it can")
        seen.course, seen.life, seen.breaks = course, life, breaks

    def on_accept(self, entry: Entry, accept: Accept) -> None:
        uav, round_id = entry.message.sender, entry.message.round
        seen, round_ = self._uavs.get(uav), self.evidence.rounds.get(round_id)
        if seen is None or round_ is None or (award := round_.awards.get(uav)) is None:
            return
        seen.hired = True
        if award.power_w > seen.setup.craft.max_power_w * (1 + SLACK):
            self.fail(entry, f"{uav} accepts a power of {award.power_w:.4g} W, over its limit")

    def finish(self) -> None:
        if silent := [uav for uav, b in self._uavs.items() if b.hired and b.course is None]:
            self.report.doubt(
                f"No telemetry, so batteries not checked: {listing(silent)}", self.name
            )

    def _has_started_over(self, seen: _SeenUav, course: Telemetry, life: int) -> bool:
        """Whether a restarted process has lost its disk, and so is back where the run began."""
        reborn = life > seen.life and (self.evidence.live or self.rules.flight is not None)
        return reborn and seen.course is not None and course.spent_j < seen.course.spent_j


def _least_energy_in_place_j(craft: Craft, course: Telemetry | None, elapsed_s: float) -> float:
    if course and course.state == "recharging":
        return -craft.battery_j * elapsed_s / craft.recharge_s
    if course and course.state == "serving":
        return (craft.hover_w + course.power_w) * elapsed_s
    return 0.0
