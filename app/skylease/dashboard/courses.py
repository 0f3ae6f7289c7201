"""Each UAV's courses by the time at which it flew them, which is not always when it told of them.

With depots, telemetry may be dated in the past or the future, and a UAV whose process is dead
still flies its clearance. So the latest message before a time does not say where a UAV was.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import takewhile
from threading import Lock
from typing import Any

from skylease.dashboard.activity import activity
from skylease.dashboard.agent_list import ListedAgent
from skylease_orchestrator.analysis.flights import FlightLog, FlownCourse
from skylease_orchestrator.trace import lookup, queries
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.world import UavSetup


class UavHistory:
    """One UAV's courses so far, and then the rest of its clearance."""

    def __init__(self, trace: Trace, uav: str, setup: UavSetup) -> None:
        self.log = FlightLog(trace, uav, setup, to_landing=True)
        self._courses = self.log.flown()
        self._starts_s = [course.telemetry.at_s for course in self._courses]

    def at(self, time_s: float) -> FlownCourse | None:
        index = bisect_right(self._starts_s, time_s)
        return self._courses[index - 1] if index else None

    def events(self, trace: Trace, from_s: float, until_s: float) -> Iterator[dict[str, Any]]:
        """For a scene: each course in a span of time, and the route of each sortie in it."""
        first = max(0, bisect_right(self._starts_s, from_s) - 1)
        for index in range(first, bisect_right(self._starts_s, until_s)):
            told, round_id, _, is_aloft, _ = self._courses[index]
            head = {"time_s": told.at_s, "name": self.log.uav}
            # The page asks for a hotspot's part by the position of any message of its round.
            asked = next(trace.entries("request", round=round_id), None) if round_id else None
            yield head | {
                **told.model_dump(exclude={"spent_j"}),
                "type": "telemetry",
                "seq": asked.seq if asked else None,
                "round": round_id,
                "activity": activity(told),
                "is_aloft": is_aloft,
            }
            if is_aloft and (index == first or not self._courses[index - 1].is_aloft):
                yield head | {"type": "route", "points": self._route(index)}

    def _route(self, index: int) -> list[tuple[float, ...]]:
        """The time, east and north of each corner of the sortie that this course is part of."""
        courses, start = self._courses, index
        while start and courses[start - 1].is_aloft:
            start -= 1
        sortie = takewhile(lambda course: course.is_aloft, courses[start:])
        # Its last course is the landing, straight down.
        return [(each.telemetry.at_s, *each.telemetry.position_m[:2]) for each in sortie]


class UavHistories:
    """Reads a UAV's telemetry again only when there is more of it."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[tuple[int, bool], UavHistory]] = {}
        self._lock = Lock()

    def of(self, trace: Trace, agents: Sequence[ListedAgent]) -> list[UavHistory]:
        setups = {agent.name: agent.uav for agent in agents if agent.uav}
        with self._lock:
            is_over = trace.closed
            seqs = lookup.latest_of_each(trace, list(setups), "telemetry", upto=trace.last_seq)
            latest = {head.sender: head.seq for head in queries.heads_at(trace, seqs)}
            for uav, setup in setups.items():
                extent = latest.get(uav, 0), is_over
                if uav not in self._known or self._known[uav][0] != extent:
                    self._known[uav] = extent, UavHistory(trace, uav, setup)
            return [self._known[uav][1] for uav in setups]
