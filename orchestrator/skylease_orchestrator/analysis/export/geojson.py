"""A run as a map for GIS tools: its stations, cells, hotspots, depots, zones and flights."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from shapely import LineString, MultiPolygon, Point, Polygon

from skylease_agents.wire.trajectory import course_end_s, project
from skylease_data.positions import Plane
from skylease_models.geometry.raster import Region
from skylease_orchestrator.analysis.export.antimeridian import Json, feature, plane_of
from skylease_orchestrator.analysis.flights import FlightLog, flight_logs
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.observation import Hotspot, Telemetry
from skylease_protocol.messages.session import Welcome


def write_geojson(trace: Trace, entries: Iterable[Entry], out: BinaryIO) -> None:
    """One feature to a line. Each has a `kind`."""
    write_features(_FeatureCollector(trace).features(entries), out)


def write_features(features: Iterable[Json], out: BinaryIO) -> None:
    out.write(b'{"type":"FeatureCollection","features":[')
    for number, each in enumerate(features):
        out.write(f"{',' * (number > 0)}\n{json.dumps(each, separators=(',', ':'))}".encode())
    out.write(b"\n]}\n")


def fixed_features(header: Header) -> Iterator[Json]:
    """The stations, depots and zones."""
    plane, flight = Plane(header.origin), header.rules.flight
    for site in header.sites:
        facts = {"station": site.name, "label": site.label, "peak_bps": site.peak_bps}
        facts["capacity_bps"] = header.capacity_bps(site.name)
        if header.cells_on_wheels:
            facts["cell_on_wheels"] = site.name in header.cells_on_wheels
        yield feature(Point(site.position_m), plane, kind="station", **facts)
    for depot in flight.depots if flight else ():
        facts = depot.model_dump(exclude={"position_m"})
        yield feature(Point(depot.position_m), plane, kind="depot", **facts)
    for zone in header.zones or ():
        area = Polygon(zone.rings_m[0], zone.rings_m[1:])
        yield feature(area, plane, kind="zone", **zone.model_dump(exclude={"rings_m"}))


class _FeatureCollector:
    def __init__(self, trace: Trace) -> None:
        self._trace, self._flight_rules = trace, trace.header.rules.flight
        self._plane = plane_of(trace.header, "GeoJSON")
        self._cells: set[str] = set()
        self._courses: dict[str, Telemetry] = {}

    def features(self, entries: Iterable[Entry]) -> Iterator[Json]:
        yield from fixed_features(self._trace.header)
        chosen: defaultdict[str, set[Telemetry]] = defaultdict(set)
        for entry in entries:
            match entry.message.body:
                case Welcome() as welcome:
                    yield from self._cell(welcome)
                case Hotspot() as hotspot:
                    yield from self._hotspot(entry, hotspot)
                case Telemetry() as course if self._flight_rules:
                    chosen[entry.message.sender].add(course)
                case Telemetry() as course:
                    yield from self._flight(entry.message.sender, course)
        for log in flight_logs(self._trace) if chosen else ():
            yield from self._sorties(log, chosen[log.uav])

    def _cell(self, welcome: Welcome) -> Iterator[Json]:
        corners_m = welcome.station.source.cell if welcome.station else ()
        if len(corners_m) > 2 and welcome.name not in self._cells:
            self._cells.add(welcome.name)
            yield feature(Polygon(corners_m), self._plane, kind="cell", station=welcome.name)

    def _hotspot(self, entry: Entry, hotspot: Hotspot) -> Iterator[Json]:
        raster = hotspot.plan.region
        try:
            areas = Region(raster.origin_m, raster.pixel_m, raster.columns, raster.runs).polygons()
        except (ValueError, OverflowError, MemoryError):  # The bus relays a raster unread.
            areas = []
        for index, part in enumerate(hotspot.plan.parts):
            facts = {
                "station": entry.message.sender,
                "hotspot": hotspot.number,
                "part": index + 1,
                "time_s": entry.time_s,
                "demand_bits": part.demand_bits,
            }
            if index < len(areas):
                area = MultiPolygon([Polygon(outer, holes) for outer, *holes in areas[index]])
                yield feature(area, self._plane, kind="hotspot", **facts)
            x_m, y_m, altitude_m = part.service_point_m
            facts |= {"altitude_m": altitude_m, "min_power_w": part.min_power_w}
            yield feature(Point(x_m, y_m), self._plane, kind="service point", **facts)

    def _flight(self, uav: str, course: Telemetry) -> Iterator[Json]:
        """The leg that this change of course ends, as it was flown."""
        last, self._courses[uav] = self._courses.get(uav), course
        if last and last.target_m and last.position_m[:2] != course.position_m[:2]:
            leg = LineString([last.position_m[:2], course.position_m[:2]])
            times = {"start_s": last.at_s, "end_s": course.at_s}
            yield feature(leg, self._plane, kind="flight", uav=uav, state=last.state, **times)

    def _sorties(self, log: FlightLog, chosen: set[Telemetry]) -> Iterator[Json]:
        """With depots: the chosen courses' legs, and those that an autopilot flew after them."""
        told = {course for _, course in self._trace.bodies(Telemetry, sender=log.uav)}
        craft, is_chosen = log.setup.craft, False
        for course, _, next_s, _, _ in log.courses:
            is_chosen = course in chosen if course in told else is_chosen
            end_s = min(next_s, course_end_s(course, craft))
            start_m, end_m = course.position_m, project(course, craft, end_s).position_m
            if is_chosen and start_m[:2] != end_m[:2]:
                facts = {
                    "uav": log.uav,
                    "state": course.state,
                    "phase": course.phase,
                    "start_s": course.at_s,
                    "end_s": end_s,
                    "start_altitude_m": start_m[2],
                    "end_altitude_m": end_m[2],
                }
                leg = LineString([start_m[:2], end_m[:2]])
                yield feature(leg, self._plane, kind="flight", **facts)
