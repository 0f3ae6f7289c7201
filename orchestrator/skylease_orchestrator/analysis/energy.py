"""The energy that UAVs used, from their telemetry, for one contract or for a whole run.

A UAV whose last course never ends, because it died or is still at work, is counted up to its last
report: that is the latest time at which it is known to have been alive.
"""

from collections.abc import Callable

from skylease_agents.wire.trajectory import project
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.codec import Message
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.service import Progress
from skylease_protocol.world import Craft


def energy_between_j(
    trace: Trace, uav: str, craft: Craft, start_s: float, end_s: float, upto: int
) -> float | None:
    """What a UAV used in a span, by the messages `upto` a position. None if it told nothing."""
    courses: list[Telemetry] = []
    for _, course in trace.bodies(Telemetry, sender=uav, upto=upto, newest_first=True):
        if course.at_s <= end_s:
            courses.append(course)
            if course.at_s <= start_s:
                break
    if not courses or courses[0].at_s < start_s:
        return None
    last, first = courses[0], courses[-1]
    return project(last, craft, end_s).spent_j - project(first, craft, start_s).spent_j


class FleetEnergy:
    """The totals of all of a run's telemetry."""

    def __init__(self, trace: Trace, craft_of: Callable[[str], Craft]) -> None:
        self._trace, self._craft_of = trace, craft_of
        self.energy_j, self.recharges = 0.0, 0
        latest: dict[str, tuple[Message, Telemetry]] = {}
        for entry, course in trace.bodies(Telemetry):
            message = entry.message
            before = latest.get(message.sender)
            if before and message.life > before[0].life and course.spent_j < before[1].spent_j:
                # It lost its disk, and counts from 0 again.
                self.energy_j += self._spent_j(*before)
            latest[message.sender] = message, course
            self.recharges += course.state == "recharging"
        self.energy_j += sum(self._spent_j(*latest[uav]) for uav in sorted(latest))

    def _spent_j(self, message: Message, course: Telemetry) -> float:
        """What a UAV had used by the end of its last course."""
        uav, round_id = message.sender, message.round
        if round_id and (report := self._trace.latest(Progress, round=round_id, sender=uav)):
            return project(course, self._craft_of(uav), report.through_s).spent_j
        return course.spent_j
