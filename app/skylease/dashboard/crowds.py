"""Where a scenario's generated crowds really are. Its stations know only their records."""

from typing import NamedTuple

from skylease_orchestrator.scenario.traffic import CrowdKeys
from skylease_orchestrator.trace.header import Header


class Waypoint(NamedTuple):
    time_s: float
    east_m: float
    north_m: float
    size: float
    """The share of the crowd that is there."""


class CrowdTrack(NamedTuple):
    """A crowd changes linearly from each stop to the next, and is not there before or after."""

    spread_m: float
    stops: list[Waypoint]


def tracks(header: Header) -> list[CrowdTrack]:
    length_s, crowds = header.settings.duration_s, header.settings.crowds
    return [_track(crowd, length_s) for crowd in crowds if crowd.start_s < length_s]


def _track(crowd: CrowdKeys, length_s: float) -> CrowdTrack:
    start_s, end_s = crowd.start_s, crowd.end_s or length_s
    turns_s = {start_s + crowd.ramp_s, (start_s + end_s) / 2, end_s - crowd.ramp_s}
    last_s = min(end_s, length_s)
    times_s = [start_s, *sorted(each for each in turns_s if start_s < each < last_s), last_s]
    stops = [Waypoint(each, *crowd.centre_at(each), crowd.size_at(each)) for each in times_s]
    return CrowdTrack(crowd.spread_m, stops)
