"""What each UAV did over time, and its battery. The dashboard and the report both draw it."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from skylease_agents.wire.trajectory import course_end_s, project
from skylease_orchestrator.analysis.flights import FlightLog, FlownCourse
from skylease_protocol.messages.flight import FlightPhase
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.world import Rules

MOST_UAVS = 200

FILLS = {
    "ground": "#e9edf1",
    "waiting for a charger": "#f6c667",
    "charge or swap": "#dcb0cf",
    "flight": "#7cc4ee",
    "service": "#8fd3bb",
    "free hover": "#f7c5a3",
    "free hover, recharging": "#dcb0cf",
}
"""Each kind of span and its colour, which is pale enough for the battery's line to show."""

_PHASES: dict[FlightPhase, tuple[str, str]] = {
    "ground": ("on the pad", "ground"),
    "launch": ("launching", "ground"),
    "takeoff": ("flying out", "flight"),
    "cruise": ("flying out", "flight"),
    "hover": ("hovering", "flight"),
    "return": ("returning", "flight"),
    "landing": ("returning", "flight"),
    "queue": ("waiting for a charger", "waiting for a charger"),
    "charge": ("charging", "charge or swap"),
    "swap": ("swapping", "charge or swap"),
}


class ActivitySpan(NamedTuple):
    kind: str
    start_s: float
    end_s: float


class UavTimeline(NamedTuple):
    uav: str
    spans: list[ActivitySpan]
    battery: list[tuple[float, float]]
    """Times, and shares of a full battery. It changes linearly from each to the next."""


class FleetTimeline(NamedTuple):
    rows: list[UavTimeline]
    end_s: float
    """The run's end, or else the last landing after it."""
    reserve: float | None
    fills: dict[str, str]
    """The part of `FILLS` that the rows use."""


def activity(course: Telemetry) -> str:
    """What a UAV with a depot is doing, in words."""
    return "serving" if course.state == "serving" else _PHASES[course.phase or "ground"][0]


def fleet_timeline(
    logs: Iterable[FlightLog], rules: Rules, end_s: float, is_over: bool
) -> FleetTimeline:
    """Once a run is over, it goes on until those that were aloft have landed."""
    histories = [(log, log.flown()) for log in logs]
    if is_over and rules.flight:
        aloft = (course for _, courses in histories for course in courses if course.is_aloft)
        end_s = max([end_s, *(course.end_s for course in aloft)])
    rows = [_row(log, courses, end_s) for log, courses in histories]
    rows.sort(key=lambda row: (len(row.uav), row.uav))
    kinds = {span.kind for row in rows for span in row.spans}
    fills = {kind: fill for kind, fill in FILLS.items() if kind in kinds}
    return FleetTimeline(rows, end_s, rules.flight.reserve if rules.flight else None, fills)


def _row(log: FlightLog, courses: Sequence[FlownCourse], end_s: float) -> UavTimeline:
    craft, pieces, levels = log.setup.craft, [], []
    courses = [course for course in courses if course.telemetry.at_s < end_s]
    ends_s = [*(course.telemetry.at_s for course in courses[1:]), end_s]
    for course, until_s in zip(courses, ends_s, strict=False):
        told = course.telemetry
        pieces.append(ActivitySpan(_kind(course), told.at_s, until_s))
        for time_s in told.at_s, min(until_s, course_end_s(told, craft)), until_s:
            share = project(told, craft, time_s).battery_j / craft.battery_j
            levels.append((round(time_s, 2), round(max(share, 0.0), 4)))
    groups = (list(group) for _, group in groupby(pieces, lambda piece: piece.kind))
    spans = [group[0]._replace(end_s=group[-1].end_s) for group in groups]
    return UavTimeline(log.uav, spans, [level for level, _ in groupby(levels)])


def _kind(course: FlownCourse) -> str:
    told = course.telemetry
    if told.state == "serving":
        return "service"
    if told.phase:
        return _PHASES[told.phase][1]
    if not course.is_aloft:
        return "ground"
    if told.draw_w > 0:
        return "flight"
    return "free hover, recharging" if told.state == "recharging" else "free hover"
