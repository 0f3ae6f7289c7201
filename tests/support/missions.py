"""Reads flight plans with MAVSDK, and compares its items with a trace's own messages.

It shares no code with the export: it has its own geodesy, and reads no flight log.
"""

import csv
import struct
from contextlib import contextmanager
from itertools import groupby, pairwise
from math import cos, dist, radians, sin, sqrt
from typing import NamedTuple

import shapely

from support.needs import unavailable

PX4, ARDUPILOT = 12, 3
WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED = 16, 21, 22, 178
EXCLUDED_POLYGON, EXCLUDED_CIRCLE = 5002, 5004
RELATIVE_ALTITUDE = 3
NEAR_M, NEAR_S = 1.0, 0.5


@contextmanager
def importer(autopilot=PX4):
    """A function from a plan's path to its items. The vehicle is one heartbeat, with no socket."""
    try:
        import mavsdk
        from mavsdk.plugins.mission_raw import MissionRaw
    except ImportError:
        unavailable("MAVSDK is missing: pip install 'mavsdk>=4'")
    kind = mavsdk.ComponentType.GROUND_STATION
    station = mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(kind))
    try:
        station.add_any_connection("raw://")
        station.pass_received_raw_bytes(_heartbeat(autopilot))
        missions = MissionRaw(vehicle := station.first_autopilot(30))
        assert vehicle.has_autopilot()
        yield lambda path: missions.import_qgroundcontrol_mission(str(path))
    finally:
        station.destroy()


def _heartbeat(autopilot):
    """A quadrotor's, in MAVLink 1. Its checksum is X.25's, and 50 is the message's own seed."""
    frame = struct.pack("<5BI5B", 9, 0, 1, 1, 0, 0, 2, autopilot, 0, 3, 3)
    checksum = 0xFFFF
    for byte in (*frame, 50):
        checksum ^= byte
        for _ in range(8):
            checksum = checksum >> 1 ^ 0x8408 * (checksum & 1)
    return b"\xfe" + frame + struct.pack("<H", checksum)


def metres(origin, lon, lat):
    """East and north on the plane that touches WGS 84 at the origin: true to 4 mm at 10 km."""
    x, y, z = (a - b for a, b in zip(_geocentric(lon, lat), _geocentric(*origin), strict=True))
    lon_0, lat_0 = map(radians, origin)
    outward = x * cos(lon_0) + y * sin(lon_0)
    return y * cos(lon_0) - x * sin(lon_0), z * cos(lat_0) - outward * sin(lat_0)


def _geocentric(lon, lat):
    assert -180 <= lon <= 180, f"a longitude of {lon}"
    assert -90 <= lat <= 90, f"a latitude of {lat}"
    lon, lat, eccentricity2 = radians(lon), radians(lat), 6.69437999014e-3
    normal_m = 6378137 / sqrt(1 - eccentricity2 * sin(lat) ** 2)
    across_m = normal_m * cos(lat)
    return across_m * cos(lon), across_m * sin(lon), normal_m * (1 - eccentricity2) * sin(lat)


class Stop(NamedTuple):
    position_m: tuple
    hold_s: float
    arrives_s: float | None = None
    speed_mps: float | None = None


def flights(trace):
    """Each sortie's UAV and stops, in order of take-off. A UAV that dies keeps to its clearance."""
    told = {}
    for entry in trace.entries("telemetry"):
        told.setdefault(entry.message.sender, []).append(entry.message.body)
    found = []
    for uav, courses in told.items():
        fixes, last = [(each.at_s, each.position_m) for each in courses], courses[-1]
        cleared = {
            e.message.body.number: e.message.body for e in trace.entries("clearance", to=uav)
        }
        if last.clearance:
            legs = cleared[last.clearance].legs
            fixes += [(leg.end_s, leg.end_m) for leg in legs if leg.end_s > last.at_s]
        stops = []
        for _, same in groupby(fixes, lambda fix: [round(axis, 4) for axis in fix[1]]):
            times_s, places_m = zip(*same, strict=True)
            stops.append(Stop(places_m[0], times_s[-1] - times_s[0], times_s[0]))
        grounded = [n for n, stop in enumerate(stops) if stop.position_m[2] < 1e-4]
        for up, down in pairwise(grounded):
            takeoff = Stop(stops[up].position_m, 0, stops[up].arrives_s + stops[up].hold_s)
            found.append((uav, [takeoff, *stops[up + 1 : down], stops[down]._replace(hold_s=0)]))
    return sorted(found, key=lambda each: each[1][0].arrives_s)


def planned_stops(items, origin):
    stops, speed_mps = [], None
    for item in items:
        if item.command == CHANGE_SPEED:
            assert item.param1 == 1, "not a speed over the ground"
            speed_mps = item.param2
            continue
        assert item.frame == RELATIVE_ALTITUDE, "an altitude that is not above the pad"
        place_m = (*metres(origin, item.y / 1e7, item.x / 1e7), item.z)
        if item.command == TAKEOFF:
            stops.append(Stop((*place_m[:2], 0), 0))
        elif stops[-1].position_m == place_m and not stops[-1].hold_s:
            stops.pop()  # A take-off cannot hold, so a waypoint in its place does.
        hold_s = item.param1 if item.command == WAYPOINT else 0
        stops.append(Stop(place_m, hold_s, speed_mps=speed_mps))
    return stops


def mission_error_m(items, flown, origin):
    """The furthest that an item is from the flight, or a corner from an item."""
    first, *between, last = (item.command for item in items)
    assert (first, last) == (TAKEOFF, LAND), "no take-off or no landing"
    assert set(between) <= {WAYPOINT, CHANGE_SPEED}, "an unknown command"
    planned = planned_stops(items, origin)
    turns = [b for a, b, c in zip(flown, flown[1:], flown[2:], strict=False) if _turns(a, b, c)]
    corners = [flown[0], *turns, flown[-1]]
    reached = _matched(planned, flown, "an item is not on the flight")
    listed = _matched(corners, planned, "a corner of the flight is not an item")
    for (before, after), item in zip(pairwise(reached), planned[1:], strict=True):
        if (across_m := dist(before.position_m[:2], after.position_m[:2])) > NEAR_M:
            took_s = after.arrives_s - before.arrives_s - before.hold_s
            assert abs(across_m / item.speed_mps - took_s) < NEAR_S, "a speed is not as flown"
    pairs = zip([*planned, *corners], [*reached, *listed], strict=True)
    return max(dist(a.position_m, b.position_m) for a, b in pairs)


def _turns(*stops):
    a, b, c = (stop.position_m for stop in stops)
    return stops[1].hold_s > 0.01 or dist(a, b) + dist(b, c) - dist(a, c) > 1e-3


def _matched(stops, among, problem):
    """For each stop in turn, a later one of the others that is at its place for as long."""
    matches, rest = [], list(among)
    for stop in stops:
        near = (
            (n, dist(stop.position_m, other.position_m))
            for n, other in enumerate(rest)
            if abs(stop.hold_s - other.hold_s) < NEAR_S
        )
        runs = (list(run) for is_near, run in groupby(near, lambda x: x[1] < NEAR_M) if is_near)
        run = next(runs, None)
        assert run, f"{problem}: {stop}"
        index, _ = min(run, key=lambda each: round(each[1], 1))
        matches.append(rest[index])
        del rest[: index + 1]
    return matches


def excluded_m(fence_items, origin):
    """The area that a geofence forbids."""
    areas, rest = [], list(fence_items)
    while rest:
        assert rest[0].command in (EXCLUDED_POLYGON, EXCLUDED_CIRCLE)
        is_circle, size = rest[0].command == EXCLUDED_CIRCLE, rest[0].param1
        taken = [rest.pop(0) for _ in range(1 if is_circle else int(size))]
        points_m = [metres(origin, item.y / 1e7, item.x / 1e7) for item in taken]
        area = (
            shapely.Point(points_m[0]).buffer(size, 64) if is_circle else shapely.Polygon(points_m)
        )
        assert area.is_valid
        areas.append(area)
    return shapely.union_all(areas)


def index_of(folder):
    with (folder / "index.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def folder_error_m(read, folder, trace):
    """The worst error of a folder that must hold a plan for each of a run's sorties."""
    origin, errors_m = trace.header.origin, []
    files, rows = sorted(folder.glob("*.plan")), index_of(folder)
    assert [row["file"] for row in rows] == [file.name for file in files]
    assert [float(row["takeoff_s"]) for row in rows] == sorted(float(r["takeoff_s"]) for r in rows)
    sorties = sorted(flights(trace), key=lambda each: each[0])
    for (uav, flown), row in zip(sorties, sorted(rows, key=lambda row: row["uav"]), strict=True):
        assert row["file"].endswith(f"-{uav}.plan")
        assert abs(float(row["takeoff_s"]) - flown[0].arrives_s) < 0.01
        assert abs(float(row["landing_s"]) - flown[-1].arrives_s) < 0.01
        imported = read(folder / row["file"])
        errors_m.append(mission_error_m(imported.mission_items, flown, origin))
        track = shapely.LineString([stop.position_m[:2] for stop in flown])
        assert not excluded_m(imported.geofence_items, origin).intersects(track), "fenced out"
    return max(errors_m)
