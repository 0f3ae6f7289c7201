"""The energy that a UAV used for one contract, from its telemetry."""

from skylease_agents.wire.trajectory import project
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.observation import Telemetry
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
