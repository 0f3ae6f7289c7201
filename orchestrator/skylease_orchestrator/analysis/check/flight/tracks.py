"""Where each UAV was at every time, from its telemetry, and from its clearances where that stops.

A UAV whose telemetry stops for good flies the rest of its clearance, as an autopilot would. Where a
live trace has a gap, the UAV flew the clearances that it is known to have taken. Any other part of
the gap is left out of its track, and doubted.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from math import inf
from typing import NamedTuple

from skylease_agents.wire.trajectory import course_end_s, parked
from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.flight.clearances import Clearances, SeenClearance
from skylease_orchestrator.analysis.check.flight.segment import TrackSegment, along, is_at
from skylease_orchestrator.analysis.check.report import CheckReport, listing
from skylease_orchestrator.analysis.check.rule import SLACK, Rule
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.fields import Point3
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.session import Welcome
from skylease_protocol.world import UavSetup


class _Said(NamedTuple):
    entry: Entry
    course: Telemetry
    breaks: int


class UavTrack:
    def __init__(self, welcome: Entry, name: str, setup: UavSetup, live: bool) -> None:
        assert setup.craft.airframe is not None
        self.name, self.setup, self._live = name, setup, live
        self.craft, self.airframe, self.pad_m = setup.craft, setup.craft.airframe, setup.position_m
        self.welcome = welcome._replace(message=welcome.message._replace(sender=name, life=1))
        self.said = [_Said(self.welcome, parked(setup), 0)]
        self.segments: list[TrackSegment] = []
        self.is_whole = True
        """Whether its segments leave no time out."""
        self._is_joined = True

    def during(self, start_s: float, end_s: float) -> list[TrackSegment]:
        """The segments that overlap or touch a span."""
        first = bisect_left(self.segments, start_s, key=lambda each: each.end_s)
        last = bisect_right(self.segments, end_s, key=lambda each: each.start_s)
        return self.segments[first:last]

    def build(self, given: dict[int, SeenClearance]) -> None:
        said = sorted(self.said, key=lambda each: each.course.at_s)
        clearances = sorted(given.values(), key=_from_s)
        for this, following in zip_longest(said, said[1:]):
            course = this.course
            named, ends_s = given.get(course.clearance or 0), course_end_s(course, self.craft)
            until_s = following.course.at_s if following else inf
            if following and _is_next(this, following, ends_s):
                self._add_told(this, named, min(ends_s, until_s), is_exact=True)
                if until_s > ends_s + SLACK:
                    last = self.segments[-1]
                    self._add(last, ends_s, until_s, last.end_m, last.end_m, 0.0, is_exact=True)
                continue
            first = bisect_left(clearances, course.at_s, key=_from_s)
            later = clearances[first : bisect_right(clearances, until_s, key=_from_s)]
            if following:
                later = [each for each in later if each.seq < following.entry.seq]
            self._bridge(this, following, named, later)

    def _bridge(
        self,
        this: _Said,
        following: _Said | None,
        clearance: SeenClearance | None,
        later: list[SeenClearance],
    ) -> None:
        """From one telemetry to the next, when others may be missing between them."""
        until_s = following.course.at_s if following else inf
        autopilot = following is None or not self._live or _starts_over(this, following)
        # With no word from the UAV, the arbiter keeps its old clearance clear as well as the new.
        changes = [
            each
            for each in later
            if (each.taken_seq > this.entry.seq if each.taken_seq else not each.declined)
            and (each.taken_seq or not autopilot)
        ]
        ends_s = [*map(_from_s, changes), until_s]
        told_s = min(course_end_s(this.course, self.craft), ends_s[0])
        self._add_told(this, clearance, this.course.at_s if told_s == inf else told_s)
        starts_s = [self.segments[-1].end_s, *ends_s[:-1]]
        for each, start_s, end_s in zip([clearance, *changes], starts_s, ends_s, strict=True):
            if each is None:
                self._stay(start_s, end_s)
            elif each.taken_seq is None:
                self._lose()
            else:
                # A UAV may stay on its pad without asking, and so a take-off needs evidence.
                named = following is not None and following.course.clearance == each.body.number
                kept = each.until_s == inf or not self._live
                self._fill(each, start_s, end_s, takes_off=named or (autopilot and kept))

    def _fill(self, cleared: SeenClearance, start_s: float, end_s: float, takes_off: bool) -> None:
        base = replace(self.segments[-1], clearance=cleared)
        for leg in cleared.body.legs:
            from_s, to_s = max(leg.start_s, start_s), min(leg.end_s, end_s)
            if from_s > to_s or (from_s == to_s and cleared.intent.goal != "charge"):
                continue
            from_m, to_m = (
                along(leg.start_m, leg.end_m, leg.start_s, leg.end_s, t) for t in (from_s, to_s)
            )
            lifts = is_at(from_m, self.pad_m) and not is_at(to_m, self.pad_m)
            if lifts and (not takes_off or cleared.until_s <= from_s):
                self._lose()
                return
            self._add(base, from_s, to_s, from_m, to_m, leg.draw_w)
        self._stay(max(start_s, self.segments[-1].end_s), end_s)

    def _stay(self, start_s: float, end_s: float) -> None:
        """On its pad, with no clearance to follow."""
        last = self.segments[-1]
        if start_s < end_s and is_at(last.end_m, self.pad_m):
            self._add(replace(last, clearance=None), start_s, end_s, self.pad_m, self.pad_m, 0.0)
        elif start_s < end_s < inf:
            self._lose()

    def _lose(self) -> None:
        self.is_whole = self._is_joined = False

    def _add_told(
        self, said: _Said, named: SeenClearance | None, end_s: float, is_exact: bool = False
    ) -> None:
        course = said.course
        at_s, start_m, end_s = course.at_s, course.position_m, max(course.at_s, end_s)
        arrives_s = course_end_s(course, self.craft)
        end_m = along(start_m, course.target_m or start_m, at_s, arrives_s, end_s)
        aloft = self._is_aloft(start_m, end_m)
        span = at_s, end_s, start_m, end_m, course.draw_w
        self.segments.append(
            TrackSegment(said.entry, *span, aloft, named, course, is_exact, self._is_joined)
        )
        self._is_joined = True

    def _add(
        self,
        base: TrackSegment,
        start_s: float,
        end_s: float,
        start_m: Point3,
        end_m: Point3,
        draw_w: float,
        is_exact: bool = False,
    ) -> None:
        span, aloft = (start_s, end_s, start_m, end_m, draw_w), self._is_aloft(start_m, end_m)
        self.segments.append(
            TrackSegment(base.entry, *span, aloft, base.clearance, None, is_exact, self._is_joined)
        )
        self._is_joined = True

    def _is_aloft(self, start_m: Point3, end_m: Point3) -> bool:
        return not (is_at(start_m, self.pad_m) and is_at(end_m, self.pad_m))


class Tracks(Rule):
    """Every UAV's. Their segments are there once this has finished."""

    name = "flight"

    def __init__(self, evidence: Evidence, report: CheckReport, clearances: Clearances) -> None:
        super().__init__(evidence, report)
        self.clearances = clearances
        self.uavs: dict[str, UavTrack] = {}

    def on_welcome(self, entry: Entry, welcome: Welcome) -> None:
        if welcome.uav and welcome.name not in self.uavs:
            self.uavs[welcome.name] = UavTrack(entry, welcome.name, welcome.uav, self.evidence.live)

    def on_telemetry(self, entry: Entry, course: Telemetry) -> None:
        if (track := self.uavs.get(uav := entry.message.sender)) is None:
            return
        last, breaks = track.said[-1], self.evidence.breaks[uav]
        if course.at_s < last.course.at_s - SLACK and breaks == last.breaks:
            back_s = last.course.at_s - course.at_s
            self.fail(entry, f"{uav}'s telemetry goes back in time by {back_s:,.1f} s")
        track.said.append(_Said(entry, course, breaks))

    def finish(self) -> None:
        for uav, track in self.uavs.items():
            track.build(self.clearances.given[uav])
        if partial := [uav for uav, track in self.uavs.items() if not track.is_whole]:
            text = f"Gaps in the trace leave parts of flights unknown: {listing(partial)}"
            self.report.doubt(text, self.name)

    def aloft(self) -> Iterator[TrackSegment]:
        return (each for track in self.uavs.values() for each in track.segments if each.is_aloft)


class TrackRule(Rule):
    """A rule that judges the tracks."""

    name = "flight"

    def __init__(self, evidence: Evidence, report: CheckReport, tracks: Tracks) -> None:
        super().__init__(evidence, report)
        assert self.rules.flight is not None
        self.tracks, self.flight = tracks, self.rules.flight


def _is_next(this: _Said, following: _Said, ends_s: float) -> bool:
    """Whether the UAV did nothing between two telemetries but what the first says."""
    if this.breaks != following.breaks or _starts_over(this, following):
        return False
    restarted = following.entry.message.life > this.entry.message.life
    return not restarted or following.course.at_s <= ends_s + SLACK


def _starts_over(this: _Said, following: _Said) -> bool:
    """Whether a restarted UAV has lost its disk, and so counts its energy from 0 again."""
    restarted = following.entry.message.life > this.entry.message.life
    return restarted and following.course.spent_j == 0 and following.course.clearance is None


def _from_s(clearance: SeenClearance) -> float:
    return clearance.intent.from_s
