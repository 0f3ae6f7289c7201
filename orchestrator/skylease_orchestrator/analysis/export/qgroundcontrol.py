"""One sortie as a QGroundControl plan, in commands that PX4 and ArduPilot read alike.

A hover is a waypoint's hold time. The way home is waypoints, since a return to launch would fly
straight, at the autopilot's own height. Only the speed over the ground is set, because PX4 can take
a rate of climb for its cruising speed.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import dist

import numpy as np
import shapely

from skylease_data.positions import Plane
from skylease_orchestrator.analysis.export.antimeridian import Json, on_the_globe
from skylease_orchestrator.analysis.export.geofence import Geofence
from skylease_orchestrator.analysis.export.sorties import SAME_PLACE_M, PathPoint, SortiePath

# MAVLink's MAV_CMD, MAV_FRAME, SPEED_TYPE, MAV_AUTOPILOT and MAV_TYPE.
_NAV_WAYPOINT, _NAV_LAND, _NAV_TAKEOFF, _DO_CHANGE_SPEED = 16, 21, 22, 178
_FRAME_MISSION, _FRAME_RELATIVE_ALT = 2, 3
_GROUND_SPEED = 1
_GENERIC_AUTOPILOT = 0
_QUADROTOR = 2
# QGroundControl's own altitude mode.
_RELATIVE_TO_HOME = 1


def plan(path: SortiePath, fence: Geofence, plane: Plane) -> Json:
    corners = _corners(path.waypoints)
    places = plane.from_metres(np.array([each.position_m[:2] for each in corners]))
    lat_lons: list[list[float]] = places[:, ::-1].round(7).tolist()
    items = list(_items(corners, lat_lons))
    speeds_mps = (item["params"][1] for item in items if item["command"] == _DO_CHANGE_SPEED)
    speed_mps = next(speeds_mps, 1.0)
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Skylease",
        "mission": {
            "version": 2,
            "firmwareType": _GENERIC_AUTOPILOT,
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _RELATIVE_TO_HOME,
            "cruiseSpeed": speed_mps,
            "hoverSpeed": speed_mps,
            # A run does not know the pad's height above the sea, and no item depends on it.
            "plannedHomePosition": [*lat_lons[0], 0],
            "items": [item | {"doJumpId": number} for number, item in enumerate(items, start=1)],
        },
        "geoFence": _geofence(fence, plane),
        "rallyPoints": {"version": 2, "points": []},
    }


def _corners(waypoints: Sequence[PathPoint]) -> list[PathPoint]:
    """Without those that it flies straight through, as where only the wind changes."""
    corners = [waypoints[0]]
    for point, following in pairwise(waypoints[1:]):
        if point.hover_s or _aside_m(corners[-1], point, following) > SAME_PLACE_M:
            corners.append(point)
    return [*corners, waypoints[-1]]


def _aside_m(start: PathPoint, point: PathPoint, end: PathPoint) -> float:
    """How far a point is from the leg between two others."""
    leg_m, offset_m = (np.subtract(each.position_m, start.position_m) for each in (end, point))
    share = np.clip(offset_m @ leg_m / (leg_m @ leg_m or 1), 0, 1)
    return float(np.linalg.norm(offset_m - share * leg_m))


def _items(corners: Sequence[PathPoint], lat_lons: Sequence[list[float]]) -> Iterator[Json]:
    pad_m, last_mps = corners[0].position_m, None
    for number, (before, point) in enumerate(pairwise(corners), start=1):
        place = [*lat_lons[number], round(point.position_m[2] - pad_m[2], 2)]
        across_m = dist(before.position_m[:2], point.position_m[:2])
        if across_m > SAME_PLACE_M and point.arrives_s > before.leaves_s:
            speed_mps = round(across_m / (point.arrives_s - before.leaves_s), 3)
            if speed_mps != last_mps:
                yield _item(_DO_CHANGE_SPEED, _FRAME_MISSION, [_GROUND_SPEED, speed_mps, -1, 0])
            last_mps = speed_mps
        if number == len(corners) - 1:
            yield _go(_NAV_LAND, place)
            continue
        if number == 1:
            yield _go(_NAV_TAKEOFF, place)
        if number > 1 or point.hover_s:
            yield _go(_NAV_WAYPOINT, place, point.hover_s)


def _go(command: int, place: list[float], hold_s: float = 0.0) -> Json:
    """A yaw of null leaves the heading to the autopilot."""
    shown = {"Altitude": place[2], "AltitudeMode": _RELATIVE_TO_HOME, "AMSLAltAboveTerrain": None}
    return _item(command, _FRAME_RELATIVE_ALT, [hold_s, 0, 0, None], place) | shown


def _item(
    command: int, frame: int, params: list[float | None], place: Sequence[float] = (0, 0, 0)
) -> Json:
    head = {"type": "SimpleItem", "command": command, "frame": frame, "autoContinue": True}
    return head | {"params": [*params, *place]}


def _geofence(fence: Geofence, plane: Plane) -> Json:
    exclusion = {"version": 1, "inclusion": False}
    circles = [
        {"center": on_the_globe(centre, plane).coords[0][::-1], "radius": round(radius_m, 2)}
        for centre, radius_m in fence.circles
    ]
    clockwise = [
        [(lat, lon) for lon, lat in piece.exterior.coords[:0:-1]]
        for polygon in fence.polygons
        for piece in shapely.get_parts(on_the_globe(polygon, plane))
    ]
    return {
        "version": 2,
        "circles": [exclusion | {"circle": circle} for circle in circles],
        "polygons": [exclusion | {"polygon": corners} for corners in clockwise],
    }
