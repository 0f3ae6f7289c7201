"""A run as a map for GIS tools: its stations, cells, hotspots, service points and flights."""

import json
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from shapely import LineString, MultiPolygon, Point, Polygon

from skylease_data.positions import Plane
from skylease_models.geometry.raster import Region
from skylease_orchestrator.analysis.export.antimeridian import Json, feature
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.observation import Hotspot, Telemetry
from skylease_protocol.messages.session import Welcome


def write_geojson(header: Header, entries: Iterable[Entry], out: BinaryIO) -> None:
    """One feature to a line. Each has a `kind`."""
    if header.origin is None:
        raise InputError(
            "GeoJSON needs longitudes and latitudes, and this run has only metres. "
            "Run its scenario with an origin, as in --set origin=[24.944,60.1715]"
        )
    out.write(b'{"type":"FeatureCollection","features":[')
    for number, each in enumerate(_FeatureCollector(header).features(entries)):
        out.write(f"{',' * (number > 0)}\n{json.dumps(each, separators=(',', ':'))}".encode())
    out.write(b"\n]}\n")


class _FeatureCollector:
    def __init__(self, header: Header) -> None:
        self._sites, self._plane = header.sites, Plane(header.origin)
        self._cells: set[str] = set()
        self._courses: dict[str, Telemetry] = {}

    def features(self, entries: Iterable[Entry]) -> Iterator[Json]:
        for site in self._sites:
            facts = {"station": site.name, "label": site.label, "peak_bps": site.peak_bps}
            yield feature(Point(site.position_m), self._plane, kind="station", **facts)
        for entry in entries:
            match entry.message.body:
                case Welcome() as welcome:
                    yield from self._cell(welcome)
                case Hotspot() as hotspot:
                    yield from self._hotspot(entry, hotspot)
                case Telemetry() as course:
                    yield from self._flight(entry.message.sender, course)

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
