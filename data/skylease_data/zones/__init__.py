"""The airspace that is closed to a run, from a file of UAS geographical zones."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import shapely
from shapely.geometry import shape

from skylease_data.positions import Plane
from skylease_data.text import read_text


@dataclass(frozen=True)
class ClosedZone:
    """A footprint in the run's metres, between two heights above the ground."""

    identifier: str
    name: str
    footprint: shapely.Polygon
    floor_m: float
    top_m: float | None
    closed_s: tuple[tuple[float, float], ...] | None


@dataclass(frozen=True)
class ZoneMap:
    """The closed zones, and what was assumed in reading them."""

    zones: list[ClosedZone]
    notes: list[str]


def read_zones(
    path: str | Path,
    *,
    origin: tuple[float, float],
    area_m: tuple[float, float, float, float],
    start: datetime | None,
    duration_s: float,
    authorised: Collection[str] = (),
    ceiling_m: float,
) -> ZoneMap:
    """The zones of an ED-318 file that are closed in an area."""
    zones, area = [], shapely.box(*area_m).buffer(100, join_style="mitre")
    for feature in json.loads(read_text(Path(path)))["features"]:
        about, geometry = feature["properties"], feature["geometry"]
        identifier, layer = about.get("identifier", ""), geometry.get("layer", {})
        if about.get("type") == "NO_RESTRICTION" or identifier in authorised:
            continue
        outline = shapely.transform(shape(geometry), Plane(origin).to_metres)
        if "extent" in geometry:
            outline = outline.buffer(geometry["extent"]["radius"] + 0.2, quad_segs=32)
        unit_m = 0.3048 if layer.get("uom") == "ft" else 1.0
        floor_m, top_m = layer.get("lower", 0) * unit_m, layer.get("upper", 99999) * unit_m
        for part in shapely.get_parts(outline & area):
            if part.area and floor_m < ceiling_m:
                zones.append(ClosedZone(identifier, identifier, part, floor_m, top_m, None))
    return ZoneMap(zones, [])
