"""The zones that a sortie's geofence can hold.

An autopilot's fence has no floor, top, hours or holes. So a zone is fenced only if it is closed
during the sortie and the sortie's track on the ground keeps out of it.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

import shapely
from shapely import LineString, Point, Polygon

from skylease_models.flight.airspace import is_closed
from skylease_orchestrator.analysis.export.sorties import SortiePath
from skylease_protocol.airspace import Zone

_CLEARANCE_M = 0.5
"""Routes keep at least twice as far from a zone, and a fence differs from its zone by less."""
_ROUNDNESS_M, _SIMPLIFIED_M = 0.4, 0.1


class Geofence(NamedTuple):
    """Areas to stay out of, in metres."""

    polygons: list[Polygon]
    """They have no holes."""
    circles: list[tuple[Point, float]]
    """A centre and a radius."""
    left_out: list[tuple[str, str]]
    """A zone's name, and why."""
    gap_m: float
    """How near the flight comes to a zone that is fenced."""

    @property
    def points(self) -> int:
        """How many an autopilot must store."""
        return len(self.circles) + sum(len(each.exterior.coords) - 1 for each in self.polygons)


class ZoneFences:
    def __init__(self, zones: Sequence[Zone]) -> None:
        self._zones = [(zone, Polygon(zone.rings_m[0], zone.rings_m[1:])) for zone in zones]

    def around(self, path: SortiePath) -> Geofence:
        fence = Geofence([], [], [], inf)
        track = LineString([point.position_m[:2] for point in path.waypoints])
        for zone, footprint in self._zones:
            if not is_closed(zone, (path.takeoff_s, path.landing_s)):
                fence.left_out.append((zone.name, "it is open throughout the flight"))
            elif (gap_m := footprint.distance(track)) < _CLEARANCE_M:
                fence.left_out.append((zone.name, _why_crossed(zone, footprint, path)))
            else:
                fence = fence._replace(gap_m=min(fence.gap_m, gap_m))
                if circle := _as_circle(footprint):
                    fence.circles.append(circle)
                else:
                    fence.polygons.extend(_without_holes(footprint, Point(track.coords[0])))
        return fence


def _why_crossed(zone: Zone, footprint: Polygon, path: SortiePath) -> str:
    points_m = [point.position_m for point in path.waypoints]
    heights_m = [
        end_m[2]
        for leg in map(LineString, pairwise(points_m))
        if footprint.distance(leg) < _CLEARANCE_M
        for end_m in leg.coords
    ]
    if zone.top_m is not None and min(heights_m) >= zone.top_m:
        return f"the flight passes over its top of {zone.top_m:.0f} m"
    if max(heights_m) <= zone.floor_m:
        return f"the flight passes under its floor of {zone.floor_m:.0f} m"
    return "the flight crosses its outline, and a fence has no heights or hours"


def _as_circle(footprint: Polygon) -> tuple[Point, float] | None:
    """A round zone has about a hundred corners, which is more than some autopilots can store."""
    centre = footprint.centroid
    radius_m = max(centre.distance(Point(corner)) for corner in footprint.exterior.coords)
    is_round = radius_m - footprint.exterior.distance(centre) < _ROUNDNESS_M
    return (centre, radius_m) if is_round and not footprint.interiors else None


def _without_holes(footprint: Polygon, pad: Point) -> Iterator[Polygon]:
    """A flight in a hole gets the zone in pieces, cut through its pad. Other holes are filled."""
    holes = [ring for ring in footprint.interiors if Polygon(ring).contains(pad)]
    whole = Polygon(footprint.exterior, holes).simplify(_SIMPLIFIED_M)
    west, south, east, north = whole.bounds
    for left, right in ((west, pad.x), (pad.x, east)) if holes else ((west, east),):
        pieces = shapely.get_parts(whole & shapely.box(left, south, right, north))
        yield from (piece for piece in pieces if isinstance(piece, Polygon))
