"""Parts of rules 6 and 4: a UAV keeps under the ceiling, and out of zones and buildings.

The shapes are the true ones of the header, and not the simplified ones by which UAVs are routed.
"""

from collections.abc import Iterator
from functools import cache
from math import inf

import shapely

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.flight.segment import TrackSegment
from skylease_orchestrator.analysis.check.flight.tracks import TrackRule, Tracks
from skylease_orchestrator.analysis.check.obstacles import ObstacleRule
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import SLACK, SLACK_M
from skylease_orchestrator.units import point
from skylease_protocol.airspace import Zone
from skylease_protocol.fields import Point3


class AirspaceRule(TrackRule):
    def finish(self) -> None:
        zones, ceiling_m = self.evidence.zones, self.flight.ceiling_m
        outlines = [shapely.Polygon(zone.rings_m[0], zone.rings_m[1:]) for zone in zones]
        index = shapely.STRtree(outlines)

        @cache
        def interior(number: int) -> shapely.Geometry:
            """A flight may touch the boundary."""
            inner = shapely.make_valid(outlines[number]).buffer(-SLACK_M)
            shapely.prepare(inner)
            return inner

        for segment in self.tracks.aloft():
            uav, highest_m = segment.uav, max(segment.start_m[2], segment.end_m[2])
            if highest_m > ceiling_m + SLACK_M:
                text = f"{uav} flies at {highest_m:,.1f} m, over the ceiling of {ceiling_m:g} m"
                self.fail(segment.entry, text)
            near = index.query(_ground_track(segment.start_m, segment.end_m)) if zones else ()
            for number in sorted(near):
                for start_s, end_s in _spans_at_risk(segment, zones[number]):
                    path = _ground_track(segment.position_m(start_s), segment.position_m(end_s))
                    if shapely.intersects(interior(number), path):
                        inside = shapely.intersection(path, interior(number))
                        x_m, y_m = shapely.get_coordinates(inside)[0]
                        where = f"the zone {zones[number].name} at {point((x_m, y_m))}"
                        self.fail(segment.entry, f"{uav} is in {where}")


class BuildingRule(ObstacleRule):
    """As without depots, but along the tracks, which go on where telemetry stops."""

    def __init__(self, evidence: Evidence, report: CheckReport, tracks: Tracks) -> None:
        super().__init__(evidence, report)
        self._tracks = tracks

    on_telemetry = None  # type: ignore[assignment]

    def finish(self) -> None:
        for track in self._tracks.uavs.values() if self.evidence.buildings else ():
            for segment in track.segments:
                self._fly(segment.entry, segment.start_m, segment.end_m)


def _ground_track(start_m: Point3, end_m: Point3) -> shapely.Geometry:
    if start_m[:2] == end_m[:2]:
        return shapely.Point(start_m[:2])
    return shapely.LineString([start_m[:2], end_m[:2]])


def _spans_at_risk(segment: TrackSegment, zone: Zone) -> Iterator[tuple[float, float]]:
    """When the segment is between the zone's floor and its top, and the zone is closed."""
    floor_m, top_m = zone.floor_m + SLACK_M, inf if zone.top_m is None else zone.top_m - SLACK_M
    start_s, end_s, from_m = segment.start_s, segment.end_s, segment.start_m[2]
    if rise_m := segment.end_m[2] - from_m:
        shares = sorted((level_m - from_m) / rise_m for level_m in (floor_m, top_m))
        start_s = segment.start_s + max(shares[0], 0.0) * segment.duration_s
        end_s = segment.start_s + min(shares[1], 1.0) * segment.duration_s
    elif not floor_m <= from_m <= top_m:
        return
    for closes_s, opens_s in ((-inf, inf),) if zone.closed_s is None else zone.closed_s:
        if (since_s := max(start_s, closes_s + SLACK)) <= (until_s := min(end_s, opens_s - SLACK)):
            yield since_s, until_s
