"""What a map of a run with depots adds: zones, depots with their pads, and the wind."""

from collections.abc import Sequence
from math import atan2, degrees, hypot
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch

from skylease.dashboard.zones import zone_outlines
from skylease.figures import screen
from skylease.figures.labels import PlaceName
from skylease.figures.marks import Point, dots, key, shape
from skylease_orchestrator.trace.header import Header
from skylease_protocol.airspace import Wind

_ZONE: dict[str, Any] = {"fc": (screen.RED, 0.13), "ec": screen.RED, "lw": 0.8}
_TIMED: dict[str, Any] = _ZONE | {"fc": (screen.RED, 0.05), "ls": (0, (4, 2))}
_MOST_NAMED_ZONES, _MOST_VECTOR_ZONES = 8, 200
_COMPASS = "N", "NE", "E", "SE", "S", "SW", "W", "NW"


def draw_zones(
    axes: Axes, header: Header, from_s: float, until_s: float
) -> tuple[list[Artist], list[PlaceName]]:
    """Those in the frame that close between these times. Returns their key and their names."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    frame, seen = shapely.box(west, south, east, north), []
    for zone in zone_outlines(header):
        area = shapely.make_valid(shapely.Polygon(zone.rings_m[0], zone.rings_m[1:])) & frame
        if area.area and zone.is_closed(from_s, until_s):
            seen.append((area, zone))
    handles: dict[str, Artist] = {}
    for _, zone in seen:
        spans_s = zone.closed_s or [(from_s, until_s)]
        is_timed = not any(start <= from_s and until_s <= end for start, end in spans_s)
        label, look = ("zone, closed at times", _TIMED) if is_timed else ("closed zone", _ZONE)
        patch = PathPatch(shape(zone.rings_m), zorder=2.2, in_layout=False, **look)
        axes.add_artist(patch).set_rasterized(len(seen) > _MOST_VECTOR_ZONES)
        handles[label] = Patch(label=label, **look)
    largest = sorted(seen, key=lambda each: -each[0].area)[:_MOST_NAMED_ZONES]
    names = [
        PlaceName(f"{screen.name(zone.name)}\n{zone.heights}", _edge_m(area), screen.RED)
        for area, zone in largest
    ]
    return list(handles.values()), names


def draw_depots(
    axes: Axes, header: Header, pads_m: Sequence[Point], marker_pt: float
) -> tuple[list[Artist], list[PlaceName]]:
    """Returns their key and their names."""
    depots = header.rules.flight.depots if header.rules.flight else ()
    dots(axes, pads_m, "o", "white", 0.5 * marker_pt, zorder=4)
    dots(axes, [depot.position_m for depot in depots], "^", screen.INK, 8.5, zorder=9)
    names = [PlaceName(screen.name(depot.name), [depot.position_m]) for depot in depots]
    return [key("depot", "^", screen.INK), key("pad", "o", "white")], names


def draw_wind(axes: Axes, wind: Wind, from_s: float, until_s: float) -> None:
    """In a corner: the range of its speed between these times, and where it comes from."""
    first = max(0, int(np.searchsorted([row[0] for row in wind.rows], from_s, "right")) - 1)
    rows = [wind.rows[first], *(row for row in wind.rows[first + 1 :] if row[0] < until_s)]
    speeds_mps = [hypot(east, north) for _, east, north in rows]
    if not any(speeds_mps):
        return
    speeds = "–".join(dict.fromkeys(f"{pick(speeds_mps):.1f}" for pick in (min, max)))
    sides = [_side(east, north) for _, east, north in rows if east or north]
    mostly = "mostly " * (len(set(sides)) > 1)
    height = f" at {wind.height_m:g} m" if wind.height_m else ""
    text = f"Wind {speeds} m/s{height}, {mostly}from {max(sides, key=sides.count)}"
    axes.annotate(
        text,
        (1, 0),
        (-5, 5),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="right",
        va="bottom",
        size=8,
        color=screen.MUTED,
        zorder=9,
        in_layout=False,
        bbox=screen.BACKING,
    )


def _side(east_mps: float, north_mps: float) -> str:
    return _COMPASS[round(degrees(atan2(-east_mps, -north_mps)) / 45) % 8]


def _edge_m(area: shapely.Geometry) -> list[Point]:
    """A point inside an area, and then some around its edge."""
    piece = max(shapely.get_parts(shapely.get_parts(area)), key=lambda part: part.area)
    around = shapely.line_interpolate_point(piece.exterior, np.arange(16) / 16, normalized=True)
    return [(point.x, point.y) for point in (piece.point_on_surface(), *around)]
