"""A run for Google Earth: its sorties as timed tracks, with hovers, depots, stations and zones."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from html import escape
from itertools import pairwise
from typing import BinaryIO
from xml.etree.ElementTree import Element, ElementTree, indent

import numpy as np
import shapely

from skylease_data.text import printable
from skylease_orchestrator.analysis.export.antimeridian import on_the_globe, plane_of
from skylease_orchestrator.analysis.export.sorties import ClockTime, SortiePath, choose_sorties
from skylease_orchestrator.trace.header import Header, Site
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.selection import Selection
from skylease_orchestrator.units import listing, seconds
from skylease_protocol.airspace import Zone

_NAMESPACES = {
    "xmlns": "http://www.opengis.net/kml/2.2",
    "xmlns:gx": "http://www.google.com/kml/ext/2.2",
}
_UNDATED_START = datetime(2000, 1, 1, tzinfo=UTC)
# KML's order is opacity, blue, green and red.
_COLOURS = {
    "sortie": "ffe9b456",
    "hover": "ff009fe6",
    "depot": "ff739e00",
    "station": "ffffffff",
    "zone": "550033d5",
}


def write_kml(
    trace: Trace, selection: Selection, out: BinaryIO, clock: ClockTime | None
) -> list[str]:
    """Gives what the user should know of the file."""
    paths, notes = choose_sorties(trace, selection)
    if clock is None:
        notes.append(
            f"The run has no date, so its clock starts at {_UNDATED_START:%Y-%m-%d %H:%M %Z}."
        )
    elif clock(0).tzinfo is None:
        notes.append("The run's times have no time zone. Set data.time_zone to give them one.")
    notes.append("These flights are drafts for a pilot to check. No autopilot has flown them.")
    end_s = max(trace.end_s, *(path.landing_s for path in paths.values()))
    document = _KmlDocument(trace.header, end_s, clock or _undated).build(paths, notes)
    root = _node("kml", document, **_NAMESPACES)
    indent(root)
    ElementTree(root).write(out, encoding="utf-8", xml_declaration=True)
    out.write(b"\n")
    return notes


def _undated(time_s: float) -> datetime:
    return _UNDATED_START + timedelta(seconds=time_s)


class _KmlDocument:
    def __init__(self, header: Header, end_s: float, clock: ClockTime) -> None:
        assert header.rules.flight is not None
        self._header, self._flight, self._end_s = header, header.rules.flight, end_s
        self._plane, self._clock = plane_of(header, "KML"), clock

    def build(self, paths: Mapping[str, SortiePath], notes: Sequence[str]) -> Element:
        folders = {
            "Sorties": (self._sortie(*each) for each in paths.items()),
            "Hovers": (hover for each in paths.items() for hover in self._hovers(*each)),
            "Depots": (self._pin("depot", x.name, "", x.position_m) for x in self._flight.depots),
            "Stations": map(self._station, self._header.sites),
            "Zones": (volume for zone in self._header.zones or () for volume in self._zone(zone)),
        }
        return _node(
            "Document",
            *_words(self._header.run, " ".join(notes)),
            *(_style(*each) for each in _COLOURS.items()),
            *(_node("Folder", _leaf("name", name), *marks) for name, marks in folders.items()),
        )

    def _sortie(self, name: str, path: SortiePath) -> Element:
        fixes = {
            self._when(time_s): point.position_m
            for point in path.waypoints
            for time_s in (point.arrives_s, point.leaves_s)
        }
        track = _node(
            "gx:Track",
            _above_ground(),
            *(_leaf("when", when) for when in fixes),
            *(_leaf("gx:coord", _text(place, " ")) for place in self._located(fixes.values())),
        )
        return _placemark("sortie", name, f"From {path.depot}, for {listing(path.rounds)}", track)

    def _hovers(self, name: str, path: SortiePath) -> Iterator[Element]:
        for point in (each for each in path.waypoints if each.hover_s):
            [place] = self._located([point.position_m])
            pin = _node("Point", _leaf("extrude", "1"), _above_ground(), _coordinates([place]))
            about = f"Hovers for {seconds(point.hover_s)} at {place[2]:.0f} m"
            yield _placemark("hover", name, about, pin, self._span(point.arrives_s, point.leaves_s))

    def _station(self, site: Site) -> Element:
        about = site.name + ", a cell on wheels" * (
            site.name in (self._header.cells_on_wheels or {})
        )
        return self._pin("station", site.label, about, site.position_m)

    def _pin(self, kind: str, name: str, about: str, position_m: Sequence[float]) -> Element:
        pin = _node("Point", _coordinates(self._located([(*position_m, 0.0)])))
        return _placemark(kind, name, about, pin)

    def _zone(self, zone: Zone) -> Iterator[Element]:
        """A placemark for each time that it is closed. One with no top is drawn to the ceiling."""
        footprint = on_the_globe(shapely.Polygon(zone.rings_m[0], zone.rings_m[1:]), self._plane)
        top_m = max(self._flight.ceiling_m, zone.floor_m) if zone.top_m is None else zone.top_m
        parts = shapely.get_parts(footprint)
        volume = _node("MultiGeometry", *(f for p in parts for f in _faces(p, zone.floor_m, top_m)))
        about = f"Closed from {zone.floor_m:.0f} m "
        about += "upward" if zone.top_m is None else f"to {top_m:.0f} m"
        if zone.closed_s is None:
            yield _placemark("zone", zone.name, about, volume)
        for start_s, end_s in zone.closed_s or ():
            if end_s > 0 and start_s < self._end_s:
                span = self._span(max(start_s, 0), min(end_s, self._end_s))
                yield _placemark("zone", zone.name, about, volume, span)

    def _located(self, points_m: Iterable[Sequence[float]]) -> list[list[float]]:
        points = np.array(list(points_m))
        points[:, :2] = self._plane.from_metres(points[:, :2])
        return list(points.tolist())

    def _when(self, time_s: float) -> str:
        return self._clock(time_s).isoformat(timespec="milliseconds")

    def _span(self, start_s: float, end_s: float) -> Element:
        begin, end = _leaf("begin", self._when(start_s)), _leaf("end", self._when(end_s))
        return _node("TimeSpan", begin, end)


def _faces(footprint: shapely.Polygon, floor_m: float, top_m: float) -> Iterator[Element]:
    """KML extrudes only down to the ground, so a zone with a floor needs each of its walls."""
    rings = [list(ring.coords) for ring in shapely.get_rings(footprint)]
    yield _polygon([[(*corner, top_m) for corner in ring] for ring in rings], extrude=not floor_m)
    if floor_m:
        yield _polygon([[(*corner, floor_m) for corner in ring] for ring in rings])
        for a, b in (edge for ring in rings for edge in pairwise(ring)):
            wall = (*a, floor_m), (*b, floor_m), (*b, top_m), (*a, top_m)
            yield _polygon([[*wall, wall[0]]])


def _polygon(rings: Sequence[Sequence[Sequence[float]]], extrude: bool = False) -> Element:
    outline, *holes = (_node("LinearRing", _coordinates(ring)) for ring in rings)
    return _node(
        "Polygon",
        _leaf("extrude", str(int(extrude))),
        _above_ground(),
        _node("outerBoundaryIs", outline),
        *(_node("innerBoundaryIs", hole) for hole in holes),
    )


def _placemark(kind: str, name: str, about: str, geometry: Element, *span: Element) -> Element:
    return _node("Placemark", *_words(name, about), *span, _leaf("styleUrl", f"#{kind}"), geometry)


def _words(name: str, about: str) -> tuple[Element, Element]:
    """Google Earth shows a description as HTML, and XML has no way to hold a control character."""
    shown = escape(printable(about, 2000), quote=False)
    return _leaf("name", printable(name)), _leaf("description", shown)


def _style(kind: str, colour: str) -> Element:
    return _node(
        "Style",
        _node("IconStyle", _leaf("color", colour), _leaf("scale", "0.7")),
        _node("LabelStyle", _leaf("scale", "0" if kind == "hover" else "0.7")),
        _node("LineStyle", _leaf("color", colour), _leaf("width", "2")),
        _node("PolyStyle", _leaf("color", colour)),
        id=kind,
    )


def _above_ground() -> Element:
    return _leaf("altitudeMode", "relativeToGround")


def _coordinates(places: Iterable[Sequence[float]]) -> Element:
    return _leaf("coordinates", " ".join(_text(place, ",") for place in places))


def _text(place: Sequence[float], separator: str) -> str:
    lon, lat, altitude_m = place
    return separator.join([f"{lon:z.7f}", f"{lat:z.7f}", f"{altitude_m:z.2f}"])


def _node(tag: str, *children: Element, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(children)
    return element


def _leaf(tag: str, text: str) -> Element:
    element = Element(tag)
    element.text = text
    return element
