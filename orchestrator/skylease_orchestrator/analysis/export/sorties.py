"""The sorties that a user chose, each as the points that it flew through, from pad to pad."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from math import dist
from typing import NamedTuple

from skylease_agents.wire.trajectory import project
from skylease_orchestrator.analysis.flights import FlightLog, FlownCourse, flight_logs
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.selection import Selection
from skylease_orchestrator.units import count, listing, seconds
from skylease_protocol.fields import Point3
from skylease_protocol.names import UAVS, station_of

ClockTime = Callable[[float], datetime]
"""A time of a dated run, on the clock of its data."""

SAME_PLACE_M = 0.01
_LONGEST_JUMP_M = 0.5


class PathPoint(NamedTuple):
    """The flight from one to the next is straight and steady."""

    position_m: Point3
    arrives_s: float
    leaves_s: float

    @property
    def hover_s(self) -> float:
        return round(self.leaves_s - self.arrives_s, 2)


@dataclass(frozen=True, slots=True)
class SortiePath:
    uav: str
    depot: str
    rounds: tuple[str, ...]
    """Those of its contracts."""
    waypoints: tuple[PathPoint, ...]
    has_landed: bool
    is_whole: bool
    """Whether its courses join up, from a climb off the pad to a descent onto it."""

    @property
    def takeoff_s(self) -> float:
        return self.waypoints[0].leaves_s

    @property
    def landing_s(self) -> float:
        return self.waypoints[-1].arrives_s


class ChosenSorties(NamedTuple):
    by_name: dict[str, SortiePath]
    """A name is a sortie's place among all the run's take-offs, and its UAV: `014-uav-3`."""
    notes: list[str]


def choose_sorties(trace: Trace, selection: Selection) -> ChosenSorties:
    """Whole sorties, at least one. A station stands for the sorties with a contract of its own."""
    if trace.header.rules.flight is None:
        raise InputError(
            "this run has no depots, so its UAVs never take off or land, and it has no sorties "
            "to export. Add [[depots]] to its scenario, or map its flights with --format geojson"
        )
    selection.check(trace)
    is_over = trace.closed
    every = [path for log in flight_logs(trace) for path in _paths(trace, log)]
    every.sort(key=lambda path: path.takeoff_s)
    if not every:
        raise InputError(f"the run has no sorties: no UAV took off in {seconds(trace.end_s)}")
    digits = max(3, len(str(len(every))))
    chosen = {
        f"{number:0{digits}}-{path.uav}": path
        for number, path in enumerate(every, start=1)
        if _matches(path, selection)
    }
    if not chosen:
        raise InputError(
            f"--agent, --round, --since and --until leave none of the run's "
            f"{count(len(every), 'sortie')}. The first takes off at {seconds(every[0].takeoff_s)}, "
            f"and the last at {seconds(every[-1].takeoff_s)}"
        )
    notes = list(_omissions(chosen, is_over))
    if not (whole := {name: path for name, path in chosen.items() if path.is_whole}):
        raise InputError(f"there is no whole sortie to export. {' '.join(notes)}")
    return ChosenSorties(whole, notes)


def _matches(path: SortiePath, selection: Selection) -> bool:
    agents = {UAVS, path.uav, *map(station_of, path.rounds)}
    return (
        (not selection.agents or not agents.isdisjoint(selection.agents))
        and (not selection.rounds or not set(path.rounds).isdisjoint(selection.rounds))
        and (selection.since_s is None or selection.since_s <= path.landing_s)
        and (selection.until_s is None or path.takeoff_s <= selection.until_s)
    )


def _omissions(chosen: dict[str, SortiePath], is_over: bool) -> Iterator[str]:
    if not is_over:
        yield "The run is still in progress, or was killed, so these are its sorties so far."
    if aloft := [name for name, path in chosen.items() if not path.has_landed]:
        yield f"Left out {count(len(aloft), 'sortie')} with no landing yet: {listing(aloft)}."
    if broken := [name for name, path in chosen.items() if path.has_landed and not path.is_whole]:
        yield f"Left out {count(len(broken), 'sortie')} with gaps in telemetry: {listing(broken)}."


def _paths(trace: Trace, log: FlightLog) -> Iterator[SortiePath]:
    assert trace.header.rules.flight is not None
    depot = trace.header.rules.flight.depots[log.setup.depot or 0].name
    for hired_in, courses, has_landed in _flights(log):
        first, is_joined = courses[0].telemetry, True
        points = [PathPoint(first.position_m, first.at_s, first.at_s)]
        for course, _, end_s, _, _ in courses:
            last, end_m = points[-1], project(course, log.setup.craft, end_s).position_m
            is_joined &= dist(last.position_m, course.position_m) < _LONGEST_JUMP_M
            if dist(last.position_m, end_m) < SAME_PLACE_M:
                points[-1] = last._replace(leaves_s=end_s)
            else:
                points.append(PathPoint(end_m, end_s, end_s))
        rounds = dict.fromkeys(filter(None, [hired_in, *(course.round for course in courses)]))
        is_whole = has_landed and is_joined and _is_from_pad_to_pad(points, log.setup.position_m)
        yield SortiePath(log.uav, depot, tuple(rounds), tuple(points), has_landed, is_whole)


def _flights(log: FlightLog) -> Iterator[tuple[str | None, list[FlownCourse], bool]]:
    """For each take-off: the round that led to it, its courses in the air, and whether they end."""
    hired_in: str | None = None
    aloft: list[FlownCourse] = []
    for course in log.flown():
        # With a launch that takes no time, no course on the ground need lie between two sorties.
        if aloft and (not course.is_aloft or course.telemetry.position_m == log.setup.position_m):
            yield hired_in, aloft, True
            hired_in, aloft = None, []
        if course.is_aloft:
            aloft.append(course)
        else:
            hired_in = course.round or hired_in
    if aloft:
        yield hired_in, aloft, False


def _is_from_pad_to_pad(points: Sequence[PathPoint], pad_m: Point3) -> bool:
    legs = list(pairwise(point.position_m for point in points))
    return len(legs) > 1 and all(
        max(dist(low_m, pad_m), dist(high_m[:2], pad_m[:2])) < _LONGEST_JUMP_M
        for low_m, high_m in (legs[0], legs[-1][::-1])
    )
